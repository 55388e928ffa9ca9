"""Sample for a given CPU time."""

import time
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxava.methods._chains import CHUNK, Chains

_FEWEST_DRAWS = 4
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


def run_for(chains: Chains, key: Array, warmup: int, cpu_seconds: float) -> TimedRun:
    """Warm up, then sample until the time is spent."""
    warmup_key, key = jax.random.split(key)
    began, ticks = time.process_time(), []
    chains.warm_up(warmup_key, warmup, lambda done: ticks.append((done, time.process_time())))
    # Compilation ends with the first stretch of warm-up, whose share is taken at the later pace.
    (first, first_time), (last, last_time) = ticks[0], ticks[-1]
    warming = min((last_time - first_time) * last / max(last - first, 1), last_time - began)

    parts: list[Any] = []
    start, thin, kept, iterations, count = time.process_time(), chains.thin, 0, 0, _FEWEST_DRAWS
    while count > 0:
        parts.append(chains.advance(jax.random.fold_in(key, iterations), count, thin))
        kept, iterations = kept + count, iterations + count * thin
        values = sum(leaf[:, 0].size for leaf in jax.tree.leaves(parts[-1]))
        if kept > np.clip(_MOST_VALUES // values, *_DRAWS_KEPT):
            parts = [_joined(parts, slice((kept - 1) % 2, None, 2))]
            kept, thin = (kept + 1) // 2, 2 * thin
        spent = time.process_time() - start
        affordable = (cpu_seconds - spent) * iterations / (max(spent, 1e-6) * thin)
        count = round(min(affordable, CHUNK))
    compiling = start - began - warming
    draws = _joined(parts, slice(None))
    return TimedRun(
        draws,
        thin,
        iterations,
        chains.statistics(),
        chains.exchange_states,
        compiling,
        warming,
        spent,
    )


def _joined(parts: list[Any], kept: slice) -> Any:
    return jax.tree.map(lambda *chunks: np.concatenate(chunks, axis=1)[:, kept].copy(), *parts)
