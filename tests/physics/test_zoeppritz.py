import jax
import jax.numpy as jnp
import numpy as np
import pytest
from bruges import reflection
from hypothesis import given
from hypothesis import strategies as st
from jax.test_util import check_grads

from jaxava._errors import InputError
from jaxava.physics import zoeppritz_pp, zoeppritz_ps

pytestmark = pytest.mark.usefixtures("x64")

ANGLES = np.arange(0.0, 90.0, 2.0)
SHALE, SALT, WATER, OIL = (2400, 1000, 2250), (4800, 2700, 2150), (1500, 0, 1030), (1250, 0, 850)
solids = st.builds(
    lambda vp, ratio, rho: (vp, vp * ratio, rho),
    st.floats(1500, 6500),
    st.floats(0.1, 0.7),
    st.floats(1000, 3000),
)


def boundary_conditions(upper, lower, angle):
    """Reflected P and S, transmitted P and S and their energy fluxes, from the 4 × 4 system."""
    (vp1, vs1, rho1), (vp2, vs2, rho2) = upper, lower
    speeds = np.array([vp1, vs1, vp2, vs2])
    s = speeds * np.sin(np.radians(angle)) / vp1
    c = np.conj(np.sqrt(1 - s**2 + 0j))
    shear1, shear2 = 1 - 2 * s[1] ** 2, 1 - 2 * s[3] ** 2
    upper_row, lower_row = rho1 * vs1, rho2 * vs2
    matrix = np.array([
        [-s[0], -c[1], s[2], c[3]],
        [c[0], -s[1], c[2], -s[3]],
        [2 * upper_row * s[1] * c[0], upper_row * shear1, 2 * lower_row * s[3] * c[2],
         lower_row * shear2],
        [-rho1 * vp1 * shear1, 2 * upper_row * s[1] * c[1], rho2 * vp2 * shear2,
         -2 * lower_row * s[3] * c[3]],
    ])  # fmt: skip
    waves = np.linalg.solve(matrix, matrix[:, 0] * [-1, 1, 1, -1])
    return waves, np.array([rho1, rho1, rho2, rho2]) * speeds * c.real / (rho1 * vp1 * c[0].real)


@given(solids, solids)
def test_agrees_with_bruges_on_both_sides_of_the_critical_angle(upper, lower):
    for ours, element in (zoeppritz_pp, "PdPu"), (zoeppritz_ps, "PdSu"):
        expected = reflection.zoeppritz_element(*upper, *lower, ANGLES, element)
        np.testing.assert_allclose(ours(*upper, *lower, ANGLES), expected, atol=1e-6)


@given(solids, solids, st.floats(0, 88))
def test_energy_balances(upper, lower, angle):
    waves, flux = boundary_conditions(upper, lower, angle)
    waves[:2] = zoeppritz_pp(*upper, *lower, angle), zoeppritz_ps(*upper, *lower, angle)
    assert flux @ np.abs(waves) ** 2 == pytest.approx(1, abs=1e-6)


@given(solids, solids)
def test_normal_incidence_sees_impedance_alone(upper, lower):
    above, below = upper[0] * upper[2], lower[0] * lower[2]
    assert complex(zoeppritz_pp(*upper, *lower, 0)) == pytest.approx(
        (below - above) / (below + above)
    )
    assert zoeppritz_ps(*upper, *lower, 0) == 0


@given(solids)
def test_no_contrast_reflects_nothing(layer):
    np.testing.assert_allclose(zoeppritz_pp(*layer, *layer, ANGLES), 0, atol=1e-12)


@pytest.mark.parametrize("upper, lower", [(WATER, SALT), (SHALE, WATER), (OIL, WATER)])
def test_a_fluid_is_the_limit_of_a_soft_solid(upper, lower):
    soft = [(vp, max(vs, 1e-4), rho) for vp, vs, rho in (upper, lower)]
    expected = np.array([boundary_conditions(*soft, angle)[0] for angle in ANGLES])
    np.testing.assert_allclose(zoeppritz_pp(*upper, *lower, ANGLES), expected[:, 0], atol=1e-5)
    converted = expected[:, 1] if upper[1] else 0
    np.testing.assert_allclose(zoeppritz_ps(*upper, *lower, ANGLES), converted, atol=1e-5)


@pytest.mark.parametrize("coefficient", [zoeppritz_pp, zoeppritz_ps])
@pytest.mark.parametrize("interfaces", [1, 40])
def test_derivatives_match_finite_differences(coefficient, interfaces):
    jitter = np.random.default_rng(0).uniform(0.99, 1.01, (6, interfaces))
    layers = np.array([*SHALE, *SALT])[:, None] * jitter
    angles = np.array([[5.0], [20.0], [45.0], [75.0]])
    check_grads(lambda x, a: coefficient(*x, a), (layers, angles), order=1, eps=1e-5, rtol=1e-6)


@pytest.mark.parametrize("moving", [slice(0, 1), slice(0, 6)], ids=["odd", "even"])
def test_a_table_below_the_critical_angle_has_the_gradient_of_finite_differences(moving):
    layers = np.array([*SALT, *SHALE])[:, None] * np.random.default_rng(0).uniform(0.9, 1, (6, 40))

    def table(some):
        return zoeppritz_pp(*some, *layers[moving.stop :], [[5.0], [30.0]])

    check_grads(table, (layers[moving],), order=1, modes=["rev"], eps=1e-4, rtol=1e-6)


def test_second_derivatives_of_a_table_match_those_of_single_interfaces():
    def curvature(count):
        def power(vp):
            return (abs(zoeppritz_pp(*SHALE, jnp.full(count, vp), 1500, 2300, [[10], [30]]))).mean()

        return float(jax.grad(jax.grad(power))(3000.0))

    assert curvature(40) == pytest.approx(curvature(1), rel=1e-9)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_gradients_stay_finite_at_critical_angles_and_in_fluids(dtype):
    pairs = [(*SHALE, *SALT), (*WATER, *SALT), (*SHALE, *WATER), (*OIL, *WATER), (*SHALE, *SHALE)]
    critical = np.degrees(np.arcsin([2400 / 4800, 2400 / 2700, 1500 / 4800, 1250 / 1500]))
    angles = np.r_[0, critical, 89.9].astype(dtype)[:, None]

    def total(layers, angles):
        both = zoeppritz_pp(*layers, angles) + zoeppritz_ps(*layers, angles)
        return (both.real + both.imag).sum()

    for slope in jax.jit(jax.grad(total, (0, 1)))(np.array(pairs, dtype).T, angles):
        assert slope.dtype == dtype and np.isfinite(slope).all()


@pytest.mark.parametrize(
    "layers, angles", [((50, 1), (7,)), ((50,), (7, 1)), ((8, 1, 9), (3, 1)), ((50,), (50,))]
)
def test_broadcasts_as_numpy_does(layers, angles):
    rng = np.random.default_rng(0)
    vp, angle = rng.uniform(2000, 5000, layers), rng.uniform(0, 60, angles)
    expected = zoeppritz_pp(*SHALE, np.broadcast_arrays(vp, angle)[0], 1200, 2300, angle + 0 * vp)
    np.testing.assert_allclose(zoeppritz_pp(*SHALE, vp, 1200, 2300, angle), expected, atol=1e-12)


def test_shapes_that_do_not_broadcast_are_named():
    with pytest.raises(InputError, match=r"\(4,\).*do not broadcast"):
        zoeppritz_pp(np.full(4, 2400), 1000, 2250, *SALT, [0, 10, 20])
