"""The log density of a one-facies map in its white coordinates, with a cheap gradient."""

import dataclasses
import math

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from jaxava.methods._map._tiles import Tiles
from jaxava.models._map import MapPosterior


class WhiteDensity(eqx.Module):
    """The posterior of the flattened white coordinates, and the force that trajectories follow.

    The force comes from the forward model's `guide` where it has one. Any force leaves the
    posterior invariant, as long as the exact density decides on acceptance.

    Attributes:
        guided: the posterior with the guide in place of the forward model.
    """

    posterior: MapPosterior
    guided: MapPosterior
    _tiles: Tiles | None

    def __init__(self, posterior: MapPosterior) -> None:
        self.posterior, self.guided, self._tiles = posterior, posterior, None
        if (guide := posterior.forward.guide()) is not None:
            self.guided = dataclasses.replace(posterior, forward=guide)
            if jax.default_backend() == "cpu":
                self._tiles = Tiles(self.guided)

    @property
    def size(self) -> int:
        return math.prod(self.posterior.prior.white_shape)

    def latent(self, white: Array) -> Array:
        prior = self.posterior.prior
        return prior.colour(white.reshape(prior.white_shape))

    def log_likelihood(self, white: Array) -> Array:
        """Up to a constant, which keeps it small enough for single precision."""
        residuals = jnp.stack(_residuals(self.posterior, _split(self.latent(white))))
        rows = jnp.einsum("arc,arc->ar", residuals, residuals, precision="highest")
        return (self.posterior.observed.mean() * residuals.shape[-1] - rows).sum() / 2

    def force(self, white: Array) -> Array:
        """The gradient of `log_likelihood`, or nearly."""
        latent, pull_back = jax.vjp(lambda w: _split(self.latent(w)), white)
        if self._tiles is None:
            return pull_back(_by_latent(self.guided, latent))[0]
        return pull_back(self._tiles.apply(_by_latent, latent))[0]


def _split(maps: Array) -> list[Array]:
    """XLA is several times faster on a list of maps than on their stack, or on slices of it."""
    return list(jnp.unstack(maps))


def _residuals(posterior: MapPosterior, latent: list[Array]) -> list[Array]:
    predicted = posterior.forward(posterior.prior.to_properties(None, jnp.stack(latent)))
    misfits = [a - b for a, b in zip(_split(posterior.data), _split(predicted), strict=True)]
    return _split(posterior.whiten(jnp.stack(misfits)))


def _by_latent(posterior: MapPosterior, latent: list[Array]) -> list[Array]:
    values, pull_back = jax.vjp(lambda maps: _residuals(posterior, maps), latent)
    return list(pull_back([-one for one in values])[0])
