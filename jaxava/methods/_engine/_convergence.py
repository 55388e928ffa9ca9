"""How long chains run and which of their draws are kept, for traces and maps alike."""

from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpy as np
import xarray as xr

from jaxava._checks import check_count
from jaxava._errors import InputError
from jaxava._progress import Progress, Reporter
from jaxava.methods._engine._chains import Chains
from jaxava.methods._engine._loop import FEWEST_DRAWS, Budget, ChainLoop, DrawRecord, Spent, Verdict

_PREFIX = "draws/"
_LEAST = {"chains": 2, "warmup": 8, "max_iterations": FEWEST_DRAWS, "draws": 1}


class ThinnedDraws(DrawRecord):
    """When there are more than `most` draws of each chain, every other one is dropped.

    Args:
        describe: turns a chunk into what is kept of it, by chain and draw. A checkpoint needs that
            to be a dictionary of arrays.
    """

    def __init__(self, describe: Callable[[Any], Any], most: int, thin: int) -> None:
        self._describe, self._most, self.thin = describe, most, thin
        self._parts: list[Any] = []

    def add(self, draws: Any) -> None:
        self._parts.append(self._describe(draws))
        count = jax.tree.leaves(draws)[0].shape[1]
        self.count += count
        self.iterations += count * self.thin
        if self.count > self._most:
            kept = slice((self.count - 1) % 2, None, 2)
            self._parts = [jax.tree.map(lambda x: x[:, kept].copy(), self.arrays())]
            self.count, self.thin = (self.count + 1) // 2, 2 * self.thin

    def arrays(self) -> Any:
        """All that is kept, by chain and draw."""
        if len(self._parts) > 1:
            self._parts = [jax.tree.map(lambda *parts: np.concatenate(parts, 1), *self._parts)]
        return self._parts[0] if self._parts else {}

    def to_arrays(self, goal: int, spent: Spent) -> dict[str, Any]:
        arrays = {_PREFIX + name: values for name, values in self.arrays().items()}
        counts = [self.thin, self.count, self.iterations]
        return arrays | {"counts": counts, "goal": goal, "seconds": [spent.wall, spent.cpu]}

    def restore(self, stored: Mapping[str, np.ndarray]) -> tuple[int, Spent]:
        self.thin, self.count, self.iterations = stored["counts"].tolist()
        kept = {k.removeprefix(_PREFIX): x for k, x in stored.items() if k.startswith(_PREFIX)}
        self._parts = [kept] if kept else []
        return int(stored["goal"]), Spent(*stored["seconds"].tolist())


def check_lengths(options: Any) -> None:
    """Refuse the options of an MCMC method that no run could meet."""
    for name, least in _LEAST.items():
        if getattr(options, name) is not None:
            check_count(name, getattr(options, name), least)
    if not options.rhat > 1:
        raise InputError(f"rhat must lie above 1, such as {type(options).rhat}; got {options.rhat}")
    for name in "ess", "max_seconds":
        if getattr(options, name) is not None and not getattr(options, name) > 0:
            raise InputError(f"{name} must be positive; got {getattr(options, name)}")


def budget_of(options: Any, chains: Chains, fewest_draws: int) -> tuple[Budget, int]:
    """The options' budget, with the sampler's own numbers for defaults, and the first thinning."""
    most = options.max_iterations or chains.max_iterations
    thin = min(chains.thin, max(most // FEWEST_DRAWS, 1))
    first_goal = max(fewest_draws, options.draws or 0) * chains.thin
    seconds = options.max_seconds or np.inf
    return Budget(options.warmup or chains.warmup, first_goal, most, seconds), thin


def shortfall_of(options: Any, rhat: Any, ess: Any) -> Any:
    """About how many times longer the chains should be. At 1 or below, they have converged."""
    return np.maximum(options.ess / np.maximum(ess, 1e-9), (rhat - 1) / (options.rhat - 1))


def conclude(options: Any, loop: ChainLoop, verdict: Verdict, report: Reporter) -> dict[str, Any]:
    """Report the last verdict, and return the figures of the run for a result's summary."""
    converged = verdict.goal is None
    report(Progress(1, 1, f"{'converged' if converged else 'NOT CONVERGED'}: {verdict.note}"))
    figures = {"converged": converged, "iterations": loop.record.iterations}
    if options.max_seconds is not None:
        figures["out_of_time"] = not converged and loop.draws_left >= 1
    return figures | {"thin": loop.record.thin} | loop.statistics


def spent_budget(summary: xr.Dataset) -> str:
    """The option that stopped the chains which did not converge, or both."""
    timed_out = summary.get("out_of_time", xr.DataArray(False))
    names = {"max_iterations": ~summary["converged"] & ~timed_out, "max_seconds": timed_out}
    return " and ".join(name for name, where in names.items() if where.any()) or "max_iterations"
