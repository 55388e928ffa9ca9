"""One iteration of the default sampler, as a kernel. Each move keeps the tempered posterior."""

from dataclasses import KW_ONLY
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxava.methods._interval._collapsed._hamiltonian import INTEGRATION_STEPS, hamiltonian_move
from jaxava.methods._interval._collapsed._jumps import UNIFORMS, jump
from jaxava.methods._interval._collapsed._posterior import (
    Evaluated,
    WindowPosterior,
    as_whole,
    given_outside,
)
from jaxava.methods._interval._collapsed._proposals import Proposals, offers
from jaxava.methods._interval._collapsed._surrogate import LinearSurrogate
from jaxava.methods._interval._collapsed._unknowns import Shears
from jaxava.methods._interval._collapsed._whole_trace import Waves, move_whole
from jaxava.methods._interval._collapsed._windows import Window
from jaxava.models._internal import Position
from jaxava.samplers import Chain, ChainKernel, Clock, Diagnostics
from jaxava.samplers._internal import map_chains

_SAMPLES_OF_A_JUMP, _FEWEST_JUMPS = 12, 4
_EXCHANGES = 1
_ACCEPTANCE = 0.75
_FIRST_STEP, _LONGEST_STEP = 0.2, 0.5


class Totals(NamedTuple):
    """Sums over a chain's visits to windows; `offered` and `seen` are by sample."""

    visits: Array
    acceptance: Array
    jump_acceptance: Array
    offered: Array
    seen: Array


class SweepTuning(NamedTuple):
    """Of one chain. `turn` numbers the next window, and each window has its own step size."""

    turn: Array
    step_sizes: Array
    totals: Totals


class Guides(NamedTuple):
    """What warm-up fits for all chains. It shapes the proposals, and never the posterior.

    Attributes:
        surrogates, proposals: stacked by window.
        inverse_temperature: that for which they were fitted. They are rescaled to any other.
        adaptation_rate: of the step sizes, during warm-up.
        shears: the moves of any further unknowns.
    """

    surrogates: LinearSurrogate
    proposals: Proposals | None
    inverse_temperature: Any
    adaptation_rate: Any
    shears: Shears | None = None


