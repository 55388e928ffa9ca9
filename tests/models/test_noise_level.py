"""A noise level that is integrated out of the likelihood."""

import jax
import numpy as np
import pytest
from scipy import integrate, stats

import jaxava as ja
from jaxava.priors import ExponentialCorrelation

TIMES = 0.004 * np.arange(7)


@pytest.mark.parametrize("uncertainty", [1.05, 2, 10])
def test_the_prior_has_the_stated_deciles(uncertainty):
    level = ja.Noise(1.0, uncertainty=uncertainty)._on_grid(1, TIMES).level
    factors = level.draw(jax.random.key(0), (20_000,))
    assert np.mean(factors < 1 / uncertainty) == pytest.approx(0.1, abs=0.01)
    assert np.mean(factors > uncertainty) == pytest.approx(0.1, abs=0.01)


@pytest.mark.parametrize("across", [None, 0.5])
def test_the_density_is_the_gaussians_averaged_over_the_level(across, x64):
    options = {"stack_correlation": across, "time_correlation": ExponentialCorrelation(0.005)}
    noise = ja.Noise([0.5, 2.0], uncertainty=2, **options)._on_grid(2, TIMES)
    residuals = np.random.default_rng(0).normal(size=(2, 7)) * [[1.5], [1.0]]
    observed = np.ones((2, 7), bool)
    observed[1, :2] = False
    prior = stats.gamma(float(noise.level.shape), scale=1 / float(noise.level.rate))

    def averaged(rows):
        rows = rows.ravel()
        covariance, values = noise.covariance(7)[np.ix_(rows, rows)], residuals.ravel()[rows]

        def density(precision):
            return stats.multivariate_normal.pdf(values, cov=covariance / precision)

        return np.log(integrate.quad(lambda p: density(p) * prior.pdf(p), 0, 30, epsabs=0)[0])

    groups = [observed] if across else [observed & (np.arange(2) == a)[:, None] for a in (0, 1)]
    found = noise.whitener(observed).log_density(jax.numpy.asarray(residuals * observed))
    assert found == pytest.approx(sum(map(averaged, groups)), abs=1e-6)


def test_an_uncertainty_is_a_factor():
    with pytest.raises(ja.InputError, match="is a factor from"):
        ja.Noise(0.01, uncertainty=0.2)
