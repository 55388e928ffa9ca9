"""The default sampler's iteration, and its warm-up."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.methods._chains import CHUNK, Chains
from jaxava.methods._collapsed._coordinates import WorkingPosterior
from jaxava.methods._collapsed._fitter import SurrogateFitter
from jaxava.methods._collapsed._jumps import jump
from jaxava.methods._collapsed._proposals import Proposals
from jaxava.methods._collapsed._surrogate import Conditional, Surrogate
from jaxava.models._interval import IntervalPosterior
from jaxava.samplers._driver import advance
from jaxava.samplers._hamiltonian import hamiltonian_step

_JUMPS = 12
_EXCHANGES = 4
_LEAPFROG_STEPS = 8
_MOST_EMPHASIS = 30
_ACCEPTANCE = 0.75
_STAGES = 8


class State(NamedTuple):
    """One chain. The last three are running totals."""

    facies: Array
    field: Array
    step_size: Array
    acceptance: Array
    proposed: Array
    accepted: Array


class Tuning(NamedTuple):
    """What all chains share. `gain` is the rate at which step sizes adapt."""

    target: WorkingPosterior
    surrogate: Surrogate
    proposals: Proposals | None
    gain: np.ndarray


def iterate(key: Array, state: State, tuning: Tuning) -> tuple[State, tuple[Array, Array]]:
    """Three moves, each of which leaves the exact posterior invariant."""
    target, prior = tuning.target, tuning.target.posterior.prior
    jitter_key, hamiltonian_key, jump_key, facies_key = jax.random.split(key, 4)
    facies, field = state.facies, state.field
    conditional = Conditional(tuning.surrogate, prior, facies)

    field, diagnostics = hamiltonian_step(
        hamiltonian_key,
        partial(target.log_density, facies),
        field,
        metric=conditional,
        step_size=state.step_size * jax.random.uniform(jitter_key, minval=0.4, maxval=1.2),
        steps=_LEAPFROG_STEPS,
    )
    proposed, accepted = state.proposed, state.accepted
    if tuning.proposals is not None:
        facies, field, tried, taken = jump(
            jump_key, target, conditional, tuning.proposals, facies, field, _JUMPS, _EXCHANGES
        )
        proposed, accepted = proposed + tried, accepted + taken
        if prior.is_markov and not target.posterior.rock.depends_on_facies:
            facies, latent = prior.redraw_facies(
                facies_key, facies, target.to_latent(facies, field)
            )
            field = target.from_latent(facies, latent)

    step_size = state.step_size * jnp.exp(tuning.gain * (diagnostics.acceptance - _ACCEPTANCE))
    acceptance = state.acceptance + diagnostics.acceptance
    state = State(facies, field, step_size, acceptance, proposed, accepted)
    return state, (facies.astype(jnp.int8), target.to_latent(facies, field))


@eqx.filter_jit
def _start(keys: Array, posterior: IntervalPosterior, surrogate: Surrogate) -> State:
    """Independent facies from the prior, and a field pulled toward the data."""

    def one(key: Array) -> State:
        facies, field = posterior.prior.draw(key)
        given = Conditional(surrogate, posterior.prior, facies)
        field += given.spread(given.solve(given.misfit(field)))
        counts = jnp.zeros((posterior.prior.facies_count,) * 2)
        return State(facies, jnp.clip(field, -4, 4), jnp.array(0.1), jnp.zeros(()), counts, counts)

    return jax.vmap(one)(keys)


@eqx.filter_jit
def _log_elastic(target: WorkingPosterior, state: State) -> Array:
    return jax.vmap(target.log_elastic)(state.facies, state.field)


class CollapsedChains(Chains):
    """The default sampler. Its surrogate, step size and emphasis are frozen after warm-up."""

    warmup = 400
    max_iterations = 40_000

    def __init__(self, posterior: IntervalPosterior, count: int, threads: int | None) -> None:
        self._posterior, self.count, self._threads = posterior, count, threads
        self._iterations = 0

    def warm_up(self, key: Array, iterations: int, tick: Callable[[int], None]) -> None:
        posterior, prior = self._posterior, self._posterior.prior
        fitter = SurrogateFitter(posterior)
        surrogate = fitter.fit(fitter.centre[None])
        start_key, *keys = jax.random.split(key, _STAGES + 1)
        self._state = _start(jax.random.split(start_key, self.count), posterior, surrogate)
        emphasis = np.ones((prior.facies_count, prior.facies_count))
        visited = []
        for stage, stage_key in enumerate(keys, 1):
            proposals = None
            if prior.facies_count > 1:
                proposals = Proposals(
                    surrogate, prior, fitter.pooled_curvature(surrogate), emphasis
                )
            gain = 0.3 if stage < _STAGES else 0.05
            self._tuning = Tuning(fitter.target, surrogate, proposals, np.array(gain))
            self.advance(stage_key, 1, iterations // _STAGES)
            state = jax.device_get(self._state)
            if stage < _STAGES:
                visited.append(np.asarray(_log_elastic(fitter.target, state)))
                surrogate = fitter.fit(np.concatenate(visited[len(visited) // 2 :]))
                emphasis = _evened(emphasis, state.proposed.sum(axis=0))
            self._state = state._replace(
                step_size=np.full_like(state.step_size, np.median(state.step_size)),
                acceptance=0 * state.acceptance,
                proposed=0 * state.proposed,
                accepted=0 * state.accepted,
            )
            tick(stage * iterations // _STAGES)
        self._tuning, self._iterations = self._tuning._replace(gain=np.array(0.0)), 0

    def advance(self, key: Array, draws: int, thin: int) -> tuple[np.ndarray, np.ndarray]:
        self._state, records = advance(
            iterate,
            key,
            self._state,
            self._tuning,
            draws=draws,
            thin=thin,
            capacity=CHUNK,
            threads=self._threads,
        )
        self._iterations += draws * thin
        return records

    def statistics(self) -> dict[str, float]:
        state = jax.device_get(self._state)
        figures = {
            "step_size": state.step_size.mean(),
            "acceptance": state.acceptance.mean() / self._iterations,
            "gradients": self.count * self._iterations * (_LEAPFROG_STEPS + 1),
        }
        if self._tuning.proposals is not None:
            figures["jump_acceptance"] = state.accepted.sum() / state.proposed.sum()
        return figures


def _evened(emphasis: np.ndarray, proposed: np.ndarray) -> np.ndarray:
    """Weights that share the proposals evenly among the pairs of facies.

    Left alone, nearly all go to the common, similar facies, which mix well without them.
    """
    natural = (proposed + proposed.T + 1) / emphasis
    return np.minimum(natural.max() / natural, _MOST_EMPHASIS)
