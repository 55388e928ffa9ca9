"""Parallel tempering of the likelihood around any kernel.

The chains that the caller sees are the cold ones. The hot ones live in the tuning, and what they
cost is added to the cold chains' counts.
"""

import math
from dataclasses import KW_ONLY
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray, PyTree

from jaxava._checks import check_count, check_instance, check_positive
from jaxava._errors import InputError
from jaxava.samplers._diagnostics import Diagnostics
from jaxava.samplers._hmc import HMC
from jaxava.samplers._kernel import Kernel
from jaxava.samplers._swaps import Trips, swap, swap_probability
from jaxava.samplers._target import Chain, Clock, Target
from jaxava.samplers._trees import concatenate, select, take

# The fractions of warm-up at which the ladder is respaced.
_ROUND_ENDS = (0.03, 0.08, 0.16, 0.32, 0.6)


class _Tempering(Kernel):
    _: KW_ONLY
    kernel: Kernel = eqx.field(default_factory=HMC)

    def __check_init__(self) -> None:
        check_instance("kernel", self.kernel, Kernel)

    @property
    def moves_discrete(self) -> bool:
        return self.kernel.moves_discrete


def _charge_to_cold(diagnostics: Diagnostics, cold: int) -> Diagnostics:
    owner = np.arange(len(diagnostics.acceptance)) % cold
    counts = (jax.ops.segment_sum(count, owner, cold) for count in diagnostics[1:])
    return Diagnostics(diagnostics.acceptance[:cold], *counts)


class _Pairs(NamedTuple):
    hot: Chain
    inner: PyTree
    offered: Array
    accepted: Array
    trips: Trips


class RandomPairTempering(_Tempering):
    """Many cold chains, hot ones on a fixed logarithmic ladder, and swaps between random pairs.

    This is the form of Aleardi and Salusti (2020), with their numbers as defaults; they ran 20 cold
    chains. `kernel` moves cold and hot chains as one population, the cold ones first.

    Args:
        model: a NumPyro model, for `numpyro.infer.MCMC`.
        kernel: moves the chains between swaps; `HMC` by default.
        hot: chains added to the caller's.
        min_temperature, max_temperature: of the hot chains.
        pairs: disjoint pairs offered a swap at each step, at most half of all chains.
    """

    _: KW_ONLY
    hot: int = 20
    min_temperature: float = 10.0
    max_temperature: float = 500.0
    pairs: int = 1

    def __check_init__(self) -> None:
        check_count("hot", self.hot)
        check_count("pairs", self.pairs)
        check_positive("min_temperature", self.min_temperature)
        check_positive("max_temperature", self.max_temperature)
        if not 1 < self.min_temperature <= self.max_temperature:
            raise InputError(
                f"the temperatures run from {self.min_temperature} to {self.max_temperature}; "
                "give 1 < min_temperature <= max_temperature"
            )

    def prepare(self, key: PRNGKeyArray, target: Target, chains: Chain) -> _Pairs:
        cold = len(chains.beta)
        total = cold + self.hot
        if 2 * self.pairs > total:
            raise InputError(f"pairs is {self.pairs}; {total} chains make at most {total // 2}")
        temperatures = np.geomspace(self.min_temperature, self.max_temperature, self.hot)
        hot = take(chains, np.arange(self.hot) % cold)
        hot = hot._replace(beta=chains.beta.min() / jnp.asarray(temperatures, float))
        inner = self.kernel.prepare(key, target, concatenate(chains, hot))
        return _Pairs(hot, inner, jnp.zeros(total), jnp.zeros(total), Trips.start(total))

    def move(
        self, key: PRNGKeyArray, target: Target, chains: Chain, tuning: _Pairs, clock: Clock
    ) -> tuple[Chain, _Pairs, Diagnostics]:
        move_key, pair_key, swap_key = jax.random.split(key, 3)
        cold = len(chains.beta)
        chains, inner, diagnostics = self.kernel.move(
            move_key, target, concatenate(chains, tuning.hot), tuning.inner, clock
        )
        index = jnp.arange(cold + self.hot)
        drawn = jax.random.permutation(pair_key, index)[: 2 * self.pairs]
        partner = index.at[drawn].set(drawn[::-1])
        # A swap between equal temperatures would only shuffle the chains, and flatter R-hat.
        offered = chains.beta != chains.beta[partner]
        chains, source, probability = swap(swap_key, chains, jnp.where(offered, partner, index))
        counted = offered & ~clock.warming
        tuning = _Pairs(
            hot=take(chains, slice(cold, None)),
            inner=inner,
            offered=tuning.offered + counted,
            accepted=tuning.accepted + counted * probability,
            trips=tuning.trips.update(source, index < cold, index == index[-1], clock),
        )
        return take(chains, slice(cold)), tuning, _charge_to_cold(diagnostics, cold)

    def report(self, tuning: _Pairs) -> dict[str, Array]:
        """Each chain's temperature and swap rate, the round trips, and the kernel's report."""
        cold = jnp.ones(len(tuning.offered) - self.hot)
        return {
            **self.kernel.report(tuning.inner),
            "temperature": jnp.concatenate([cold, 1 / tuning.hot.beta]),
            "swap_rate": tuning.accepted / tuning.offered,
            "round_trips": tuning.trips.completed,
        }


class _Ladder(NamedTuple):
    hot: Chain
    inner: PyTree
    betas: Array
    rejected: Array
    offers: Array
    round: Array
    parity: Array
    trips: Trips


