"""Sample for a given CPU time."""

import time
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxava._progress import Progress
from jaxava.methods._engine._chains import Chains
from jaxava.methods._engine._loop import FEWEST_DRAWS, Budget, ChainLoop, Verdict
from jaxava.methods._engine._thinned import ThinnedDraws

# Thinning understates a fast sampler's ESS, so it waits until the draws hold this many values.
_MOST_VALUES = 10_000_000
_DRAWS_KEPT = 1000, 50_000


class TimedRun(NamedTuple):
    """Draws by chain and draw, `thin` iterations apart, and the CPU seconds of each phase."""

    draws: Any
    thin: int
    iterations: int
    statistics: dict[str, float]
    exchanged_states: bool
    compile_seconds: float
    warmup_seconds: float
    sampling_seconds: float


def run_for(chains: Chains, key: Array, warmup: int, cpu_seconds: float, values: int) -> TimedRun:
    """Warm up, then sample until the time is spent. One draw holds so many `values`."""
    began, stages = time.process_time(), []

    def time_stage(at: Progress) -> None:
        if at.note == "warm-up":
            stages.append((at.done, time.process_time()))

    def until_spent(loop: ChainLoop, is_last: bool) -> Verdict:
        pace = max(loop.spent.cpu, 1e-6) * draws.thin / draws.iterations
        count = round(min((cpu_seconds - loop.spent.cpu) / pace, chains.capacity))
        return Verdict(draws.iterations + count * draws.thin if count > 0 else None)

    most = int(np.clip(_MOST_VALUES // (values * chains.count), *_DRAWS_KEPT))
    draws = ThinnedDraws(lambda chunk: chunk, most, chains.thin)
    warmup_key, key = jax.random.split(key)
    budget = Budget(warmup, FEWEST_DRAWS * chains.thin)
    loop = ChainLoop(chains, draws, budget, (warmup_key, warmup_key, key))
    loop.run(until_spent, time_stage)
    # Compilation ends with the first stage of warm-up, whose share is taken at the later pace.
    (first, first_time), (last, last_time) = stages[0], stages[-1]
    warming = min((last_time - first_time) * last / max(last - first, 1), last_time - began)
    return TimedRun(
        draws=draws.arrays(),
        thin=draws.thin,
        iterations=draws.iterations,
        statistics=loop.statistics,
        exchanged_states=chains.are_coupled(loop.statistics),
        compile_seconds=last_time - began - warming,
        warmup_seconds=warming,
        sampling_seconds=loop.spent.cpu,
    )
