"""What every step reports."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike


class Diagnostics(NamedTuple):
    """One step of one chain, or of each chain along a leading axis.

    Attributes:
        acceptance: the probability with which the proposal was accepted.
        non_finite: proposals rejected because their density or energy was not finite.
        densities: evaluations of the density alone.
        gradients: evaluations of the density with its gradient.
    """

    acceptance: Array
    non_finite: Array
    densities: Array
    gradients: Array

    @classmethod
    def of(
        cls,
        acceptance: ArrayLike,
        *,
        non_finite: ArrayLike = 0,
        densities: ArrayLike = 0,
        gradients: ArrayLike = 0,
    ) -> "Diagnostics":
        """Diagnostics in the dtypes that all kernels share, with counts shaped as `acceptance`."""
        acceptance = jnp.asarray(acceptance, float)
        counts = (jnp.asarray(count, jnp.int32) for count in (non_finite, densities, gradients))
        return cls(acceptance, *(jnp.broadcast_to(count, acceptance.shape) for count in counts))


def acceptance_probability(log_ratio: Array, finite: Array) -> Array:
    """min(1, exp(log_ratio)), and zero where the proposal or the ratio is not a number."""
    return jnp.where(finite & ~jnp.isnan(log_ratio), jnp.exp(jnp.minimum(log_ratio, 0.0)), 0.0)
