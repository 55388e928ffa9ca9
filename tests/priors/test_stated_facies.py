"""Facies that are stated by numbers, or taken from another prior."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxava import FaciesPrior, InputError
from jaxava.priors import DepthTrend, ExponentialCorrelation, Marginals, Trend, add_stated_facies

PRIOR = FaciesPrior.gaussian(
    np.log([[2700, 1200, 2400], [2900, 1500, 2250]]),
    [0.001 * (np.eye(3) + 1)] * 2,
    facies=["shale", "sand"],
    transition=[[0.9, 0.1], [0.2, 0.8]],
    correlation=ExponentialCorrelation(0.01),
    dt=0.004,
)
COAL = {"vp": 2300, "vs": 1000, "rho": 1600, "std": [150, 80, 100]}


@settings(max_examples=20)
@given(st.floats(0.01, 0.2), st.floats(0.01, 0.9))
def test_it_has_the_stated_means_spreads_and_share(spread, share):
    means = np.array([2300, 1000, 1600])
    prior = add_stated_facies(PRIOR, "coal", **COAL | {"std": spread * means}, share=share)
    scores, weights = np.polynomial.hermite_e.hermegauss(20)
    low, high = prior.marginals.quantiles[2].T
    values = np.exp((low + high) / 2 + np.outer(scores, high - low) / 2)
    np.testing.assert_allclose(np.average(values, 0, weights), means)
    np.testing.assert_allclose(np.average((values - means) ** 2, 0, weights) ** 0.5, spread * means)
    np.testing.assert_allclose(prior.proportions, [*((1 - share) * PRIOR.proportions), share])
    np.testing.assert_allclose(prior.score_correlation[2], PRIOR.score_correlation[0])


def test_its_depth_trend_is_its_own():
    sloping = PRIOR.with_trend(DepthTrend([1000, 2200], [[-0.1, 0.1]] * 3))
    numbers = COAL | {"vp": [2000, 2600], "depths": [1500, 2500], "correlations": [0.9, 0.2, 0.1]}
    prior, depths = add_stated_facies(sloping, "coal", **numbers), [1200, 1500, 2500, 3000]
    means = np.exp(prior.marginals.quantiles.mean(axis=-1)[..., None] + prior.trend(depths))
    np.testing.assert_allclose(means[2, :2], [[2000, 2000, 2600, 2600], [1000] * 4], rtol=0.004)
    np.testing.assert_allclose(prior.trend(depths)[0], sloping.trend(depths)[0])
    np.testing.assert_allclose(prior.score_correlation[2, [0, 0, 1], [1, 2, 2]], [0.9, 0.2, 0.1])
    with pytest.raises(InputError, match="whose trend is in time"):
        add_stated_facies(PRIOR.with_trend(Trend([1, 2], np.zeros((3, 2)))), "coal", **numbers)


def test_a_facies_of_another_prior_replaces_one_and_keeps_its_shape():
    skewed = np.log([[2500], [1100], [2300]]) + np.random.default_rng(0).gamma(2, 0.02, (3, 200))
    other = FaciesPrior(
        facies=["clay"],
        transition=[[1.0]],
        marginals=Marginals.kernel_density([skewed]),
        score_correlation=[np.eye(3)],
        correlation=ExponentialCorrelation(0.02),
        dt=0.004,
    )
    prior = PRIOR.with_facies("shale", other)
    np.testing.assert_array_equal(prior.transition, PRIOR.transition)
    np.testing.assert_allclose(prior.marginals.quantiles[0], other.marginals.quantiles[0])
    np.testing.assert_allclose(prior.marginals._spreads()[1], PRIOR.marginals._spreads()[1])


@pytest.mark.parametrize(
    ("numbers", "message"),
    [
        ({"rho": 1.6}, "rho is 1.6; give kg/m³"),
        ({"std": [0.05, 0.05, 0.02]}, "std is in m/s and kg/m³"),
        ({"std": 100}, "three standard deviations"),
        ({"vp": 1000, "vs": 2300}, "swapped"),
        ({"vp": [2000, 2600]}, "one for each of depths"),
        ({"depths": [2500, 1500]}, "depths must rise"),
        ({"correlations": [0.9, 0.9, -0.9]}, "positive definite"),
        ({"share": 0}, "share lies between 0 and 1"),
    ],
)
def test_mistakes_are_named(numbers, message):
    with pytest.raises(InputError, match=message):
        add_stated_facies(PRIOR, "coal", **COAL | numbers)
