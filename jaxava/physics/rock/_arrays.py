"""Broadcasting and clipping that behave under strict rank promotion and under `jax.grad`."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxava._errors import InputError


def aligned(*values: ArrayLike) -> list[Array]:
    """Floating arrays of one rank, so that they combine as they would in NumPy.

    Axes of length one stay so: work on a scalar parameter is done once, not for each sample.
    """
    dtype = jnp.result_type(float, *values)
    arrays = [jnp.asarray(value, dtype) for value in values]
    shapes = [array.shape for array in arrays]
    try:
        rank = len(jnp.broadcast_shapes(*shapes))
    except (TypeError, ValueError):
        listed = ", ".join(str(shape) for shape in shapes if shape)
        raise InputError(
            f"the shapes {listed} do not broadcast; give arrays of one shape, or scalars"
        ) from None
    return [array.reshape((1,) * (rank - array.ndim) + array.shape) for array in arrays]


def clip(value: Array, low: float, high: float) -> Array:
    """Like `jnp.clip`, which however halves the derivative on a limit, as at Sw = 1."""
    return jnp.where(value < low, low, jnp.where(value > high, high, value))


def power(base: Array, exponent: ArrayLike) -> Array:
    """A power of a positive base. On a CPU exp and log are vectorised; pow and cbrt are not."""
    return jnp.exp(exponent * jnp.log(base))
