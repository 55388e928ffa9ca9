"""The posterior of a map, in the form that samplers use."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

from jaxava.models._map._cells import CellModel
from jaxava.models._map._grid_prior import GridPrior
from jaxava.models._map._noise import CellWhitener


class MapPosterior(eqx.Module):
    """The posterior of facies ``[row, column]`` and latent fields, as a pytree.

    A compiled function that takes it as an argument serves all data of the same shape. With one
    facies, `facies` may be None in every method.

    Attributes:
        data: zero where missing.
        whiten: turns misfits into standard normals, and missing ones into zero.
    """

    prior: GridPrior
    forward: CellModel
    whiten: CellWhitener
    data: Float[Array, "attribute row column"]

    @property
    def observed(self) -> Array:
        """Where there are data."""
        return self.whiten.weights > 0

    def residuals(
        self, properties: Float[Array, "property row column"]
    ) -> Float[Array, "attribute row column"]:
        """Observed less predicted data, whitened by the noise."""
        return self.whiten(self.data - self.forward(properties))

    def curvature(
        self, facies: Array | None, latent: Float[Array, "property row column"]
    ) -> Float[Array, "property property row column"]:
        """Each cell's Gauss-Newton Hessian of minus the log likelihood, by its latent values."""
        count = len(latent)
        # Cells are independent, so one tangent of ones gives a column for all of them.
        tangents = jnp.eye(count, dtype=latent.dtype)[:, :, None, None]
        _, push = jax.linearize(
            lambda u: self.residuals(self.prior.to_properties(facies, u)), latent
        )
        columns = jax.vmap(push)(jnp.broadcast_to(tangents, (count, *latent.shape)))
        terms = [one[:, None] * one[None, :] for one in jnp.moveaxis(columns, 1, 0)]
        return sum(terms[1:], terms[0])
