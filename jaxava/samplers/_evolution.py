"""Differential evolution: steps along the difference of two other states."""

import warnings
from dataclasses import KW_ONLY
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, PRNGKeyArray

from jaxava._checks import check_count, check_fraction
from jaxava._errors import InputError, InputWarning
from jaxava.samplers._diagnostics import Diagnostics
from jaxava.samplers._kernel import Kernel
from jaxava.samplers._random_walk import optimal_step
from jaxava.samplers._step_size import StepSize
from jaxava.samplers._target import Chain, Clock, Target, metropolis_step
from jaxava.samplers._trees import concatenate, flatten, flatten_each, take


class _DifferentialEvolution(Kernel):
    _: KW_ONLY
    leaps: float = 0.1
    acceptance: float = 0.234

    def __check_init__(self) -> None:
        check_fraction("leaps", self.leaps, closed=True)
        check_fraction("acceptance", self.acceptance)

    def _propose(
        self, key: PRNGKeyArray, first: Array, second: Array, size: Array
    ) -> tuple[Array, Array]:
        """A symmetric displacement, and whether it is a leap, which tuning ignores."""
        choice_key, noise_key = jax.random.split(key)
        leap, reverse = jax.random.uniform(choice_key, (2,)) < jnp.array([self.leaps, 0.5])
        difference = jnp.where(reverse, second - first, first - second)
        # The noise frees the chains from the span of their differences, and parts equal starts.
        blur = 1e-2 * jnp.abs(difference) + 1e-6 * (jnp.abs(first) + 1e-6)
        noise = blur * jax.random.normal(noise_key, first.shape, first.dtype)
        return jnp.where(leap, 1.0, size) * (difference + noise), leap


class DEMC(_DifferentialEvolution):
    """Propose x′ = x + γ (a − b) + noise, a and b being two other chains (ter Braak).

    Half of the chains move while their partners, the other half, stand still. Partners of like
    temperature are preferred. It wants about twice as many chains as unknowns; see `DEMCZ`.

    Args:
        model: a NumPyro model, for `numpyro.infer.MCMC` with `chain_method="vectorized"`.
        leaps: the share of proposals with γ = 1, which carry a chain between modes.
        acceptance: the rate that each chain tunes γ for, leaps apart.
    """

    def prepare(self, key: PRNGKeyArray, target: Target, chains: Chain) -> StepSize:
        count, size = flatten_each(chains.position).shape
        if count < 4:
            raise InputError(
                f"DEMC has a population of {count}; give it at least 4 chains (in NumPyro with "
                "chain_method='vectorized'), or use DEMCZ"
            )
        if count <= size:
            warnings.warn(
                f"the differences of {count} chains cannot span {size} unknowns, so DEMC will mix "
                f"very slowly; give it {2 * size} chains, or use DEMCZ",
                InputWarning,
                stacklevel=2,
            )
        return StepSize.start(optimal_step(2 * size), (count,))

    def move(
        self, key: PRNGKeyArray, target: Target, chains: Chain, tuning: StepSize, clock: Clock
    ) -> tuple[Chain, StepSize, Diagnostics]:
        count = len(chains.beta)
        keys, sizes = jax.random.split(key, count), tuning.size(clock)
        # Alternate chains, so that each half holds every part of a temperature ladder.
        even, odd = slice(0, None, 2), slice(1, None, 2)
        first = self._move_half(
            keys[even], target, take(chains, even), take(chains, odd), sizes[even]
        )
        second = self._move_half(keys[odd], target, take(chains, odd), first[0], sizes[odd])
        index = jnp.arange(count)
        order = index // 2 + index % 2 * ((count + 1) // 2)
        chains, diagnostics, leap = take(concatenate(first, second), order)
        tuning = tuning.update(diagnostics.acceptance, self.acceptance, clock.warming & ~leap)
        return chains, tuning, diagnostics

    def report(self, tuning: StepSize) -> dict[str, Array]:
        return {"step_size": tuning.tuned}

    def _move_half(
        self, keys: PRNGKeyArray, target: Target, movers: Chain, partners: Chain, sizes: Array
    ) -> tuple[Chain, Diagnostics, Array]:
        pool = flatten_each(partners.position)

        def one(key: PRNGKeyArray, chain: Chain, size: Array) -> tuple[Chain, Diagnostics, Array]:
            pair_key, propose_key, accept_key = jax.random.split(key, 3)
            gap = jnp.abs(partners.beta - chain.beta) / (partners.beta + chain.beta + 1e-30)
            pair = jax.lax.top_k(jax.random.gumbel(pair_key, gap.shape) - 8 * gap, 2)[1]
            change, leap = self._propose(propose_key, pool[pair[0]], pool[pair[1]], size)
            vector, restore = flatten(chain.position)
            return *metropolis_step(accept_key, target, chain, restore(vector + change)), leap

        return jax.vmap(one)(keys, movers, sizes)


