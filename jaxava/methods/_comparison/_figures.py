"""One timed run: sampling for a given CPU time, and the figures of its draws."""

import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np
import xarray as xr
from jax import Array

from jaxava._errors import InputError
from jaxava._progress import Progress
from jaxava.methods._engine._chains import Chains
from jaxava.methods._engine._convergence import ThinnedDraws
from jaxava.methods._engine._loop import FEWEST_DRAWS, Budget, ChainLoop, Verdict
from jaxava.results import autocorrelation, rhat_and_ess
from jaxava.results._internal import UNCERTAIN, joint_ess

# Thinning understates a fast sampler's ESS, so it waits until the draws hold this many values.
_MOST_VALUES = 10_000_000
_DRAWS_KEPT = 1000, 50_000
_CHECKPOINTS = 8
_LAGS = 60

Reference = dict[str, tuple[np.ndarray, np.ndarray]]
FACIES = "facies_probability"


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


def check_reference(reference: Mapping[Any, Any], shapes: dict[str, tuple[int, ...]]) -> Reference:
    """The mean, and the unit of error, of each watched quantity that the reference has."""
    if not isinstance(reference, Mapping):
        raise InputError(
            f"reference is a {type(reference).__name__}; give a dictionary or a summary"
        )
    known = {}
    for name, shape in shapes.items():
        keys = [FACIES] if name == FACIES else [f"{name}_mean", f"{name}_std"]
        if keys[0] not in reference:
            continue
        for key in keys:
            if key not in reference or np.shape(reference[key]) != shape:
                raise InputError(f"the reference needs {key!r} of shape {shape}")
        mean, *std = (np.asarray(reference[key], float) for key in keys)
        known[name] = mean, std[0] if std else np.ones(shape)
    if not known:
        raise InputError(
            f"the reference has none of the quantities {', '.join(shapes)}; give, for one of them, "
            "<quantity>_mean and <quantity>_std"
        )
    return known


def measure(run: TimedRun, quantities: dict[str, np.ndarray], reference: Reference) -> xr.Dataset:
    """One sampler's row of the table, and its curves."""
    columns = _columns(quantities)
    rhats, sizes = rhat_and_ess(columns)
    if run.exchanged_states:
        sizes = np.fmin(sizes, joint_ess(columns))
    # Draws that are not finite, or that never moved, have not converged.
    sound = np.isfinite(sizes).any() and np.isfinite(columns).all()
    worst, median = (np.nanmin(sizes), np.nanmedian(sizes)) if sound else (0.0, 0.0)
    gradients = run.statistics.get("gradients") or np.nan
    errors = {name: _error(quantities[name], *known) for name, known in reference.items()}
    figures = {
        "rhat_max": np.nanmax(rhats) if sound else np.inf,
        "ess_min": worst,
        "ess_min_per_second": worst / run.sampling_seconds,
        "ess_median_per_second": median / run.sampling_seconds,
        "ess_min_per_gradient": worst / gradients,
        "ess_median_per_gradient": median / gradients,
        "acceptance": run.statistics.get("acceptance", np.nan),
        "facies_error": errors.pop(FACIES, np.nan),
        "mean_error": max(errors.values(), default=np.nan),
        "chains": len(columns),
        "iterations": run.iterations,
        "sampling_seconds": run.sampling_seconds,
        "warmup_seconds": run.warmup_seconds,
        "compile_seconds": run.compile_seconds,
    }
    count = columns.shape[1]
    lengths = np.geomspace(min(10, count), count, _CHECKPOINTS).round().astype(int)
    earlier = [np.fmax.reduce(rhat_and_ess(columns[:, :n])[0]) for n in lengths[:-1]]
    lags = np.geomspace(1, count // 2, _LAGS).round().astype(int)
    slowest = columns[..., np.nanargmin(sizes) if sound else 0]
    curves = {
        "checkpoint_iterations": ("checkpoint", lengths * run.thin),
        "checkpoint_rhat": ("checkpoint", [*earlier, figures["rhat_max"]]),
        "lag_iterations": ("lag", lags * run.thin),
        "autocorrelation_slowest": ("lag", autocorrelation(slowest, lags=count)[lags]),
    }
    return xr.Dataset(figures | curves)


def _columns(quantities: dict[str, np.ndarray]) -> np.ndarray:
    """``[chain, draw, watched value]``."""
    parts = {name: x.reshape(*x.shape[:2], -1) for name, x in quantities.items()}
    if FACIES in parts:
        uncertain = abs(parts[FACIES].mean(axis=(0, 1)) - 0.5) < 0.5 - UNCERTAIN
        parts[FACIES] = parts[FACIES][..., uncertain]
    return np.dstack(list(parts.values()))


def _error(draws: np.ndarray, mean: np.ndarray, unit: np.ndarray) -> float:
    gaps = abs(draws.mean(axis=(0, 1), dtype=float) - mean)
    return float(np.max(gaps / np.where(unit > 0, unit, np.inf)))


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
