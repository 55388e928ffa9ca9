import jax
import jax.numpy as jnp
import numpy as np
from bruges.rockphysics import fluidsub
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from jaxava.physics import rock

BRINE, GAS = rock.Fluid(2.6e9, 1030.0), rock.Fluid(1e8, 200.0)
MEDIUM = {"mineral": rock.QUARTZ, "fluid": BRINE}
fill, drain = jax.jit(rock.gassmann), jax.jit(rock.inverse_gassmann)


@jax.jit
def substitute(vp, vs, rho, porosity, old=BRINE, new=GAS):
    logs = rock.substitute_fluid(vp, vs, rho, porosity, mineral=rock.QUARTZ, old=old, new=new)
    return jnp.stack(logs)


@given(st.floats(0.05, 0.6), st.floats(0.01, 0.99))
def test_gassmann_matches_bruges_and_inverts(porosity, stiffness):
    dry = stiffness * (1 - porosity) * 36.6e9
    saturated = float(fill(dry, porosity, **MEDIUM))
    assert_allclose(saturated, fluidsub.smith_gassmann(dry, 36.6e9, 2.6e9, porosity), rtol=2e-6)
    assert_allclose(drain(saturated, porosity, **MEDIUM), dry, atol=1e5)


def test_limits_are_the_mineral_and_the_suspension():
    assert_allclose([fill(dry, 0.0, **MEDIUM) for dry in (36.6e9, 1e10)], 36.6e9, rtol=1e-6)
    assert_allclose(fill(0.0, 0.5, **MEDIUM), 2 / (1 / 36.6e9 + 1 / 2.6e9), rtol=1e-6)


def test_no_frame_fits_outside_the_bounds():
    cases = [(4e10, 0.2), (9e9, 0.2), (-1e11, 0.2), (2e10, 0.0), (2e10, 1.0)]
    assert np.isnan([drain(*case, **MEDIUM) for case in cases]).all()


def test_saturate_matches_bruges():
    elastic = jax.jit(rock.saturate)(5e9, 6e9, 0.25, **MEDIUM)
    expected = fluidsub.vels(5e9, 6e9, 36.6e9, 2650, 2.6e9, 1030, 0.25)[:3]
    assert_allclose(elastic, expected, rtol=1e-6)


def test_substitution_matches_bruges_and_goes_back():
    *logs, porosity = np.array([[2800.0, 3600], [1400, 2100], [2150, 2330], [0.3, 0.2]])
    gassy = substitute(*logs, porosity)
    expected = fluidsub.avseth_fluidsub(*logs, porosity, 1030, 200, 36.6e9, 2.6e9, 1e8)
    assert_allclose(gassy, expected, rtol=2e-6)
    assert_allclose(substitute(*np.asarray(gassy), porosity, GAS, BRINE), logs, rtol=2e-6)


def test_unphysical_samples_are_nan_and_spoil_no_other():
    logs = np.array(
        [
            [2800, 1400, 2150, 0.3],
            [4500, 2500, 2650, 0.0],  # no pores: unchanged
            [2000, 1000, 2500, 0.05],  # softer than a suspension
            [7000, 3000, 2600, 0.1],  # stiffer than the mineral
            [2800, 2700, 2150, 0.3],  # negative bulk modulus
            [2800, 1400, 2.15, 0.3],
            [2800, 1400, 2150, -0.1],
            [2800, 1400, 2150, 30.0],
            [-999.25, 1400, 2150, 0.3],
            [2800, np.nan, 2150, 0.3],
            [2800, 1400, 2150, np.nan],
        ]
    ).T
    result = np.asarray(substitute(*logs))
    assert np.isfinite(result[:, 0]).all() and np.isnan(result[:, 2:]).all()
    assert_allclose(result[:, 1], logs[:3, 1], rtol=1e-6)
    slopes = jax.jit(jax.grad(lambda new: jnp.nansum(substitute(*logs, new=new))))(GAS)
    assert slopes.bulk > 0 and np.isfinite(slopes.density)
