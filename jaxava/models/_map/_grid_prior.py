"""A map's prior with its wells, in the form that compiled code uses."""

from collections.abc import Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Integer

from jaxava.models._map._prior import MapPrior
from jaxava.models._map._well_data import MapWell, WellUpdate, condition_on, facies_weights
from jaxava.models._position import of_facies
from jaxava.priors._internal import mix


class GridPrior(eqx.Module):
    """From standard normal coordinates, through the latent fields u, to the properties.

    Attributes:
        prior: the prior without the wells.
        potts: the distribution of the facies, wells included; None for one facies.
        wells: conditions the coordinates on the wells' values; None if there are none.
    """

    prior: MapPrior
    potts: Any
    wells: WellUpdate | None
    _mixing: np.ndarray
    _unmixing: np.ndarray
    _correlated: bool = eqx.field(static=True)

    def __init__(self, prior: MapPrior, wells: Sequence[MapWell], facies_log_weights: Any) -> None:
        weights = facies_weights(wells, prior, facies_log_weights)
        self.prior, self.wells = prior, condition_on(wells, prior)
        self.potts = None if prior.potts is None else prior.potts._on_grid(prior.shape, weights)
        self._mixing = np.linalg.cholesky(prior.score_correlation)
        self._unmixing = np.linalg.inv(self._mixing)
        self._correlated = bool(np.tril(self._mixing, -1).any())

    @property
    def field(self) -> Any:
        return self.prior.field

    @property
    def facies_count(self) -> int:
        return len(self.prior.facies)

    @property
    def white_shape(self) -> tuple[int, ...]:
        return (len(self.prior.properties), *self.field.white_shape)

    def draw(self, key: Array) -> tuple[Array, Array]:
        """Facies and standard normal coordinates."""
        facies_key, white_key = jax.random.split(key)
        one = self.potts is None
        facies = jnp.zeros(self.prior.shape, int) if one else self.potts.sample(facies_key)
        return facies, jax.random.normal(white_key, self.white_shape)

    def colour(self, white: Array) -> Float[Array, "property row column"]:
        """The latent fields, which honour the wells."""
        conditioned = white if self.wells is None else self.wells(white)
        return jnp.stack([self.field.colour(one) for one in jnp.unstack(conditioned)])

    def to_properties(
        self,
        facies: Integer[Array, "row column"] | None,
        latent: Float[Array, "property row column"],
    ) -> Float[Array, "property row column"]:
        """The properties x from the latent fields u. With one facies, `facies` may be None."""
        if self.facies_count == 1 and self.prior.marginals.normal_scores.size == 2:
            return self._affine(latent)
        labels = _flat(facies, latent)
        scores = mix(self._mixing, labels, latent.reshape(len(latent), -1))
        centred = self.prior.marginals.values(labels, scores).reshape(latent.shape)
        return centred + self._mean(facies)

    def to_latent(
        self,
        facies: Integer[Array, "row column"] | None,
        properties: Float[Array, "property row column"],
    ) -> tuple[Float[Array, "property row column"], Float[Array, "row column"]]:
        """The inverse of `to_properties`, and the log determinant of each cell's Jacobian."""
        labels = _flat(facies, properties)
        centred = (properties - self._mean(facies)).reshape(len(properties), -1)
        scores, log_slopes = self.prior.marginals.scores(labels, centred)
        log_scales = jnp.log(jnp.diagonal(self._unmixing, axis1=1, axis2=2)).sum(axis=1)
        latent = mix(self._unmixing, labels, scores).reshape(properties.shape)
        return latent, sum(log_slopes, log_scales[labels]).reshape(self.prior.shape)

    def _affine(self, latent: Array) -> Array:
        """One Gaussian facies needs no tables. XLA is much faster with one map at a time."""
        marginals, fields = self.prior.marginals, jnp.unstack(latent)
        (first, last), (low, high) = marginals.normal_scores, jnp.asarray(marginals.quantiles)[0].T
        slopes, maps = (high - low) / (last - first), []
        for index, row in enumerate(slopes[:, None] * jnp.asarray(self._mixing)[0]):
            value = low[index] - slopes[index] * first
            if self.prior.mean is not None:
                value += self.prior.mean[0, index]
            for other in range(0 if self._correlated else index, index + 1):
                value += row[other] * fields[other]
            maps.append(value)
        return jnp.stack(maps)

    def _mean(self, facies: Array | None) -> Array | float:
        if self.prior.mean is None:
            return 0.0
        means = jnp.asarray(self.prior.mean)
        return means[0] if facies is None else of_facies(means, jnp.asarray(facies))


def _flat(facies: Array | None, maps: Array) -> Array:
    return jnp.zeros(maps[0].size, int) if facies is None else facies.astype(int).ravel()