class EvenOddTempering(_Tempering):
    """Non-reversible tempering (Syed, Bouchard-Côté, Deligiannidis and Doucet).

    Each cold chain has a ladder of hotter ones, whose even and odd neighbours swap in turn. The
    ladders share their temperatures, which warm-up respaces for equal swap rates. `kernel` moves
    and tunes each rung as a population of its own.

    Args:
        model: a NumPyro model, for `numpyro.infer.MCMC`.
        kernel: moves the chains between swaps; `HMC` by default.
        rungs: temperatures, the cold one included. Twice the reported barrier is a good number.
        max_temperature: by default infinite, which is the prior. An improper prior needs less.
    """

    _: KW_ONLY
    rungs: int = 8
    max_temperature: float = math.inf

    def __check_init__(self) -> None:
        check_count("rungs", self.rungs, 2)
        if not isinstance(self.max_temperature, int | float) or not self.max_temperature > 1:
            raise InputError(f"max_temperature is {self.max_temperature!r}; give a number above 1")

    def prepare(self, key: PRNGKeyArray, target: Target, chains: Chain) -> _Ladder:
        count = len(chains.beta)
        spacing = np.geomspace(1, 1 / min(self.max_temperature, 1e4), self.rungs)
        betas = jnp.asarray([*spacing[:-1], 1 / self.max_temperature], float)
        everyone = _on_ladder(concatenate(*[chains] * self.rungs), betas)
        inner = jax.vmap(lambda key, rung: self.kernel.prepare(key, target, rung))(
            jax.random.split(key, self.rungs), self._by_rung(everyone)
        )
        zero = jnp.zeros((), jnp.int32)
        hot, trips = take(everyone, slice(count, None)), Trips.start(count * self.rungs)
        return _Ladder(hot, inner, betas, jnp.zeros(self.rungs - 1), zero, zero, zero, trips)

    def move(
        self, key: PRNGKeyArray, target: Target, chains: Chain, tuning: _Ladder, clock: Clock
    ) -> tuple[Chain, _Ladder, Diagnostics]:
        keys, count = jax.random.split(key, self.rungs + 1), len(chains.beta)
        rungs = self._by_rung(_on_ladder(concatenate(chains, tuning.hot), tuning.betas))
        rungs, inner, diagnostics = jax.vmap(
            lambda key, rung, own: self.kernel.move(key, target, rung, own, clock)
        )(keys[1:], rungs, tuning.inner)
        rejection = 1 - swap_probability(take(rungs, slice(-1)), take(rungs, slice(1, None)))
        chains, diagnostics = jax.tree.map(
            lambda leaf: leaf.reshape(count * self.rungs, *leaf.shape[2:]), (rungs, diagnostics)
        )

        index = jnp.arange(count * self.rungs)
        rung = index // count
        partner = jnp.where(rung % 2 == tuning.parity, index + count, index - count)
        partner = jnp.where((partner >= 0) & (partner < len(index)), partner, index)
        chains, source, _ = swap(keys[0], chains, partner)
        tuning = _respace(tuning, clock)
        tuning = tuning._replace(
            hot=take(chains, slice(count, None)),
            inner=inner,
            rejected=tuning.rejected + rejection.mean(1),
            offers=tuning.offers + 1,
            parity=1 - tuning.parity,
            trips=tuning.trips.update(source, rung == 0, rung == self.rungs - 1, clock),
        )
        return take(chains, slice(count)), tuning, _charge_to_cold(diagnostics, count)

    def report(self, tuning: _Ladder) -> dict[str, Array]:
        """The ladder, its swap rates, barrier and round trips, and the kernel's report by rung."""
        rejection = tuning.rejected / tuning.offers
        return {
            **jax.vmap(self.kernel.report)(tuning.inner),
            "temperature": 1 / tuning.betas,
            "swap_rate": 1 - rejection,
            "barrier": rejection.sum(),
            "round_trips": tuning.trips.completed,
        }

    def _by_rung(self, chains: Chain) -> Chain:
        count = len(chains.beta) // self.rungs
        return jax.tree.map(lambda leaf: leaf.reshape(self.rungs, count, *leaf.shape[1:]), chains)


def _on_ladder(chains: Chain, betas: Array) -> Chain:
    cold = chains.beta[: len(chains.beta) // len(betas)]
    return chains._replace(beta=jnp.outer(betas, cold).ravel())


def _respace(ladder: _Ladder, clock: Clock) -> _Ladder:
    """At the end of a round, give each gap an equal share of the summed rejection rates."""
    # The floor keeps the sum increasing, and the offset gives the prior a logarithm.
    rejection = ladder.rejected / jnp.maximum(ladder.offers, 1) + 1e-3
    barrier = jnp.concatenate([jnp.zeros(1), jnp.cumsum(rejection)])
    offset = ladder.betas[-2] / 10
    levels = jnp.linspace(0, barrier[-1], len(barrier))[1:-1]
    between = jnp.exp(jnp.interp(levels, barrier, jnp.log(ladder.betas + offset))) - offset

    # The last boundary only clears the tally, so that the report is of sampling alone.
    now = clock.window((*_ROUND_ENDS, 1.0))
    betas = jnp.where(clock.warming, ladder.betas.at[1:-1].set(between), ladder.betas)
    cleared = (betas, jnp.zeros_like(ladder.rejected), jnp.zeros_like(ladder.offers))
    kept = (ladder.betas, ladder.rejected, ladder.offers)
    betas, rejected, offers = select(now > ladder.round, cleared, kept)
    return ladder._replace(betas=betas, rejected=rejected, offers=offers, round=now)
