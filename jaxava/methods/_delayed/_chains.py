"""Delayed acceptance on a map: Hamiltonian sub-chains on the surrogate, judged by the function."""

import math
from collections.abc import Callable
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._errors import InputError
from jaxava.methods._delayed._corrected import Corrected, compare
from jaxava.methods._map._chains import MapChains, State
from jaxava.methods._map._hamiltonian import HamiltonianChains
from jaxava.models import SurrogateResponse
from jaxava.models._map import MapPosterior
from jaxava.samplers import Metric
from jaxava.samplers._delayed_acceptance import DelayedMove, delayed_acceptance
from jaxava.samplers._hamiltonian import hamiltonian_step

# The acceptance rates that the trajectories, and then the sub-chains, are tuned for.
_INNER_RATE, _OUTER_RATE = 0.8, 0.35
# A sub-chain's reach counts the default sampler's trajectories. Below 1 it shortens the only one.
_REACH = 1e-3, 2.0
_MOST_STEPS = 200
_STAGES = 3
# The surrogate's noise is widened by this many standard deviations of its error. Where the error is
# small that costs little, and elsewhere it keeps the exact posterior's tails within reach.
_CAUTION = 3


class _Setting(NamedTuple):
    density: Corrected
    metric: Metric
    step_size: Array
    duration: Array


class DelayedChains(MapChains):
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
        super().__init__(posterior, self._rough.count)
        self._on_device = jax.tree.map(
            lambda x: jnp.asarray(x) if eqx.is_array(x) else x, posterior
        )

    def start(self, key: Array) -> State:
        return self._rough.start(key) | {
            "offset": np.zeros(self.posterior.data.shape),
            "softening": np.ones(self.posterior.data.shape),
            "leap": np.array(0.2),
            "reach": np.array(1.0),
            "exact_totals": np.zeros(2),
        }

    def warm_up(self, key: Array, state: State, done: int, total: int) -> tuple[State, int]:
        half, learnt = total // 2, 3 * total // 4
        if done < half:
            rough, done = self._rough.warm_up(key, state, done, half)
            return state | rough, done
        if done < learnt:
            end = min(done + math.ceil((learnt - half) / _STAGES), learnt)
            return self._learn(key, state, range(done - half, end - half)), end
        end = min(done + math.ceil((total - learnt) / _STAGES), total)
        for index in range(done - learnt, end - learnt):
            state, move = self._move(jax.random.fold_in(key, index), state)
            reach = _tuned(state["reach"], move.acceptance.mean() - _OUTER_RATE, index)
            state = state | {"reach": np.clip(reach, *_REACH)}
        if end == total and not np.isfinite(state["log_weights"]).all():
            raise InputError(
                "the function is not finite in some cell wherever a chain went in warm-up; make "
                "it return a value for all that the prior allows"
            )
        return state, end

    def advance(
        self, key: Array, state: State, draws: int, thin: int
    ) -> tuple[State, None, np.ndarray]:
        latent, density = [], self._setting(state).density
        for index in range(draws * thin):
            state, move = self._move(jax.random.fold_in(key, index), state)
            state["exact_totals"] = state["exact_totals"] + [self.count, move.acceptance.sum()]
            if (index + 1) % thin == 0:
                latent.append(np.asarray(_latent(density, state["white"])))
        return state, None, np.stack(latent, axis=1)

    def statistics(self, state: State) -> dict[str, float]:
        calls, accepted = state["exact_totals"]
        return {
            "acceptance": accepted / calls,
            "exact_calls": calls,
            "reach": float(state["reach"]),
        }

    def _setting(self, state: State) -> _Setting:
        density = Corrected(
            self._on_device, *(jnp.asarray(state[x]) for x in ("offset", "softening"))
        )
        sizes = np.asarray(state["leap"]), np.asarray(state["duration"] * min(state["reach"], 1))
        return _Setting(density, self._rough.metric(state), *map(jnp.asarray, sizes))

    def _move(
        self, key: Array, state: State, log_weight: Callable[[np.ndarray], float] | None = None
    ) -> tuple[State, DelayedMove]:
        setting = self._setting(state)
        move = delayed_acceptance(
            _step,
            log_weight or (lambda x: compare(setting.density, self._response, x).log_weight),
            key,
            state["white"],
            setting,
            steps=max(1, round(float(state["reach"]))),
            log_weights=state.get("log_weights"),
        )
        return state | {"white": move.states, "log_weights": move.log_weights}, move

    def _learn(self, key: Array, state: State, indices: range) -> State:
        """Sample the surrogate as corrected so far, and refit the correction to what was seen."""
        density, count = self._setting(state).density, 0
        total, squares = np.zeros((2, *self.posterior.data.shape))

        def look(white: np.ndarray) -> float:
            nonlocal count, total, squares
            log_weight, errors = compare(density, self._response, white)
            if np.isnan(log_weight):
                return np.nan
            count, total, squares = count + 1, total + errors, squares + errors**2
            return 0.0

        for index in indices:
            state, move = self._move(jax.random.fold_in(key, index), state, look)
            leap = _tuned(state["leap"], move.record.mean() - _INNER_RATE, index)
            state["leap"] = np.minimum(leap, 1)
        del state["log_weights"]
        if count:
            state["offset"] = total / count
            variance = np.maximum(squares / count - state["offset"] ** 2, 0)
            state["softening"] = 1 / np.sqrt(1 + _CAUTION**2 * variance)
        return state


def _tuned(value: np.ndarray, error: float, count: int) -> np.ndarray:
    """One step of a Robbins-Monro search for a positive value."""
    return np.asarray(value * np.exp(2 * error / (1 + count) ** 0.6))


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


@eqx.filter_jit
def _latent(density: Corrected, whites: Array) -> Array:
    return jax.vmap(density.latent)(whites)
