"""How many steps a Hamiltonian trajectory takes."""

from abc import abstractmethod
from dataclasses import KW_ONLY
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PRNGKeyArray, PyTree

from jaxava._checks import check_count, check_fraction
from jaxava.samplers._step_size import recent_average


class Leg(NamedTuple):
    """The trajectories of one warm-up step, in whitened coordinates if the metric is a `Gaussian`.

    `end` and `velocity` are those proposed. `weight` is the acceptance probability, and zero for
    hot chains. `step_size` is the coldest chains' geometric mean.
    """

    start: Float[Array, "chain size"]
    end: Float[Array, "chain size"]
    velocity: Float[Array, "chain size"]
    weight: Float[Array, " chain"]
    step_size: Float[Array, ""]
    steps: Array


class Trajectory(eqx.Module):
    """A rule for the number of steps, which all chains share so that none waits for another."""

    def prepare(self, vector: Float[Array, " size"]) -> PyTree:
        """The first tuning for positions like `vector`, to which a new metric returns it."""
        return ()

    @abstractmethod
    def count(self, key: PRNGKeyArray, tuning: PyTree, step_size: Array, warming: Array) -> Array:
        """The steps of the next trajectory."""

    def update(self, tuning: PyTree, leg: Leg) -> PyTree:
        """Learn from one step of warm-up."""
        return tuning


class FixedSteps(Trajectory):
    """`steps` on average, drawn uniformly within the fraction `jitter` of it against resonance."""

    steps: int = 8
    _: KW_ONLY
    jitter: float = 0.5

    def __check_init__(self) -> None:
        check_count("steps", self.steps)
        check_fraction("jitter", self.jitter, closed=True)

    def count(self, key: PRNGKeyArray, tuning: PyTree, step_size: Array, warming: Array) -> Array:
        spread = min(int(self.jitter * self.steps), self.steps - 1)
        if spread == 0:
            return jnp.asarray(self.steps)
        return jax.random.randint(key, (), self.steps - spread, self.steps + spread + 1)


class _Length(NamedTuple):
    log_time: Array
    log_average: Array
    square: Array
    centre: Array
    updates: Array


class AdaptedLength(Trajectory):
    """Integrate for a time uniform in (0, T), tuning T across the chains in warm-up.

    T climbs the ChEES criterion of Hoffman, Radul and Sountsov, E[(‖x′ − m‖² − ‖x − m‖²)²],
    m being the posterior mean.

    Args:
        max_steps: the most steps that a trajectory takes.
    """

    _: KW_ONLY
    max_steps: int = 256

    def __check_init__(self) -> None:
        check_count("max_steps", self.max_steps)

    def prepare(self, vector: Float[Array, " size"]) -> _Length:
        zero = jnp.zeros((), vector.dtype)
        # A time of two is near the best under a metric that fits.
        log_time = jnp.log(zero + 2)
        return _Length(log_time, log_time, zero, jnp.zeros_like(vector), zero)

    def count(self, key: PRNGKeyArray, tuning: _Length, step_size: Array, warming: Array) -> Array:
        time = jnp.exp(jnp.where(warming, tuning.log_time, tuning.log_average))
        # The floor keeps the count random, as a fixed one can resonate with the target.
        most = jnp.clip(time / step_size, min(1.5, self.max_steps), self.max_steps)
        return 1 + jnp.floor(jax.random.uniform(key) * most).astype(jnp.int32)

    def update(self, tuning: _Length, leg: Leg) -> _Length:
        updates = tuning.updates + 1
        used = leg.weight > 0
        rate = jnp.maximum(1 / updates, 0.05)
        offset = jnp.where(used[:, None], leg.start - tuning.centre[None], 0)
        centre = tuning.centre + rate * offset.sum(0) / jnp.maximum(used.sum(), 1)

        start, end = leg.start - centre[None], leg.end - centre[None]
        change = jnp.sum(end**2 - start**2, 1) * jnp.sum(end * leg.velocity, 1)
        slope = leg.steps * leg.step_size * jnp.sum(jnp.where(used, leg.weight * change, 0))
        slope = jnp.where(jnp.isfinite(slope**2), slope, 0)
        square = tuning.square + rate * (slope**2 - tuning.square)
        climb = 0.05 * slope / jnp.sqrt(jnp.where(square > 0, square, 1))

        # Beyond either limit the time no longer acts on the count, and would drift for good.
        most = jnp.exp(tuning.log_time) / leg.step_size
        blocked = jnp.where(climb > 0, most >= self.max_steps, most <= 1.5)
        log_time = tuning.log_time + jnp.where(blocked, 0, climb)
        average = recent_average(tuning.log_average, log_time, tuning.updates)
        return _Length(log_time, average, square, centre, updates)
