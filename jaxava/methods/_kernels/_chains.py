"""A kernel on the chain driver, one chunk at a time."""

import contextlib
import threading
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.methods._chains import CHUNK, Chains
from jaxava.methods._kernels._recipe import Recipe
from jaxava.samplers import Diagnostics, Kernel, ModelTarget, Target
from jaxava.samplers._driver import advance
from jaxava.samplers._foreign import adopt
from jaxava.samplers._sample import (
    for_each_draw,
    kernel_step,
    report_of,
    start_states,
    tallied_step,
)
from jaxava.samplers._target import check_starts

# NumPyro keeps its effect handlers on one stack for all threads, so only one may trace at a time.
_TRACING = threading.Lock()
_NUMPYRO_GROUP = 4
_REPORTED = ("swap_rate", "round_trips", "barrier")


class KernelChains(Chains):
    """Our kernels move all chains as one population. Under NumPyro's, each chain is its own.

    Args:
        read: ``read(key, position)`` is what `advance` returns of each draw.
    """

    def __init__(
        self,
        recipe: Recipe,
        target: Target,
        read: Callable[[Array, Any], Any],
        count: int,
        threads: int | None,
    ) -> None:
        self.warmup, self.max_iterations = recipe.warmup, recipe.max_iterations
        self.thin = recipe.thin
        self._kernel, self._target, self._read = recipe.kernel, target, read
        self.count, self._threads = count, threads
        self._iterations, self._totals = 0, np.zeros(len(Diagnostics._fields))

    def warm_up(self, key: Array, iterations: int, tick: Callable[[int], None]) -> None:
        start_key, first_key, key = jax.random.split(key, 3)
        with _TRACING:
            self._start(start_key, iterations)
            self.advance(first_key, 1, 1)
        tick(1)
        stride = CHUNK * self.thin
        for done in range(1, iterations, stride):
            steps = min(stride, iterations - done)
            self._drive(jax.random.fold_in(key, done), 1, steps)
            tick(done + steps)
        self._iterations, self._totals = 0, 0 * self._totals

    def advance(self, key: Array, draws: int, thin: int) -> Any:
        drive_key, read_key = jax.random.split(key)
        positions = self._drive(drive_key, draws, thin)
        numbers = np.arange(self.count * draws).reshape(-1, draws)
        read = eqx.Partial(_read_numbered, self._read, read_key)
        return for_each_draw(read, (numbers, positions))

    def statistics(self) -> dict[str, float]:
        figures = dict(zip(Diagnostics._fields, self._totals.tolist(), strict=True))
        figures["acceptance"] /= self.count * self._iterations
        if isinstance(self._kernel, Kernel):
            report = jax.device_get(report_of(self._kernel, self._carry[0].tuning))
            for name in _REPORTED:
                if name in report and np.isfinite(report[name]).any():
                    figures[name] = float(np.nanmean(report[name]))
        return figures

    def _start(self, key: Array, warmup: int) -> None:
        kernel, target, count = self._kernel, self._target, self.count
        if isinstance(kernel, Kernel):
            states = start_states(kernel, target, key, None, count, 1, jnp.asarray(warmup))
            check_starts(states.chains)
            self._step: tuple = kernel_step, (kernel, target)
            shape = 1, count
        else:
            states = _start_numpyro(key, kernel, target, count, warmup)
            self._step, shape = (_step_numpyro, (kernel, target, warmup)), (count, 1)
        self._carry = states, Diagnostics.of(np.zeros(shape)), np.zeros(shape[0], np.int32)

    def _drive(self, key: Array, draws: int, thin: int) -> Any:
        """The positions, by chain and draw."""
        self._carry, (positions, tallies) = advance(
            tallied_step,
            key,
            self._carry,
            (*self._step, np.array(thin, np.int32)),
            draws=draws,
            thin=thin,
            capacity=CHUNK,
            group_size=_NUMPYRO_GROUP,
            threads=self._threads,
        )
        self._iterations += draws * thin
        self._totals += [tally.sum(dtype=float) for tally in tallies]
        return jax.tree.map(
            lambda x: x.swapaxes(1, 2).reshape(self.count, draws, *x.shape[3:]), positions
        )


def _read_numbered(read: Callable[[Array, Any], Any], key: Array, draw: tuple[Array, Any]) -> Any:
    return read(jax.random.fold_in(key, draw[0]), draw[1])


def _adopt_copy(key: Array, kernel: Any, target: Any, count: int, warmup: int) -> tuple:
    """NumPyro's kernels write closures into themselves, which the caller's must be spared."""
    assert isinstance(target, ModelTarget)
    with contextlib.suppress(NotImplementedError):
        kernel = kernel.wrap_model(lambda model: model)
    return adopt(kernel, target, key, count, warmup)


@eqx.filter_jit
def _start_numpyro(key: Array, kernel: Any, target: Target, count: int, warmup: int) -> Any:
    return _adopt_copy(key, kernel, target, count, warmup)[1]


def _step_numpyro(key: Array, state: Any, context: tuple[Any, Target, int]) -> tuple[Any, Any]:
    """Initialising while tracing makes the data an argument; XLA drops the unused start."""
    kernel, target, warmup = context
    return _adopt_copy(key, kernel, target, 1, warmup)[0](key, state, None)
