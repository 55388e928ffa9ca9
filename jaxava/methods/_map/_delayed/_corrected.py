"""A surrogate posterior that allows for the surrogate's error in each cell (Cui et al. 2011)."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.methods._map._one_facies._target import excess_energy
from jaxava.models import SurrogateResponse
from jaxava.models._internal import MapPosterior


class Corrected(eqx.Module):
    """The surrogate's posterior with the whitened residuals ``softening (residuals − offset)``.

    The offset is a constant. One that varied with the properties would fit better where the chains
    have been, but would extrapolate, and could bar them from where they have not.

    Attributes:
        offset: the mean of the surrogate's whitened error, ``[attribute, row, column]``.
        softening: widens the noise where that error varies.
    """

    posterior: MapPosterior
    offset: Array
    softening: Array

    def properties(self, white: Array) -> Array:
        prior = self.posterior.prior
        return prior.to_properties(None, prior.colour(white.reshape(prior.white_shape)))

    def log_density(self, white: Array) -> Array:
        """Up to a constant, which keeps it small enough for single precision."""
        residuals = self.softening * (
            self.posterior.residuals(self.properties(white)) - self.offset
        )
        prior_energy = jnp.dot(white, white, precision="highest") / 2
        return -excess_energy(self.posterior, residuals) - prior_energy


class Discrepancy(NamedTuple):
    """The slow function against the surrogate, at one position.

    Attributes:
        log_weight: the exact log density less the corrected surrogate's; NaN if the function is.
        errors: the function less the uncorrected surrogate, whitened by the noise.
    """

    log_weight: float
    errors: np.ndarray


def compare(density: Corrected, response: SurrogateResponse, white: np.ndarray) -> Discrepancy:
    """Call the slow function once, on the cells that have data."""
    properties, rough, observed = jax.device_get(_predict(density, white))
    exact = np.where(observed, response.exact(properties, where=observed.any(axis=0)), 0)
    true = np.asarray(_residuals(density.posterior, exact), np.float64)
    soft = np.asarray(density.softening, float) * (rough - np.asarray(density.offset))
    log_weight = np.sum(soft**2 - true**2) / 2 if np.isfinite(true).all() else np.nan
    return Discrepancy(log_weight, rough - true)


@eqx.filter_jit
def _predict(density: Corrected, white: Any) -> tuple[Array, ...]:
    properties = density.properties(white)
    return properties, density.posterior.residuals(properties), density.posterior.observed


@eqx.filter_jit
def _residuals(posterior: MapPosterior, predicted: Any) -> Array:
    return posterior.whiten(posterior.data - predicted)
