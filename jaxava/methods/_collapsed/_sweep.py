"""One iteration of the default sampler. Each move leaves the exact posterior invariant."""

from functools import partial
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxava.methods._collapsed._emphasis import offers
from jaxava.methods._collapsed._hamiltonian import glide
from jaxava.methods._collapsed._jumps import UNIFORMS, jump
from jaxava.methods._collapsed._posterior import WindowPosterior, as_whole, given_outside
from jaxava.methods._collapsed._proposals import Proposals
from jaxava.methods._collapsed._surrogate import Surrogate
from jaxava.methods._collapsed._whole_trace import Waves, move_whole
from jaxava.methods._collapsed._windows import Window
from jaxava.models._interval import IntervalPosterior

_SAMPLES_OF_A_JUMP, _FEWEST_JUMPS = 12, 4
_EXCHANGES = 1
_ACCEPTANCE = 0.75
_LONGEST_STEP = 0.5


class Totals(NamedTuple):
    """Sums over a chain's visits to windows; `offered` and `seen` are by sample."""

    visits: Array
    acceptance: Array
    jump_acceptance: Array
    offered: Array
    seen: Array


class State(NamedTuple):
    """One chain. `turn` numbers the next window, and each window has its own step size."""

    facies: Array
    latent: Array
    turn: Array
    step_sizes: Array
    totals: Totals


class Tuning(eqx.Module):
    """What all chains share. `windows`, `surrogates` and `proposals` are stacked by window.

    `heat` is the power on the likelihood, and `gain` the rate at which step sizes adapt.
    """

    posterior: IntervalPosterior
    waves: Waves | None
    windows: Window
    surrogates: Surrogate
    proposals: Proposals | None
    heat: np.ndarray
    gain: np.ndarray


def iterate(key: Array, state: State, tuning: Tuning) -> tuple[State, tuple[Array, Array]]:
    """The whole trace, then windows that add up to its length, then all facies at once."""
    posterior, prior = tuning.posterior, tuning.posterior.prior
    whole_key, normal_key, uniform_key, facies_key = jax.random.split(key, 4)
    (rank, unknowns), size = tuning.surrogates.modes.shape[1:], tuning.surrogates.mean.shape[-1]
    visits = round(prior.shape[1] / size)
    moves = 1 + _EXCHANGES + max(round(size / _SAMPLES_OF_A_JUMP), _FEWEST_JUMPS)
    normals = jax.random.normal(normal_key, (visits, unknowns + rank))
    uniforms = jax.random.uniform(uniform_key, (visits, moves, UNIFORMS))

    if tuning.windows.is_whole:
        target = as_whole(_pick(tuning.windows, 0), posterior, heat=tuning.heat)
        state = _move(tuning, 0, target, state, normals[0], uniforms[0])
    else:
        facies, latent, log_elastic, white = move_whole(
            whole_key, tuning.waves, posterior, tuning.heat, state.facies, state.latent
        )
        start = state._replace(facies=facies, latent=latent), log_elastic, white
        state = lax.scan(partial(_visit_part, tuning), start, (normals, uniforms))[0][0]

    if prior.facies_count > 1 and prior.is_markov and not posterior.rock.depends_on_facies:
        facies, latent = prior.redraw_facies(facies_key, state.facies, state.latent)
        state = state._replace(facies=facies, latent=latent)
    return state, (state.facies.astype(jnp.int8), state.latent)


def _visit_part(
    tuning: Tuning, carry: tuple[State, Array, Array], random: tuple[Array, Array]
) -> tuple[tuple[State, Array, Array], None]:
    """Carries the whole trace's log elastic and whitened residuals along with the state."""
    state, log_elastic, white = carry
    window, whitener = _pick(tuning.windows, state.turn), tuning.posterior.whitener
    outside = state.facies, state.latent, log_elastic, white
    target = given_outside(window, whitener, *outside, heat=tuning.heat)
    state = _move(tuning, state.turn, target, state, *random)

    moved = window.log_elastic(window.cut(state.facies), window.cut(state.latent))
    residuals = target.data - window.predict(moved, target.edges)
    white += window.subspace.lift(residuals - window.subspace.project(white))
    state = state._replace(turn=(state.turn + 1) % len(state.step_sizes))
    return (state, window.paste(log_elastic, moved), white), None


def _move(
    tuning: Tuning,
    number: Array | int,
    target: WindowPosterior,
    state: State,
    normals: Array,
    uniforms: Array,
) -> State:
    """A Hamiltonian move and then jumps. The first needs the row of `uniforms` that jumps skip."""
    window, totals = target.window, state.totals
    surrogate, proposals = _pick((tuning.surrogates, tuning.proposals), number)

    facies, step_size = window.cut(state.facies), state.step_sizes[number]
    jittered = step_size * (0.4 + 0.8 * uniforms[0, 1])
    latent, acceptance = glide(
        target, surrogate, facies, window.cut(state.latent), jittered, normals, uniforms[0, 0]
    )
    step_size *= jnp.exp(tuning.gain * (acceptance - _ACCEPTANCE))
    totals = totals._replace(visits=totals.visits + 1, acceptance=totals.acceptance + acceptance)

    if proposals is not None:
        facies, latent, weights, accepted = jump(
            target, surrogate, proposals, facies, latent, uniforms, _EXCHANGES
        )
        offered = window.cut(totals.offered) + offers(facies, weights)
        totals = totals._replace(
            jump_acceptance=totals.jump_acceptance + accepted,
            offered=window.paste(totals.offered, offered),
            seen=window.paste(totals.seen, window.cut(totals.seen) + 1),
        )
    return State(
        window.paste(state.facies, facies),
        window.paste(state.latent, latent),
        state.turn,
        state.step_sizes.at[number].set(jnp.minimum(step_size, _LONGEST_STEP)),
        totals,
    )


def _pick(stacked: Any, number: Array | int) -> Any:
    def row(leaf: Any) -> Any:
        return (
            lax.dynamic_index_in_dim(leaf, number, keepdims=False) if eqx.is_array(leaf) else leaf
        )

    return jax.tree.map(row, stacked)
