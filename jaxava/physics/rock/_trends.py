"""Porosity as a function of burial."""

import math

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxava.physics._arrays import aligned, clip
from jaxava.physics.rock._checks import FRACTION, check_range


def porosity_trend(
    depth: ArrayLike,
    *,
    initial_porosity: ArrayLike,
    compaction_rate: ArrayLike,
    reference_depth: ArrayLike = 0.0,
    cementation_depth: ArrayLike = math.inf,
    cementation_rate: ArrayLike = 0.0,
) -> Array:
    """Porosity under exponential compaction, then a linear loss to cement.

        φ(z) = φ₀ exp(−c (z − z₀))   down to z_c,   φ(z) = φ(z_c) − k (z − z_c)   below it

    φ₀ is the `initial_porosity`, which holds at and above the `reference_depth` z₀, and z_c is the
    `cementation_depth`. Depths are in m, and the `compaction_rate` c and `cementation_rate` k in
    1/m. All broadcast, and the result stops at zero.
    Source: Athy (1930); Ramm and Bjørlykke (1994).
    """
    check_range("initial_porosity", initial_porosity, 0.0, 1.0, FRACTION)
    check_range("compaction_rate", compaction_rate, 0.0, 0.01, "1/m, not 1/km")
    check_range("cementation_rate", cementation_rate, 0.0, 0.01, "1/m, not 1/km")
    depth, top, onset, initial, compaction, cementation = aligned(
        *(depth, reference_depth, cementation_depth),
        *(initial_porosity, compaction_rate, cementation_rate),
    )
    check_range("cementation_depth − reference_depth", onset - top, 0.0, math.inf, "m, downwards")
    burial = clip(jnp.minimum(depth, onset) - top, 0.0, math.inf)
    cement = cementation * jnp.maximum(depth - onset, 0)
    return clip(initial * jnp.exp(-compaction * burial) - cement, 0.0, 1.0)
