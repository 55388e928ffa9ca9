"""The posterior of a map, in the form that samplers use."""

import dataclasses
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxava.models._map._cells import CellModel
from jaxava.models._map._grid_prior import GridPrior
from jaxava.models._map._noise import CellWhitener
from jaxava.models._map._scale import Scaled, UnknownScale


class MapPosterior(eqx.Module):
    """The posterior of facies ``[row, column]`` and latent fields, as a pytree.

    A compiled function that takes it as an argument serves all data of the same shape. With one
    facies, `facies` may be None in every method.

    Attributes:
        data: zero where missing.
        whiten: turns misfits into standard normals, and missing ones into zero.
        scale: the prior of the amplitudes' scale, if that is unknown. `forward` and `residuals`
            are at its median; `at` gives them at any other.
    """

    prior: GridPrior
    forward: CellModel
    whiten: CellWhitener
    data: Float[Array, "attribute row column"]
    scale: UnknownScale | None = None

    @property
    def observed(self) -> Array:
        """Where there are data."""
        return self.whiten.weights > 0

    @property
    def scale_size(self) -> int:
        """How many standard normals the scale has."""
        return 0 if self.scale is None else self.scale.size

    def at(self, normal: Any) -> "MapPosterior":
        """Given the scale's standard normals, each a number or a map. A known scale has none."""
        if self.scale is None:
            return self
        forward = Scaled(self.forward, self.scale.factors(normal))
        return dataclasses.replace(self, forward=forward, scale=None)

    def with_scale(self, latent: Array, normal: Any) -> Array:
        """The latent fields, and after them a constant map of each of the scale's normals.

        Whatever acts cell by cell, as `curvature` does, then serves the scale too.
        """
        if self.scale is None:
            return latent
        return jnp.stack([*jnp.unstack(latent), *(jnp.full_like(latent[0], x) for x in normal)])

    def residuals(
        self, properties: Float[Array, "property row column"]
    ) -> Float[Array, "attribute row column"]:
        """Observed less predicted data, whitened by the noise."""
        return self.whiten(self.data - self.forward(properties))

    def curvature(
        self, facies: Array | None, latent: Float[Array, "property row column"]
    ) -> Float[Array, "property property row column"]:
        """Each cell's Gauss-Newton Hessian of minus the log likelihood, by its latent values.

        Where the scale is unknown, `latent` is what `with_scale` returns.
        """
        count, fields = len(latent), len(latent) - self.scale_size
        # Cells are independent, so one tangent of ones gives a column for all of them.
        tangents = jnp.eye(count, dtype=latent.dtype)[:, :, None, None]

        def residuals(maps: Array) -> Array:
            return self.at(maps[fields:]).residuals(self.prior.to_properties(facies, maps[:fields]))

        _, push = jax.linearize(residuals, latent)
        columns = jax.vmap(push)(jnp.broadcast_to(tangents, (count, *latent.shape)))
        terms = [one[:, None] * one[None, :] for one in jnp.moveaxis(columns, 1, 0)]
        return sum(terms[1:], terms[0])
