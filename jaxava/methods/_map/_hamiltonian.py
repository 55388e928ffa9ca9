"""The default sampler of a map of one facies: Hamiltonian Monte Carlo on the white coordinates."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.methods._map._chains import State
from jaxava.methods._map._density import WhiteDensity
from jaxava.methods._map._metric import (
    BlockMetric,
    fit_metric,
    mean_curvature,
    spread_ratios,
    strongest,
)
from jaxava.methods._map._white_chains import WhiteChain, WhiteChains
from jaxava.samplers._diagnostics import acceptance_probability

_ACCEPTANCE = 0.8
_MOST_STEPS = 400
# The likelihood's weight rises to 1 over this share of the warm-up.
_ANNEALING = 0.5
_POSITIONS = 12
# The share of the earlier stages in the curvature, once the likelihood has some weight.
_MEMORY = 0.65
_DURATIONS = 1.6, 30.0
_METRIC = ("diagonal", "chosen", "factor", "inverse")


class _Setting(NamedTuple):
    density: WhiteDensity
    metric: BlockMetric
    weight: Array
    duration: Array
    warming: Array


class HamiltonianChains(WhiteChains):
    """Each stage of the warm-up fits a metric and a trajectory's duration, and then the step size.

    The duration is the time that the slowest places need to cross their spread. Where gas and oil
    trade off, that is ten or more times what the rest of the map needs.
    """

    warmup = 200
    max_iterations = 2000

    def start(self, key: Array) -> State:
        key, probe_key, seen_key = jax.random.split(key, 3)
        seen = jax.random.normal(seen_key, (self.count * _POSITIONS, self.density.size))
        precision = strongest(
            probe_key, self.density, np.asarray(mean_curvature(self.density, seen))
        )
        # With this weight the data narrow no mode of the prior more than a few times.
        tuning = {"duration": _DURATIONS[0], "first_weight": 20 / max(precision, 200)}
        return super().start(key) | tuning | {"seen": seen}

    def warm_up(self, key: Array, state: State, done: int, total: int) -> tuple[State, int]:
        end = self.stage_end(done, total)
        weight = float(state["first_weight"]) ** max(1 - end / total / _ANNEALING, 0)
        key, fit_key = jax.random.split(key)
        state = state | self._fit(fit_key, state, weight, done / total)
        chains, setting, parts = self.chains_of(state), self._setting(state, weight, True), []
        for first in range(done, end, self.capacity):
            chunk_key, draws = jax.random.fold_in(key, first), min(end - first, self.capacity)
            chains, whites = self.run(_step, chunk_key, chains, setting, draws, 1)
            parts.append(whites)
        kept = np.linspace((end - done) // 4, end - done - 1, _POSITIONS).astype(int)
        seen = np.concatenate(parts, axis=1)[:, kept].reshape(-1, self.density.size)
        return self.tuned(state, chains) | {"seen": seen}, end

    def advance(
        self, key: Array, state: State, draws: int, thin: int
    ) -> tuple[State, None, np.ndarray]:
        setting = self._setting(state, 1.0, False)
        return self.drawn(state, *self.run(_step, key, self.chains_of(state), setting, draws, thin))

    def statistics(self, state: State) -> dict[str, float]:
        return super().statistics(state) | {"duration": float(state["duration"])}

    def metric(self, state: State) -> BlockMetric:
        return BlockMetric(*(jnp.asarray(state[name]) for name in _METRIC))

    def _fit(self, key: Array, state: State, weight: float, progress: float) -> State:
        """The metric and the duration that suit the positions of the last stage."""
        seen, (metric_key, speed_key) = np.asarray(state["seen"]), jax.random.split(key)
        curvature = np.asarray(mean_curvature(self.density, seen))
        if progress > 0.6 * _ANNEALING:
            curvature = curvature + _MEMORY * (state["curvature"] - curvature)
        metric = fit_metric(metric_key, self.density, weight * curvature)
        duration = float(state["duration"])
        if progress > 0:
            ratios = np.asarray(spread_ratios(speed_key, self.density, metric, seen))
            # Where the metric fits, noise alone makes this quantile about 1.4, and a quarter turn
            # is enough. A second mode may go unvisited for a stage, so the duration falls slowly.
            duration = max(3.5 * (float(np.quantile(ratios, 0.999)) - 0.9), 0.9 * duration)
        parts = {name: getattr(metric, name) for name in _METRIC}
        return parts | {"curvature": curvature, "duration": np.clip(duration, *_DURATIONS)}

    def _setting(self, state: State, weight: float, warming: bool) -> _Setting:
        share, duration = (jnp.asarray(x, float) for x in (weight, state["duration"]))
        return _Setting(self.density, self.metric(state), share, duration, jnp.asarray(warming))


def _step(key: Array, chain: WhiteChain, setting: _Setting) -> tuple[WhiteChain, Array]:
    density, metric, weight = setting.density, setting.metric, setting.weight
    momentum_key, chance_key = jax.random.split(key)
    stretch, jitter, caution, chance = jax.random.uniform(chance_key, (4,))
    tuned = jnp.exp(jnp.where(setting.warming, chain.step.log_size, chain.step.log_average))
    size = tuned * (0.75 + 0.5 * jitter)
    steps = jnp.clip(setting.duration * (0.5 + stretch) / size + 0.5, 1, _MOST_STEPS).astype(int)
    # An occasional short step frees a chain from a place that is stiffer than the metric knows.
    size = jnp.where(caution < 0.08, size / 4, size)

    def leapfrog(_: Array, phase: tuple[Array, Array]) -> tuple[Array, Array]:
        white, momentum = phase
        momentum += size * (weight * density.force(white) - white)
        return white + size * metric.velocity(momentum), momentum

    def energy(phase: tuple[Array, Array]) -> Array:
        white, momentum = phase
        square = jnp.dot(white, white, precision="highest")
        return metric.kinetic_energy(momentum) + square / 2 - weight * density.log_likelihood(white)

    # Drifting first and last, the trajectory needs no gradient at either end.
    first = metric.draw_momentum(momentum_key)
    start = chain.white + size / 2 * metric.velocity(first)
    beyond, last = jax.lax.fori_loop(0, steps, leapfrog, (start, first))
    end = beyond - size / 2 * metric.velocity(last)
    before, after = jax.lax.map(energy, (jnp.stack([chain.white, end]), jnp.stack([first, last])))
    acceptance = acceptance_probability(before - after, jnp.isfinite(after))
    white = jnp.where(chance < acceptance, end, chain.white)
    step = chain.step.update(acceptance, _ACCEPTANCE, setting.warming, longest=1.0)
    return WhiteChain(white, step, chain.totals + jnp.stack([1, acceptance, steps])), white
