"""Clipping and powers that behave under `jax.grad` and compile well."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike


def clip(value: Array, low: float, high: float) -> Array:
    """Like `jnp.clip`, which however halves the derivative on a limit, as at Sw = 1."""
    return jnp.where(value < low, low, jnp.where(value > high, high, value))


def power(base: Array, exponent: ArrayLike) -> Array:
    """A power of a positive base. On a CPU exp and log are vectorised; pow and cbrt are not."""
    return jnp.exp(exponent * jnp.log(base))
