"""The default sampler of a map of one facies: `HMC` under a Gauss-Newton metric."""

from dataclasses import KW_ONLY
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._rounding import ceil_div
from jaxava.methods._engine._kernel_chains import KernelState, Lengths
from jaxava.methods._map._one_facies._metric import (
    BlockMetric,
    fit_metric,
    mean_curvature,
    spread_ratios,
    strongest,
)
from jaxava.methods._map._one_facies._target import FieldChains
from jaxava.models._internal import MapPosterior
from jaxava.samplers import HMC, Clock, Dynamics, FixedSteps, Leapfrog, Phase, StepSize

_LENGTHS = Lengths(chains=4, warmup=200, max_iterations=2000)
_STAGES = 10
_FIRST_STEP = 0.1
_MOST_STEPS = 400
# The inverse temperature rises to 1 over this share of the warm-up.
_ANNEALING = 0.5
_POSITIONS = 12
# The share of the earlier stages in the curvature, once the likelihood has some weight.
_MEMORY = 0.65
_DURATIONS = 1.6, 30.0


class _GuidedLeapfrog(Leapfrog):
    """Evaluates the density at a trajectory's end alone. Its gradient is far cheaper here."""

    longest_step: ClassVar[float] = 1.0

    def step(self, dynamics: Dynamics, phase: Phase, step_size: Array) -> Phase:
        moved = super().step(dynamics, phase, step_size)
        return moved._replace(log_density=phase.log_density, aux=phase.aux)

    def _finish(self, dynamics: Dynamics, phase: Phase) -> Phase:
        log_density, chain = dynamics.log_density(phase.position)
        return phase._replace(log_density=log_density, aux=chain)


class _TimedHMC(HMC):
    """Trajectories of about one `duration`, in steps of jittered size."""

    _: KW_ONLY
    duration: Any

    def _steps(
        self, key: Array, sizes: Array, length: Any, typical: Array, clock: Clock
    ) -> tuple[Array, Array]:
        stretch, jitter, caution = jax.random.uniform(key, (3,))
        factor = 0.75 + 0.5 * jitter
        steps = jnp.clip(self.duration * (0.5 + stretch) / (factor * typical) + 0.5, 1, _MOST_STEPS)
        # An occasional short step frees a chain from a place that is stiffer than the metric knows.
        return sizes * jnp.where(caution < 0.08, factor / 4, factor), steps.astype(int)


class Geometry(NamedTuple):
    """What a stage of warm-up fits.

    Attributes:
        duration: the time that the slowest places need to cross their spread. Where gas and oil
            trade off, that is ten or more times what the rest of the map needs.
        curvature: of the likelihood in each cell, over the positions so far.
        first_inverse_temperature: at which the data narrow no mode more than a few times.
    """

    metric: BlockMetric
    duration: np.ndarray
    curvature: np.ndarray
    first_inverse_temperature: float


class HamiltonianChains(FieldChains):
    """Each stage of the warm-up tunes one step size for all chains, and then refits the rest."""

    def __init__(self, posterior: MapPosterior, count: int | None) -> None:
        super().__init__(None, _LENGTHS, posterior, count)

    def kernel(self, fitted: Geometry) -> HMC:
        parts: Any = {"integrator": _GuidedLeapfrog(), "trajectory": FixedSteps()}
        return _TimedHMC(metric=fitted.metric, duration=fitted.duration, **parts)

    def start(self, key: Array, warmup: int) -> KernelState:
        key, probe_key, seen_key = jax.random.split(jax.random.fold_in(key, 0), 3)
        seen = jax.random.normal(seen_key, (self.count * _POSITIONS, self.target.size))
        curvature = np.asarray(mean_curvature(self.target, seen))
        first = 20 / max(strongest(probe_key, self.target, curvature), 200)
        power = _inverse_temperature(first, 0, warmup)
        metric = fit_metric(probe_key, self.target, power * curvature)
        fitted = Geometry(metric, np.array(_DURATIONS[0]), curvature, first)
        return self._restarted(self.start_at(key, None, warmup, fitted), fitted, _FIRST_STEP, power)

    def warm_up(self, key: Array, state: Any, done: int, total: int) -> tuple[KernelState, int]:
        end, parts = _stage_end(done, total), []
        key, fit_key = jax.random.split(jax.random.fold_in(key, done + 1))
        for first in range(done, end, self.capacity):
            draws = min(end - first, self.capacity)
            state, positions = self.drive(jax.random.fold_in(key, first), state, draws, 1)
            parts.append(positions)
        fitted = state.fitted
        power = _inverse_temperature(fitted.first_inverse_temperature, end, total)
        if end < total:
            kept = np.linspace((end - done) // 4, end - done - 1, _POSITIONS).astype(int)
            seen = np.concatenate(parts, axis=1)[:, kept].reshape(-1, self.target.size)
            fitted = self._refit(fit_key, fitted, seen, power, end / total)
        step_size = np.exp(np.median(state.populations.tuning.step.log_average))
        return self._restarted(state, fitted, step_size, power), end

    def statistics(self, state: KernelState) -> dict[str, float]:
        return super().statistics(state) | {"duration": float(state.fitted.duration)}

    def _refit(
        self, key: Array, fitted: Geometry, seen: np.ndarray, power: float, progress: float
    ) -> Geometry:
        """The metric and the duration that suit the positions of the last stage."""
        metric_key, speed_key = jax.random.split(key)
        curvature = np.asarray(mean_curvature(self.target, seen))
        if progress > 0.6 * _ANNEALING:
            curvature = curvature + _MEMORY * (fitted.curvature - curvature)
        metric = fit_metric(metric_key, self.target, power * curvature)
        ratios = np.asarray(spread_ratios(speed_key, self.target, metric, seen))
        # Where the metric fits, noise alone makes this quantile about 1.4, and a quarter turn is
        # enough. A second mode may go unvisited for a stage, so the duration falls slowly.
        duration = max(3.5 * (float(np.quantile(ratios, 0.999)) - 0.9), 0.9 * fitted.duration)
        clipped = np.array(np.clip(duration, *_DURATIONS))
        return fitted._replace(metric=metric, duration=clipped, curvature=curvature)

    def _restarted(
        self, state: KernelState, fitted: Geometry, step_size: float, inverse_temperature: float
    ) -> KernelState:
        chains, tuning, clock = state.populations
        chains = chains._replace(beta=np.full(chains.beta.shape, inverse_temperature))
        tuning = tuning._replace(step=StepSize.start(step_size, chains.beta.shape))
        return KernelState(state.populations._make([chains, tuning, clock]), fitted)


def _stage_end(done: int, total: int) -> int:
    return min(done + ceil_div(total, _STAGES), total)


def _inverse_temperature(first: float, done: int, total: int) -> float:
    """Of the stage that follows so many iterations."""
    return float(first ** max(1 - _stage_end(done, total) / total / _ANNEALING, 0))
