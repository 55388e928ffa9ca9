"""Facies from standard normals, in a way that keeps their probabilities.

The first normal chooses between the first facies and the rest, the second between the second and
those after it, and so on. A facies is chosen if its normal is the first to lie below its threshold.
Correlated normals then give like facies, whatever each sample's probabilities are.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy import special as traced_special
from scipy import special

# No normal lies so far out, and unlike infinity this can be shifted and scaled.
_NEVER = 1e3


def thresholds_of(weights: Any) -> Any:
    """``[..., facies − 1]`` from weights ``[..., facies]``, on the host or under jit."""
    xp, ndtri = (jnp, traced_special.ndtri) if isinstance(weights, Array) else (np, special.ndtri)
    own, later = weights[..., :-1], xp.cumsum(weights[..., :0:-1], axis=-1)[..., ::-1]
    # The smaller of the two chances is the one that rounding spares.
    smaller = xp.minimum(own, later) / xp.maximum(own + later, xp.finfo(own.dtype).tiny)
    return xp.where(own > later, -1, 1) * xp.maximum(ndtri(smaller), -_NEVER)


def chosen_facies(thresholds: Array, normals: Array) -> Array:
    """``[...]`` from both ``[..., facies − 1]``."""
    return jnp.cumprod(normals >= thresholds, axis=-1).sum(axis=-1)


def log_chances(thresholds: Any) -> Any:
    """``[..., facies]``, the inverse of `thresholds_of` as logarithms."""
    xp, of = (jnp, traced_special) if isinstance(thresholds, Array) else (np, special)
    zero = xp.zeros((*thresholds.shape[:-1], 1), thresholds.dtype)
    passed = xp.concatenate([zero, xp.cumsum(of.log_ndtr(-thresholds), axis=-1)], axis=-1)
    return passed + xp.concatenate([of.log_ndtr(thresholds), zero], axis=-1)


def sides_of(facies: Any, count: int) -> Any:
    """``[..., facies − 1]``: 1 for a normal that must lie below its threshold to give that facies,
    −1 for one that must lie above, and 0 for one that is free. A facies of −1 leaves all free."""
    numbers = np.arange(count - 1).reshape((1,) * facies.ndim + (-1,))
    return 1 * (numbers == facies[..., None]) - 1 * (numbers < facies[..., None])


def normals_given(facies: Array, thresholds: Array, normals: Array) -> Array:
    """Standard normals, each moved to the same quantile of those that give the facies."""
    sides = sides_of(facies, thresholds.shape[-1] + 1)
    bounds = sides * thresholds
    chances = traced_special.ndtr(sides * normals) * traced_special.ndtr(bounds)
    # Beyond the reach of rounding, all of the chance lies just within the bound.
    inside = traced_special.ndtri(chances.clip(jnp.finfo(normals.dtype).tiny, 1 - 1e-7))
    return jnp.where(sides == 0, normals, sides * jnp.minimum(inside, bounds))