class _Archive(NamedTuple):
    states: Array
    cursor: Array
    step: StepSize


class DEMCZ(_DifferentialEvolution):
    """Differential evolution on an archive of states, with snooker moves (ter Braak and Vrugt).

    A few chains suffice. The archive is renewed throughout warm-up and then stands still.

    Args:
        model: a NumPyro model, for `numpyro.infer.MCMC`.
        leaps, acceptance: as for `DEMC`.
        snooker: the share of moves along the line through the chain and an archived state.
        archive: states kept; by default 10 for each unknown, and at least 200.
    """

    _: KW_ONLY
    snooker: float = 0.1
    archive: int | None = None

    def __check_init__(self) -> None:
        check_fraction("snooker", self.snooker, closed=True)
        if self.archive is not None:
            check_count("archive", self.archive, 3)

    def prepare(self, key: PRNGKeyArray, target: Target, chains: Chain) -> _Archive:
        vectors = flatten_each(chains.position)
        count, size = vectors.shape
        length = max(self.archive or max(10 * size, 200), count)
        spread = vectors.std(0, keepdims=True)
        noise = jax.random.normal(key, (length, size), vectors.dtype)
        states = vectors.mean(0, keepdims=True) + jnp.where(spread > 0, spread, 1) * noise
        step = StepSize.start(optimal_step(2 * size), (count,))
        return _Archive(states, jnp.zeros((), jnp.int32), step)

    def move(
        self, key: PRNGKeyArray, target: Target, chains: Chain, tuning: _Archive, clock: Clock
    ) -> tuple[Chain, _Archive, Diagnostics]:
        def one(key: PRNGKeyArray, chain: Chain, size: Array) -> tuple[Chain, Diagnostics, Array]:
            pick_key, propose_key, snooker_key, accept_key = jax.random.split(key, 4)
            picks = jax.random.randint(pick_key, (3,), 0, len(tuning.states))
            first, second, pivot = tuning.states[picks]
            vector, restore = flatten(chain.position)
            change, leap = self._propose(propose_key, first, second, size)
            choice, stretch = jax.random.uniform(snooker_key, (2,))
            along, hastings = _snooker(vector - pivot, (1.2 + stretch) * (first - second))
            snooker = choice < self.snooker
            proposal = restore(vector + jnp.where(snooker, along, change))
            hastings = jnp.where(snooker, hastings, 0.0)
            moved = metropolis_step(accept_key, target, chain, proposal, log_hastings=hastings)
            return *moved, leap | snooker

        keys = jax.random.split(key, len(chains.beta))
        chains, diagnostics, special = jax.vmap(one)(keys, chains, tuning.step.size(clock))
        step = tuning.step.update(diagnostics.acceptance, self.acceptance, clock.warming & ~special)
        return chains, _store(tuning._replace(step=step), chains, clock), diagnostics

    def report(self, tuning: _Archive) -> dict[str, Array]:
        return {"step_size": tuning.step.tuned}


def _snooker(radius: Array, difference: Array) -> tuple[Array, Array]:
    """The difference projected on the line from a pivot, and the log Jacobian of that move."""
    square = jnp.sum(radius**2)
    stretch = jnp.sum(radius * difference) / jnp.where(square > 0, square, 1)
    return stretch * radius, (radius.size - 1) * jnp.log(jnp.abs(1 + stretch))


def _store(archive: _Archive, chains: Chain, clock: Clock) -> _Archive:
    """Overwrite the oldest states with the coldest chains, at a pace that forgets the start."""
    length = len(archive.states)
    coldest = chains.beta == chains.beta.max()
    turnover = jnp.maximum(clock.iteration // 3, 1)
    interval = jnp.maximum(turnover * coldest.sum() // length, 1)
    stored = coldest & clock.warming & (clock.iteration % interval == 0)
    slots = jnp.where(stored, (archive.cursor + jnp.cumsum(stored) - 1) % length, length)
    states = archive.states.at[slots].set(flatten_each(chains.position), mode="drop")
    cursor = (archive.cursor + stored.sum(dtype=jnp.int32)) % length
    return archive._replace(states=states, cursor=cursor)
