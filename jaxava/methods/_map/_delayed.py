"""Delayed acceptance on a map: Hamiltonian sub-chains on the surrogate, judged by the function."""

from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._errors import InputError
from jaxava._rounding import ceil_div
from jaxava.methods._engine._chains import Chains
from jaxava.methods._engine._kernel_chains import KernelState
from jaxava.methods._map._one_facies._hamiltonian import HamiltonianChains
from jaxava.methods._map._one_facies._target import excess_energy
from jaxava.models import SurrogateResponse
from jaxava.models._internal import MapPosterior, Position
from jaxava.samplers import Metric
from jaxava.samplers._internal import DelayedMove, delayed_acceptance, hamiltonian_step

# The acceptance rates that the trajectories, and then the sub-chains, are tuned for.
_INNER_RATE, _OUTER_RATE = 0.8, 0.35
# A sub-chain's length counts the default sampler's trajectories. Below 1 it shortens the only one.
_LENGTHS = 1e-3, 2.0
_MOST_STEPS = 200
_STAGES = 3
# The surrogate's noise is widened by this many standard deviations of its error. Where the error is
# small that costs little, and elsewhere it keeps the exact posterior's tails within reach.
_CAUTION = 3


class Corrected(eqx.Module):
    """The surrogate's posterior with the whitened residuals ``softening (residuals − offset)``.

    The offset is a constant. One that varied with the properties would fit better where the chains
    have been, but would extrapolate, and could bar them from where they have not.

    Attributes:
        offset: the mean of the surrogate's whitened error, ``[attribute, row, column]``.
        softening: widens the noise where that error varies.
    """

    posterior: MapPosterior
    offset: Array
    softening: Array

    def properties(self, white: Array) -> Array:
        prior = self.posterior.prior
        return prior.to_properties(None, prior.colour(white.reshape(prior.white_shape)))

    def log_density(self, white: Array) -> Array:
        """Up to a constant, which keeps it small enough for single precision."""
        residuals = self.softening * (
            self.posterior.residuals(self.properties(white)) - self.offset
        )
        prior_energy = jnp.dot(white, white, precision="highest") / 2
        return -excess_energy(self.posterior, residuals) - prior_energy


class Discrepancy(NamedTuple):
    """The slow function against the surrogate, at one position.

    Attributes:
        log_weight: the exact log density less the corrected surrogate's; NaN if the function is.
        errors: the function less the uncorrected surrogate, whitened by the noise.
    """

    log_weight: float
    errors: np.ndarray


class _Setting(NamedTuple):
    density: Corrected
    metric: Metric
    step_size: Array
    duration: Array


class DelayedState(NamedTuple):
    """The state of `DelayedChains`.

    Attributes:
        rough: the default sampler's, on the surrogate alone.
        white: each chain's position.
        log_weights: each chain's exact density over the corrected surrogate's; empty if unknown.
        offset, softening: the correction of the surrogate.
        step_size, length: of the trajectories, and of the sub-chains.
        calls, accepted: of the function since warm-up, and their summed acceptance.
    """

    rough: KernelState
    white: Any
    log_weights: np.ndarray
    offset: np.ndarray
    softening: np.ndarray
    step_size: float = 0.2
    length: float = 1.0
    calls: float = 0.0
    accepted: float = 0.0


