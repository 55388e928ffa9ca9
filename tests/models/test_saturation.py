import equinox as eqx
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxava import InputError, InputWarning
from jaxava.models import SaturationRock, saturation_model, saturation_well
from jaxava.models._map._saturation import SaturationResponse
from jaxava.physics.rock import ContactCement, Mineral

MEANS = {"depth": [2200, 2000], "x_gas": [-6, 0], "x_oil": [-5, -1], "x_clay": [1, -2]}
DEPTH = np.linspace(2050, 2190, 30).reshape(6, 5)
evaluate = eqx.filter_jit(lambda function, *arguments: function(*arguments))


def by_hand(gas, oil, clay, depth):
    """The textbook equations in GPa and double precision, with the parameters of Alvheim."""
    burial = (min(depth, 2110) - 949.5) / 1000
    sand = 0.4 * np.exp(-0.32 * burial) - 0.18 * max(depth - 2110, 0) / 1000
    phi = (1 - clay) * sand + clay * 0.6 * np.exp(-1.1 * (depth - 949.5) / 1000)
    k0, g0 = (
        ((1 - clay) * a + clay * b + 1 / ((1 - clay) / a + clay / b)) / 2
        for a, b in ((37, 25), (44, 6))
    )
    if depth < 2111:
        nu, pressure = (3 * k0 - 2 * g0) / (6 * k0 + 2 * g0), 9.81 * 1620 * depth / 1e9
        k = ((8.64 * 0.6 * g0 / (np.pi * (1 - nu))) ** 2 * pressure / 18) ** (1 / 3)
        g = 3 * k * (3.2 - 2.2 * nu) / (5 * (2 - nu))
        shifts = 4 * g / 3, g / 6 * (9 * k + 8 * g) / (k + 2 * g)
        dry, shear = (
            1 / (phi / 0.4 / (pack + z) + (1 - phi / 0.4) / (solid + z)) - z
            for pack, solid, z in zip((k, g), (k0, g0), shifts, strict=True)
        )
    else:
        quartz = Mineral(37e9, 44e9, 2650.0)
        frame = ContactCement(cement=quartz, critical_porosity=0.296, coordination=11.1626)
        dry, shear = np.array(frame(Mineral(k0 * 1e9, g0 * 1e9, 2650.0), phi, 1e7), float) / 1e9
    brine = 1 - gas - oil
    bulk = dry + (1 - dry / k0) ** 2 / (
        phi * (brine / 2.4 + oil + gas / 0.1) + (1 - phi) / k0 - dry / k0**2
    )
    rho = 2.65 * (1 - phi) + phi * (1.03 * brine + 0.71 * oil + 0.29 * gas)
    below = np.array([np.sqrt((bulk + 4 * shear / 3) / rho), np.sqrt(shear / rho), rho])
    mean = (below + np.array([2.65, 1.15, 2.35])) / 2
    p, s, r = 2 * (below - mean) / mean
    return (p + r) / 2, p / 2 - 2 * (mean[1] / mean[0]) ** 2 * (r + 2 * s)


@given(logits=st.tuples(*[st.floats(-9, 9)] * 3), depth=st.sampled_from([2000, 2110.5, 2111, 2230]))
def test_the_rock_follows_the_textbook(logits, depth):
    gas, oil, clay = np.exp(logits)
    expected = by_hand(gas / (1 + gas + oil), oil / (1 + gas + oil), clay / (1 + clay), depth)
    found = evaluate(SaturationRock(), *map(np.float32, (*logits, depth)))
    np.testing.assert_allclose(found, expected, atol=2e-5)


@pytest.mark.parametrize("mixing", ["reuss", pytest.param("brie", marks=pytest.mark.slow)])
def test_the_guide_is_close_to_the_exact_model_and_both_are_finite_far_out(mixing):
    exact = SaturationResponse(SaturationRock(mixing=mixing, cap_vp=2800.0), DEPTH)
    logits = np.random.default_rng(0).normal(0, 3, (3, *DEPTH.shape)).astype(np.float32)
    for scale in 1, 100:
        expected = evaluate(exact, scale * logits)
        assert np.isfinite(expected).all()
        np.testing.assert_allclose(evaluate(exact.guide(), scale * logits), expected, atol=3e-4)


def test_the_prior_follows_the_table_and_the_depths_outline():
    depth = np.where(np.eye(6, 5, dtype=bool), np.nan, DEPTH)
    model = saturation_model(depth, MEANS)
    np.testing.assert_array_equal(model.outline, np.isfinite(depth))
    expected = -6 * (DEPTH - 2000) / 200
    np.testing.assert_allclose(model.prior.mean[0, 0][model.outline], expected[model.outline])


def test_the_dropped_modes_are_far_below_the_variance_left_at_a_well():
    field = saturation_model(np.full((248, 178), 2100.0), MEANS).prior.field
    assert np.prod(field.white_shape) < 1000
    assert 1 - np.min(field.variance) < 0.03 * (0.1 / 2.83) ** 2


def test_a_wells_fractions_become_logits():
    values = saturation_well("A", 0, 0, gas=0.6, oil=0.1, clay=0.2).values
    found = SaturationRock.fractions(*map(jnp.asarray, values.values()))
    np.testing.assert_allclose(list(found.values()), [0.6, 0.1, 0.3, 0.2], rtol=1e-5)
    for oil, logits in (1, [-4, 4, -4]), (0, [-8, -8, -4]):
        values = saturation_well("A", 0, 0, gas=0, oil=oil, clay=0).values
        np.testing.assert_allclose(list(values.values()), logits, atol=0.05)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: saturation_model(-DEPTH, MEANS), "positive downwards"),
        (lambda: saturation_model(DEPTH / 1000, MEANS), "depth is"),
        (lambda: saturation_model(DEPTH, {"depth": [2000]}), "columns"),
        (lambda: saturation_model(DEPTH, MEANS | {"depth": [2000, 2000]}), "repeated"),
        (lambda: saturation_model(DEPTH, MEANS)._checked(np.full((2, 6, 5), -999.25)), "null"),
        (lambda: saturation_well("A", 0, 0, gas=80, oil=0), "percentage"),
        (lambda: saturation_well("A", 0, 0, gas=0.8, oil=0.4), "more than 1"),
        (lambda: SaturationRock(cap_vp=2.65), "m/s"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_horizon_beyond_the_table_warns():
    with pytest.warns(InputWarning, match="beyond the table"):
        saturation_model(DEPTH + 500, MEANS)
