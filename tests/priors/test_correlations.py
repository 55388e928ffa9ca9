import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxava import InputError
from jaxava.priors import (
    ExponentialCorrelation,
    GaussianCorrelation,
    MaternCorrelation,
    SphericalCorrelation,
    TwoTermCorrelation,
)
from jaxava.priors._correlations import fit_correlation

LAGS = 0.002 * np.arange(1, 31)
FAMILIES = {
    "exponential": ExponentialCorrelation,
    "gaussian": GaussianCorrelation,
    "spherical": SphericalCorrelation,
    "matern": MaternCorrelation,
    "two-term": lambda length: TwoTermCorrelation(length, 2.5 * length),
}


@pytest.mark.parametrize("family", FAMILIES)
@given(length=st.floats(0.0005, 0.2))
def test_every_default_has_a_matrix_that_single_precision_can_factorise(family, length):
    matrix = FAMILIES[family](length).matrix(0.002 * np.arange(60))
    assert np.linalg.eigvalsh(matrix)[0] > 1e-3
    np.testing.assert_array_equal(matrix.diagonal(), 1)


def test_values_match_the_formulas():
    x = LAGS / 0.01
    np.testing.assert_allclose(MaternCorrelation(0.01, smoothness=0.5, nugget=0)(-LAGS), np.exp(-x))
    root = 3**0.5 * x
    np.testing.assert_allclose(MaternCorrelation(0.01)(LAGS), 0.99 * (1 + root) * np.exp(-root))
    np.testing.assert_allclose(SphericalCorrelation(2)([1, 2, 3]), [0.3125, 0, 0])
    assert GaussianCorrelation(2, nugget=0)(1) == pytest.approx(np.exp(-0.25))
    assert TwoTermCorrelation(1, 2, nugget=0)(2) == pytest.approx((np.exp(-4) - np.exp(-1)) / 2)


@pytest.mark.parametrize("family", FAMILIES)
def test_fitting_recovers_a_member(family):
    truth = FAMILIES[family](0.009)
    fitted = fit_correlation(LAGS, truth(LAGS), family=family)
    assert type(fitted) is type(truth)
    np.testing.assert_allclose(fitted(LAGS), truth(LAGS), atol=2e-3)


def test_refusals_name_the_cause():
    with pytest.raises(InputError, match="must be positive"):
        ExponentialCorrelation(0)
    with pytest.raises(InputError, match="choose from exponential"):
        fit_correlation(LAGS, LAGS, family="cubic")
