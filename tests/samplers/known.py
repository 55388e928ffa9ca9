"""Targets whose posteriors are known exactly, and the judge of draws from them."""

import arviz as az
import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from scipy import stats

from jaxava import samplers

PRIOR_MEAN = np.array([1.0, -2.0, 30.0])
PRIOR_FACTOR = np.array([[1.0, 0.0, 0.0], [0.4, 0.3, 0.0], [-0.5, 0.5, 2.0]])
PRIOR_COVARIANCE = PRIOR_FACTOR @ PRIOR_FACTOR.T

# With a few hundred comparisons in all, a correct library exceeds this once in a hundred suites.
STANDARD_ERRORS = 4.2


class Known(samplers.Target):
    """A correlated Gaussian prior times a linear-Gaussian and a logistic likelihood.

    The logistic is centred on the Gaussian posterior, so it only skews it. All the cases
    have the same shapes, and share a compilation.
    """

    operator: jax.Array
    data: jax.Array
    slant: jax.Array
    centre: jax.Array
    factor: jax.Array

    def __init__(self, operator, slant):
        data = operator @ (PRIOR_MEAN + np.array([1.0, 0.3, -1.0]))
        precision = np.linalg.inv(PRIOR_COVARIANCE)
        covariance = np.linalg.inv(precision + operator.T @ operator)
        self.operator, self.data, self.slant = map(jnp.asarray, (operator, data, slant))
        self.centre = jnp.asarray(covariance @ (precision @ PRIOR_MEAN + operator.T @ data))
        self.factor = jnp.asarray(np.linalg.cholesky(covariance))

    def log_prior(self, position):
        # Copies, since JAX 0.10 holds a NumPy constant to the precision in which it first met it.
        return -0.5 * jnp.sum((np.linalg.inv(PRIOR_FACTOR) @ (position - PRIOR_MEAN.copy())) ** 2)

    def log_likelihood(self, position):
        skew = jax.nn.log_sigmoid(self.slant @ (position - self.centre))
        return skew - 0.5 * jnp.sum((self.operator @ position - self.data) ** 2)

    def gaussian_prior(self):
        return samplers.Gaussian(PRIOR_MEAN.copy(), PRIOR_FACTOR.copy())

    def draw(self, key):
        noise_key, flip_key = jax.random.split(key)
        deviation = self.factor @ jax.random.normal(noise_key, (3,))
        keep = jax.random.uniform(flip_key) < jax.nn.sigmoid(self.slant @ deviation)
        return self.centre + jnp.where(keep, deviation, -deviation)

    def moments(self):
        """The mean, and the second moments about `centre`, which the skew leaves alone."""
        factor, slant = np.asarray(self.factor, float), np.asarray(self.slant, float)
        covariance = factor @ factor.T
        along = np.sqrt(slant @ covariance @ slant)
        # Stein's lemma: E[2 σ(aᵀx) x] = 2 C a E[σ′(aᵀx)].
        slope = stats.norm.expect(lambda z: stats.logistic.pdf(along * z))
        return np.asarray(self.centre) + 2 * slope * covariance @ slant, covariance


def known(name):
    operator = np.array([[1.0, -1.0, 0.5], [0.0, 2.0, 0.0]])
    return {
        "prior": lambda: Known(0 * operator, np.zeros(3)),
        "gaussian": lambda: Known(operator, np.zeros(3)),
        "sharp": lambda: Known(5 * operator, np.zeros(3)),
        "skewed": lambda: Known(operator / 2, np.array([6.0, 0.0, -2.0])),
    }[name]()


def starts(chains=8):
    """Twice as wide as the prior."""
    return PRIOR_MEAN + 2 * np.random.default_rng(0).normal(size=(chains, 3)) @ PRIOR_FACTOR.T


def assert_mean(values, expected, least_ess=300):
    """Values by (chain, draw, ...) average `expected`, and there are enough of them to tell."""
    values = np.asarray(values, float).reshape(*np.shape(values)[:2], -1)
    data = xr.Dataset({"x": (("chain", "draw", "item"), values)})
    assert az.ess(data, method="mean")["x"].min() > least_ess
    errors = (values.mean((0, 1)) - np.ravel(expected)) / az.mcse(data)["x"].values
    assert np.abs(errors).max() < STANDARD_ERRORS, errors


def assert_posterior(draws, target):
    mean, second = target.moments()
    deviation = np.asarray(draws) - np.asarray(target.centre)
    row, column = np.triu_indices(3)
    assert_mean(draws, mean)
    assert_mean(deviation[..., row] * deviation[..., column], second[row, column])


class Custom(samplers.Target):
    """A target from two functions."""

    prior: object = eqx.field(static=True)
    likelihood: object = eqx.field(static=True, default=lambda position: 0.0)

    def log_prior(self, position):
        return self.prior(position)

    def log_likelihood(self, position):
        return self.likelihood(position)


def standard_normal(position):
    return -0.5 * jnp.sum(position**2)