class Sweep(ChainKernel):
    """Moves the whole trace, then windows that add up to its length, then all facies at once.

    Any further unknowns move last.

    It samples any `IntervalTarget` with the correlation, rock, operators and noise that its
    windows were laid out for: the data may differ, and the prior may be `conditioned`.

    Attributes:
        windows: stacked.
        kinds: the shape of the emphasis on jumps.
    """

    _: KW_ONLY
    windows: Window
    waves: Waves | None
    guides: Guides
    kinds: tuple[int, ...] = eqx.field(static=True)

    @property
    def moves_discrete(self) -> bool:
        return True

    def prepare_chain(self, key: Array, target: Any, chain: Chain) -> SweepTuning:
        totals = Totals._make(map(jnp.zeros, ((), (), (), self.kinds, self.kinds[-1:])))
        step_sizes = jnp.full(len(self.windows.start), _FIRST_STEP)
        return SweepTuning(jnp.zeros((), int), step_sizes, totals)

    def move(
        self, key: Array, target: Any, chains: Chain, tuning: Any, clock: Clock
    ) -> tuple[Chain, Any, Diagnostics]:
        count = len(chains.beta)
        keys = key[None] if count == 1 else jax.random.split(key, count)
        one = map_chains(lambda key, chain, own: self.move_chain(key, target, chain, own, clock))
        return one(keys, chains, tuning)

    def move_chain(
        self, key: Array, target: Any, chain: Chain, tuning: SweepTuning, clock: Clock
    ) -> tuple[Chain, SweepTuning, Diagnostics]:
        posterior, prior, size = target.posterior, target.posterior.prior, self.windows.size
        whole_key, normal_key, uniform_key, facies_key, unknowns_key = jax.random.split(key, 5)
        rank, field_size = self.guides.surrogates.modes.shape[1:]
        visits = round(prior.shape[1] / size)
        moves = 1 + _EXCHANGES + max(round(size / _SAMPLES_OF_A_JUMP), _FEWEST_JUMPS)
        normals = jax.random.normal(normal_key, (visits, field_size + rank))
        uniforms = jax.random.uniform(uniform_key, (visits, moves, UNIFORMS))
        position, before = target.quantities(chain.position), tuning.totals.acceptance

        def visit(carry: tuple[Evaluated, SweepTuning], random: tuple) -> tuple[tuple, None]:
            whole, own = carry
            local = given_outside(_pick(self.windows, own.turn), posterior, whole, chain.beta)
            moved, _, own = self._visit(own.turn, local, whole.position, own, clock, *random)
            turn = (own.turn + 1) % len(own.step_sizes)
            return (local.pasted(whole, moved), own._replace(turn=turn)), None

        if self.windows.is_whole:
            local = as_whole(_pick(self.windows, 0), posterior, position.unknowns, chain.beta)
            random = normals[0], uniforms[0]
            position, energy, tuning = self._visit(0, local, position, tuning, clock, *random)
            log_likelihood = sum(noise.log_normaliser for noise in local.noises) - energy
        else:
            whole = move_whole(whole_key, self.waves, posterior, chain.beta, position)
            (whole, tuning), _ = lax.scan(visit, (whole, tuning), (normals, uniforms))
            position, log_likelihood = whole.position, posterior.log_likelihood_of(whole.residuals)

        facies, latent, _ = position
        if prior.facies_count > 1 and prior.is_markov and not posterior.rock.depends_on_facies:
            facies, latent = prior.redraw_facies(facies_key, facies, latent)
        coordinates = target.moved(chain.position, facies, prior.whiten(latent))
        chain = Chain(coordinates, target.log_prior(coordinates), log_likelihood, chain.beta)
        if self.guides.shears is not None:
            chain = self.guides.shears.move(unknowns_key, target, chain)
        acceptance = (tuning.totals.acceptance - before) / visits
        return chain, tuning, Diagnostics.of(acceptance, gradients=INTEGRATION_STEPS + 1)

    def _visit(
        self,
        number: Array | int,
        target: WindowPosterior,
        position: Position,
        tuning: SweepTuning,
        clock: Clock,
        normals: Array,
        uniforms: Array,
    ) -> tuple[Position, Array, SweepTuning]:
        """A Hamiltonian move and then jumps. The first takes the uniforms that the jumps skip."""
        window, totals, guides = target.window, tuning.totals, self.guides
        surrogate, proposals = _pick((guides.surrogates, guides.proposals), number)
        strength = target.inverse_temperature / guides.inverse_temperature
        surrogate = surrogate.tempered(strength)

        facies, latent = window.cut(position.facies), window.cut(position.latent)
        step_size = tuning.step_sizes[number]
        jittered = step_size * (0.4 + 0.8 * uniforms[0, 1])
        latent, energy, acceptance = hamiltonian_move(
            target, surrogate, facies, latent, jittered, normals, uniforms[0, 0]
        )
        step_size *= jnp.exp(clock.warming * guides.adaptation_rate * (acceptance - _ACCEPTANCE))
        step_sizes = tuning.step_sizes.at[number].set(jnp.minimum(step_size, _LONGEST_STEP))
        totals = totals._replace(
            visits=totals.visits + 1, acceptance=totals.acceptance + acceptance
        )

        if proposals is not None:
            facies, latent, energy, weights, accepted = jump(
                target, surrogate, proposals, facies, latent, uniforms, _EXCHANGES
            )
            offered = window.cut(totals.offered) + offers(facies, weights)
            totals = totals._replace(
                jump_acceptance=totals.jump_acceptance + accepted,
                offered=window.paste(totals.offered, offered),
                seen=window.paste(totals.seen, window.cut(totals.seen) + 1),
            )
        pasted = window.paste(position.facies, facies), window.paste(position.latent, latent)
        tuning = SweepTuning(tuning.turn, step_sizes, totals)
        return Position(*pasted, position.unknowns), energy, tuning


def _pick(stacked: Any, number: Array | int) -> Any:
    arrays, rest = eqx.partition(stacked, eqx.is_array)
    rows = jax.tree.map(lambda leaf: lax.dynamic_index_in_dim(leaf, number, keepdims=False), arrays)
    return eqx.combine(rows, rest)
