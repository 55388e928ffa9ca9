"""Proposals that exchange two facies over a stretch, up to all that they are given.

The data hardly see the facies of a thick bed, but short moves can only change it by first cutting
it in two, which the prior resists. An exchange is its own inverse, and its ends favour the
boundaries of beds.
"""

import jax.numpy as jnp
from jax import Array

from jaxava.methods._interval._collapsed._proposals import draw_index

# The weight of an end within a bed, and at an end of the trace; a boundary has 1.
_WITHIN, _OUTER = 0.03, 2.0


def draw_exchange(facies: Array, count: int, uniforms: Array) -> tuple[Array, Array]:
    """New facies among `count`, and the logarithm of the reverse over the forward probability."""
    before = _chances(facies)
    first, second = draw_index(before, uniforms[0]), draw_index(before, uniforms[1])
    start, end = jnp.minimum(first, second), jnp.maximum(first, second)
    index = jnp.arange(len(facies))
    one = facies[jnp.minimum(start, len(facies) - 1)]
    other = (one + 1 + (uniforms[2] * (count - 1)).astype(facies.dtype)) % count
    chosen = (index >= start) & (index < end) & ((facies == one) | (facies == other))
    moved = jnp.where(chosen, one + other - facies, facies)
    after = _chances(moved)
    return moved, jnp.log(after[first] * after[second] / (before[first] * before[second]))


def _chances(facies: Array) -> Array:
    """Of an end above each sample, and below the last."""
    inner = jnp.where(facies[1:] != facies[:-1], 1.0, _WITHIN)
    weights = jnp.pad(inner, 1, constant_values=_OUTER)
    return weights / weights.sum()
