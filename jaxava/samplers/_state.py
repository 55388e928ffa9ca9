"""What a kernel carries from step to step."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, PyTree

from jaxava.samplers._target import Chain


class Clock(NamedTuple):
    """Steps made so far, and the number of them that are warm-up."""

    iteration: Array
    warmup: Array

    @property
    def warming(self) -> Array:
        """Whether the present step may tune."""
        return self.iteration < self.warmup

    def window(self, ends: tuple[float, ...]) -> Array:
        """How many of these fractions of the warm-up have passed."""
        return jnp.sum(self.iteration >= jnp.asarray(ends) * self.warmup, dtype=jnp.int32)


class State(NamedTuple):
    """A population of chains, whatever its kernel remembers, and the time."""

    chains: Chain
    tuning: PyTree
    clock: Clock