class DelayedChains(Chains):
    """Chains on the posterior of a `SurrogateResponse`'s own function.

    The first half of the warm-up is the default sampler's, on the surrogate alone. The third
    quarter learns the surrogate's error in each cell, and the last tunes how far a sub-chain goes.
    From the third on, each iteration calls the function once for each chain.
    """

    warmup = 400
    max_iterations = 4000

    def __init__(self, posterior: MapPosterior, count: int | None) -> None:
        if not isinstance(posterior.forward, SurrogateResponse):
            raise InputError(
                "delayed acceptance corrects a SurrogateResponse, and this model's forward model "
                f"is a {type(posterior.forward).__name__}; use the default sampler"
            )
        if posterior.prior.facies_count > 1:
            raise InputError("delayed acceptance samples maps of one facies; this prior has more")
        self._response, self._rough = posterior.forward, HamiltonianChains(posterior, count)
        self.count, self.capacity = self._rough.count, self._rough.capacity
        self._posterior = self._rough.target.posterior

    def start(self, key: Array, warmup: int) -> DelayedState:
        rough, shape = self._rough.start(key, warmup // 2), self._posterior.data.shape
        return DelayedState(rough, _positions(rough), np.empty(0), np.zeros(shape), np.ones(shape))

    def warm_up(self, key: Array, state: Any, done: int, total: int) -> tuple[DelayedState, int]:
        half, learnt = total // 2, 3 * total // 4
        if done < half:
            rough, done = self._rough.warm_up(key, state.rough, done, half)
            return state._replace(rough=rough, white=_positions(rough)), done
        key = jax.random.fold_in(key, done + 1)
        if done < learnt:
            end = min(done + ceil_div(learnt - half, _STAGES), learnt)
            return self._learn(key, state, range(done - half, end - half)), end
        end = min(done + ceil_div(total - learnt, _STAGES), total)
        for index in range(done - learnt, end - learnt):
            state, move = self._move(jax.random.fold_in(key, index), state)
            length = _tuned(state.length, move.acceptance.mean() - _OUTER_RATE, index)
            state = state._replace(length=float(np.clip(length, *_LENGTHS)))
        if end == total and not np.isfinite(state.log_weights).all():
            raise InputError(
                "the function is not finite in some cell wherever a chain went in warm-up; make "
                "it return a value for all that the prior allows"
            )
        return state, end

    def advance(self, key: Array, state: Any, draws: int, thin: int) -> tuple[Any, Position]:
        kept = []
        for index in range(draws * thin):
            state, move = self._move(jax.random.fold_in(key, index), state)
            accepted = state.accepted + float(move.acceptance.sum())
            state = state._replace(calls=state.calls + self.count, accepted=accepted)
            if (index + 1) % thin == 0:
                kept.append(state.white)
        return state, self._rough.read(key, np.stack(kept, axis=1))

    def statistics(self, state: DelayedState) -> dict[str, float]:
        acceptance = state.accepted / state.calls
        return {"acceptance": acceptance, "exact_calls": state.calls, "reach": state.length}

    def _density(self, state: DelayedState) -> Corrected:
        return Corrected(self._posterior, jnp.asarray(state.offset), jnp.asarray(state.softening))

    def _move(
        self, key: Array, state: DelayedState, log_weight: Callable | None = None
    ) -> tuple[DelayedState, DelayedMove]:
        density, fitted = self._density(state), state.rough.fitted
        sizes = np.array(state.step_size), np.array(fitted.duration * min(state.length, 1))
        move = delayed_acceptance(
            _step,
            log_weight or (lambda white: compare(density, self._response, white).log_weight),
            key,
            state.white,
            _Setting(density, fitted.metric, *map(jnp.asarray, sizes)),
            steps=max(1, round(state.length)),
            log_weights=state.log_weights if state.log_weights.size else None,
        )
        return state._replace(white=move.states, log_weights=move.log_weights), move

    def _learn(self, key: Array, state: DelayedState, indices: range) -> DelayedState:
        """Sample the surrogate as corrected so far, and refit the correction to what was seen."""
        density, count = self._density(state), 0
        total, squares = np.zeros((2, *self._posterior.data.shape))

        def look(white: np.ndarray) -> float:
            nonlocal count, total, squares
            log_weight, errors = compare(density, self._response, white)
            if np.isnan(log_weight):
                return np.nan
            count, total, squares = count + 1, total + errors, squares + errors**2
            return 0.0

        for index in indices:
            state, move = self._move(jax.random.fold_in(key, index), state, look)
            step_size = _tuned(state.step_size, move.record.mean() - _INNER_RATE, index)
            state = state._replace(step_size=min(step_size, 1.0))
        if count:
            variance = np.maximum(squares / count - (total / count) ** 2, 0)
            softening = 1 / np.sqrt(1 + _CAUTION**2 * variance)
            state = state._replace(offset=total / count, softening=softening)
        return state._replace(log_weights=np.empty(0))


def _positions(rough: KernelState) -> np.ndarray:
    return np.asarray(rough.populations.chains.position)[:, 0]


def _tuned(value: float, error: float, count: int) -> float:
    """One step of a Robbins-Monro search for a positive value."""
    return float(value * np.exp(2 * error / (1 + count) ** 0.6))


def _step(key: Array, white: Array, setting: _Setting) -> tuple[Array, Array]:
    """One trajectory from a fresh momentum. Its length is independent of the position."""
    length_key, key = jax.random.split(key)
    stretch, jitter = jax.random.uniform(length_key, (2,), minval=0.6, maxval=1.4)
    duration, longest = stretch * setting.duration, jitter * setting.step_size
    steps = jnp.minimum(jnp.ceil(duration / longest), _MOST_STEPS)
    white, diagnostics = hamiltonian_step(
        key,
        setting.density.log_density,
        white,
        metric=setting.metric,
        step_size=jnp.minimum(duration / steps, longest),
        steps=steps.astype(int),
    )
    return white, diagnostics.acceptance


def compare(density: Corrected, response: SurrogateResponse, white: np.ndarray) -> Discrepancy:
    """Call the slow function once, on the cells that have data."""
    properties, rough, observed = jax.device_get(_predict(density, white))
    exact = np.where(observed, response.exact(properties, where=observed.any(axis=0)), 0)
    true = np.asarray(_residuals(density.posterior, exact), np.float64)
    soft = np.asarray(density.softening, float) * (rough - np.asarray(density.offset))
    log_weight = np.sum(soft**2 - true**2) / 2 if np.isfinite(true).all() else np.nan
    return Discrepancy(log_weight, rough - true)


@eqx.filter_jit
def _predict(density: Corrected, white: Any) -> tuple[Array, ...]:
    properties = density.properties(white)
    return properties, density.posterior.residuals(properties), density.posterior.observed


@eqx.filter_jit
def _residuals(posterior: MapPosterior, predicted: Any) -> Array:
    return posterior.whiten(posterior.data - predicted)
