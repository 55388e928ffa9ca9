"""Tune a step size to an acceptance rate."""

import math
from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from jaxava.samplers._target import Clock

# Keeps a step and its square finite in single precision where the rate cannot be reached.
_LOG_LIMIT = 35.0


class StepSize(NamedTuple):
    """A Robbins-Monro search for a step size, or for an array of them.

    The gain falls only when the error changes sign (Kesten's rule), so a first guess that is wrong
    by orders of magnitude costs tens of steps. After warm-up the step is an average of the search.
    """

    log_size: Array
    log_average: Array
    updates: Array
    crossings: Array
    error: Array

    @classmethod
    def start(cls, size: ArrayLike, shape: tuple[int, ...] = ()) -> "StepSize":
        """A search from a first guess."""
        log_size = jnp.log(jnp.broadcast_to(jnp.asarray(size, float), shape or jnp.shape(size)))
        zeros = jnp.zeros_like(log_size)
        return cls(log_size, log_size, zeros, zeros, zeros)

    @property
    def tuned(self) -> Array:
        """The step that sampling uses."""
        return jnp.exp(self.log_average)

    def size(self, clock: Clock) -> Array:
        """The step to take now."""
        return jnp.exp(jnp.where(clock.warming, self.log_size, self.log_average))

    def update(
        self, acceptance: Array, goal: float, active: ArrayLike, *, longest: float = math.inf
    ) -> "StepSize":
        """Steer toward the acceptance rate `goal` where `active`, as `clock.warming` is.

        `acceptance` is the last step's probability, and the size stops at `longest`.
        """
        error = acceptance - goal
        crossings = self.crossings + (error * self.error < 0)
        log_size = jnp.clip(
            self.log_size + error / (1 + crossings) ** 0.6,
            -_LOG_LIMIT,
            min(math.log(longest), _LOG_LIMIT),
        )
        average = recent_average(self.log_average, log_size, self.updates)
        updated = (log_size, average, self.updates + 1, crossings, error)
        return StepSize(*(jnp.where(active, *pair) for pair in zip(updated, self, strict=True)))


def recent_average(average: Array, value: Array, count: Array) -> Array:
    """Add a value to an average of `count` others, weighting each by about its index cubed."""
    return average + 4 / (count + 4) * (value - average)
