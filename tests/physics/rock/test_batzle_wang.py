import jax
import numpy as np
import pytest
from bruges.rockphysics import fluids
from numpy.testing import assert_allclose

from jaxava._errors import InputError
from jaxava.physics import rock

CELSIUS, PASCAL = np.array([20.0, 80, 120]), np.array([5e6, 25e6, 50e6])
GRAVITY = np.array([0.6, 0.7, 0.9])


def evaluate(fluid, **options):
    result = jax.jit(fluid)(CELSIUS, PASCAL, **options)
    return np.asarray(result.density), np.sqrt(np.divide(result.bulk, result.density))


def test_brine_matches_bruges():
    salinity = np.array([[0.0], [0.035], [0.2]])
    density, speed = evaluate(rock.brine, salinity=salinity)
    assert_allclose(density, 1e3 * fluids.rho_brine(CELSIUS, PASCAL, salinity), rtol=2e-6)
    assert_allclose(speed, fluids.v_brine(CELSIUS, PASCAL, salinity), rtol=2e-6)


# The tables in the next three tests were computed with rock-physics-open 1.0.1.
def test_gas():
    expected = [[40.056, 192.453, 331.543], [433.545, 545.2, 734.756]]
    assert_allclose(evaluate(rock.gas, gas_gravity=GRAVITY), expected, rtol=2e-5)


def test_dead_oil():
    expected = [[869.023, 833.647, 813.991], [1430.936, 1324.709, 1341.073]]
    assert_allclose(evaluate(rock.oil, api=32.0), expected, rtol=2e-6)


def test_live_oil_is_compressed_from_its_density_at_saturation():
    ratio = np.array([20.0, 100, 150])
    density, speed = evaluate(rock.oil, api=32.0, gas_oil_ratio=ratio, gas_gravity=GRAVITY)
    assert_allclose(speed, [1372.752, 1036.488, 1039.605], rtol=2e-6)
    saturated, p = np.array([0.849837, 0.731517, 0.666197]), PASCAL / 1e6
    gain = (0.00277 * p - 1.71e-7 * p**3) * (saturated - 1.15) ** 2 + 3.49e-4 * p
    assert_allclose(density, 1e3 * (saturated + gain), rtol=2e-6)


@pytest.mark.parametrize(
    ("fluid", "options"),
    [(rock.brine, {"salinity": 0.0}), (rock.oil, {"gas_oil_ratio": 0.0}), (rock.gas, {})],
)
def test_pressure_stiffens_a_fluid_and_gradients_are_finite(fluid, options):
    def bulk(temperature, pressure, options):
        return fluid(temperature, pressure, **options).bulk

    slopes = jax.jit(jax.grad(bulk, argnums=(0, 1, 2)))(80.0, 25e6, options)
    assert np.isfinite(jax.tree.leaves(slopes)).all()
    assert slopes[1] > 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rock.brine(353.0, 25e6), "kelvin"),
        (lambda: rock.gas(80.0, 25.0), "MPa"),
        (lambda: rock.brine(80.0, 25e6, salinity=35000), "ppm"),
        (lambda: rock.oil(80.0, 25e6, api=0.85), "API"),
    ],
)
def test_wrong_units_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
