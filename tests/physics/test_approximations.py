import numpy as np
import pytest
from bruges import reflection

from jaxava.physics import (
    LinearReflectivity,
    aki_richards,
    fatti,
    intercept_gradient,
    shuey,
    zoeppritz_pp,
)

pytestmark = pytest.mark.usefixtures("x64")

ANGLES = np.arange(0.0, 41.0, 5.0)
UPPER = np.array([2500.0, 1200.0, 2300.0])
LOWER = np.array([2750.0, 1500.0, 2150.0])


@pytest.mark.parametrize(
    "ours, theirs",
    [(aki_richards, reflection.akirichards), (shuey, reflection.shuey), (fatti, reflection.fatti)],
)
def test_agrees_with_bruges(ours, theirs):
    expected = np.real(theirs(*UPPER, *LOWER, ANGLES))
    np.testing.assert_allclose(ours(*UPPER, *LOWER, ANGLES), expected, atol=1e-12)


@pytest.mark.parametrize("approximation", [aki_richards, shuey, fatti, LinearReflectivity(0.48)])
def test_error_is_of_second_order_in_the_contrast(approximation):
    def error(share):
        lower = UPPER + share * (LOWER - UPPER)
        exact = zoeppritz_pp(*UPPER, *lower, ANGLES)
        return np.abs(approximation(*UPPER, *lower, ANGLES) - exact).max()

    assert error(0.01) / error(0.001) == pytest.approx(100, rel=0.05)


def test_two_terms_are_intercept_and_gradient():
    intercept, gradient = intercept_gradient(*UPPER, *LOWER)
    expected = intercept + gradient * np.sin(np.radians(ANGLES)) ** 2
    np.testing.assert_allclose(shuey(*UPPER, *LOWER, ANGLES, terms=2), expected)
