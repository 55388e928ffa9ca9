"""Live oil that cannot hold its gas."""

import re
import warnings

import jax
import numpy as np
import pytest

from jaxava import InputWarning
from jaxava.physics import rock


def standing(celsius, api, ratio, gravity):
    """The bubble point in Pa, by Standing's correlation in its own oilfield units."""
    exponent = 0.00091 * (1.8 * celsius + 32) - 0.0125 * api
    return 6894.76 * 18.2 * ((5.615 * ratio / gravity) ** 0.83 * 10**exponent - 1.4)


@pytest.mark.parametrize(
    ("celsius", "api", "ratio", "gravity"), [(80.0, 32.0, 100.0, 0.6), (110.0, 42.0, 220.0, 0.8)]
)
def test_the_warning_starts_at_the_bubble_point(celsius, api, ratio, gravity):
    bubble_point = standing(celsius, api, ratio, gravity)
    oil = {"api": api, "gas_oil_ratio": ratio, "gas_gravity": gravity}
    with warnings.catch_warnings(action="error"):
        rock.oil(celsius, 1.1 * bubble_point, **oil)
    with pytest.warns(InputWarning, match="free gas") as caught:
        rock.oil(celsius, bubble_point * np.array([np.nan, 1.1, 0.9]), **oil)
    stated = float(re.search(r"bubble point at (\S+) MPa", str(caught[0].message))[1])
    assert 1e6 * stated == pytest.approx(bubble_point, rel=0.05)


def test_dead_oil_and_traced_values_get_no_warning():
    with warnings.catch_warnings(action="error"):
        dead = rock.oil(80.0, 1e5)
        live = jax.jit(lambda pressure: rock.oil(80.0, pressure, gas_oil_ratio=200.0))(5e6)
    assert live.density < dead.density
