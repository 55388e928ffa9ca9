"""Random walks that learn their covariance from their own past."""

from dataclasses import KW_ONLY
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, PRNGKeyArray

from jaxava._checks import check_count
from jaxava.samplers._diagnostics import Diagnostics
from jaxava.samplers._kernel import ChainKernel
from jaxava.samplers._linalg import cholesky
from jaxava.samplers._metric import Gaussian
from jaxava.samplers._random_walk import Delayed, Walk, optimal_step
from jaxava.samplers._step_size import StepSize
from jaxava.samplers._target import Chain, Clock, Target, fitted_gaussian
from jaxava.samplers._trees import flatten, select

_REFACTOR_EVERY = 20
_RELATIVE_NUGGET = 1e-5


class _History(NamedTuple):
    mean: Array
    covariance: Array
    factor: Array
    step: StepSize
    steps: Array


class _AdaptiveWalk(Walk, ChainKernel):
    _: KW_ONLY
    delay: int = 100

    def __check_init__(self) -> None:
        check_count("delay", self.delay)

    def prepare_chain(self, key: PRNGKeyArray, target: Target, chain: Chain) -> _History:
        vector = flatten(chain.position)[0]
        first = fitted_gaussian(self.covariance, target, vector)
        factor = first.scale if first.dense else jnp.diag(first.scale)
        covariance = jnp.matmul(factor, factor.T, precision="highest")
        step = StepSize.start(optimal_step(vector.size))
        return _History(vector, covariance, factor, step, jnp.zeros((), jnp.int32))

    def move_chain(
        self, key: PRNGKeyArray, target: Target, chain: Chain, tuning: _History, clock: Clock
    ) -> tuple[Chain, _History, Diagnostics]:
        shape = Gaussian(tuning.mean, tuning.factor)
        # The search never ends here, and steering by its lagging average would make it swing.
        size = jnp.exp(tuning.step.log_size)
        chain, diagnostics, steered = self._jump(key, target, chain, shape, size)
        vector = flatten(chain.position)[0]
        learning = tuning.steps >= self.delay
        step = tuning.step.update(steered, self.acceptance, clock.warming | learning)
        tuning = tuning._replace(step=step, steps=tuning.steps + 1)
        tuning = select(learning, self._learn(tuning, vector), tuning)
        tuning = select(tuning.steps == self.delay, _rescale(tuning, vector), tuning)
        due = clock.iteration % _REFACTOR_EVERY == 0
        factor = jax.lax.cond(due, _factorise, lambda history: history.factor, tuning)
        return chain, tuning._replace(factor=factor), diagnostics

    def report(self, tuning: _History) -> dict[str, Array]:
        return {"step_size": jnp.exp(tuning.step.log_size), "covariance": tuning.covariance}

    @staticmethod
    def _learn(history: _History, vector: Array) -> _History:
        # Weights that grow with time forget the approach to the posterior. The offset keeps the
        # covariance from collapsing before the walk has crossed every direction.
        weight = (2 / (history.steps + 10 * vector.size)).astype(vector.dtype)
        deviation = vector - history.mean
        covariance = (1 - weight) * (history.covariance + weight * jnp.outer(deviation, deviation))
        return history._replace(mean=history.mean + weight * deviation, covariance=covariance)


def _rescale(history: _History, vector: Array) -> _History:
    """Move the scale found so far from the step into the covariance, which may be in any units."""
    step = optimal_step(vector.size)
    ratio = (history.step.tuned / step).astype(vector.dtype)
    covariance, factor = ratio**2 * history.covariance, ratio * history.factor
    return _History(vector, covariance, factor, StepSize.start(step), history.steps)


def _factorise(history: _History) -> Array:
    nugget = jnp.diag(_RELATIVE_NUGGET * jnp.diag(history.covariance))
    factor = cholesky(history.covariance + nugget)
    return jnp.where(jnp.isfinite(factor).all(), factor, history.factor)


class AdaptiveMetropolis(_AdaptiveWalk):
    """A random walk with the covariance of its own chain (Haario, Saksman and Tamminen).

    The covariance and the step size go on adapting after warm-up, by ever smaller amounts.

    Args:
        model, acceptance: as for `RandomWalk`.
        covariance: the first guess, as for `RandomWalk`.
        delay: steps before the covariance starts to adapt.
    """


class DRAM(Delayed, _AdaptiveWalk):
    """`AdaptiveMetropolis` with the second try of `DelayedRejection`, and the options of both."""
