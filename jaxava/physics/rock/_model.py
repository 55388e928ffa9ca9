"""The interface between petrophysical and elastic properties."""

from abc import abstractmethod

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from jaxava.physics._arrays import aligned
from jaxava.physics.rock._gassmann import Elastic


class RockModel(eqx.Module):
    """The interface of a rock-physics model. Subclass it and write `__call__`."""

    @abstractmethod
    def __call__(
        self, porosity: ArrayLike, sw: ArrayLike, vsh: ArrayLike, depth: ArrayLike
    ) -> Elastic:
        """`(vp, vs, rho)` in m/s and kg/m³, element by element, in the arguments' broadcast shape.

        `porosity` is a fraction of the rock, the water saturation `sw` of the pores and the shale
        content `vsh` of the solid. `depth` is in m, and a model may ignore it.
        """

    def linearize(
        self, porosity: ArrayLike, sw: ArrayLike, vsh: ArrayLike, depth: ArrayLike
    ) -> tuple[Float[Array, "*batch 3"], Float[Array, "*batch 3 3"]]:
        """The `(value, jacobian)` of y = ln(vp, vs, rho) at x = (porosity, sw, vsh).

            y(x + δ) ≈ value + jacobian @ δ

        The arguments broadcast to the leading axes. `jacobian[..., i, j]` is ∂yᵢ/∂xⱼ.
        """
        *point, depth = jnp.broadcast_arrays(*aligned(porosity, sw, vsh, depth))

        def log_elastic(porosity: Array, sw: Array, vsh: Array) -> Array:
            return jnp.log(jnp.stack(self(porosity, sw, vsh, depth), axis=-1))

        # Elements are independent, so one tangent of ones gives a column for all of them.
        value, push = jax.linearize(log_elastic, *point)
        columns = [push(*(jnp.full_like(depth, i == j) for i in range(3))) for j in range(3)]
        return value, jnp.stack(columns, axis=-1)
