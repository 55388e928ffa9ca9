"""The default sampler of facies maps."""

import functools
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._rounding import ceil_div
from jaxava.methods._engine._chains import Chains
from jaxava.methods._map._facies._hamiltonian import Motion, hamiltonian_move
from jaxava.methods._map._facies._mean_field import Guess, MeanField
from jaxava.methods._map._facies._relabel import relabel, relabel_with_rough_part
from jaxava.methods._map._facies._scale import Ridge, fit_ridge
from jaxava.methods._map._facies._search import FaciesSearch
from jaxava.methods._map._facies._sensitivity import Sensitivity, measure
from jaxava.methods._map._tally import chunk_capacity
from jaxava.models._internal import SCALE_NORMAL, MapPosterior, Position
from jaxava.samplers import Clock, StepSize
from jaxava.samplers._internal import advance, count_cores, take

_CHAINS = 4
_ACCEPTANCE = 0.8
_FIRST_STEP, _LONGEST_STEP = 0.3, 1.3
# The search takes this share of the warm-up's iterations, at a round for each.
_SEARCHING = 0.6
# For this share of the rest the facies stay, and the data enter from this curvature in a cell.
_SETTLING = 0.3
_FIRST_CURVATURE = 0.1
# With an unknown scale, the moves are refitted after each of so many stages, to so many positions.
_STAGES, _POSITIONS = 6, 10


class _MapChain(NamedTuple):
    """One chain, with its summed acceptance and gradients since warm-up.

    Attributes:
        sensitivity, ridge: as fitted near the chain's own scale, where that is unknown.
    """

    facies: Any
    motion: Motion
    step: StepSize
    clock: Clock
    accepted: Any
    gradients: Any
    sensitivity: Any = None
    ridge: Any = None


class FaciesMapState(NamedTuple):
    """Both by chain. The `guesses` are those of the search, and are emptied when it ends."""

    chains: _MapChain
    guesses: Guess


class FaciesMapChains(Chains):
    """Gibbs sweeps of the facies, alternating with Hamiltonian steps of the latent fields.

    Warm-up has three parts. Each chain searches by itself for the facies' arrangement, so that
    R-hat shows whether they found the same. Its latent fields then settle under those facies,
    from a draw of the prior. Lastly all moves run, and the step size is tuned.
    """

    warmup, max_iterations, thin = 600, 10_000, 4

    def __init__(self, posterior: MapPosterior, count: int | None = None) -> None:
        self._posterior, self.count = posterior, count or _CHAINS
        self.capacity = chunk_capacity(posterior)
        self._sensitivity = measure(posterior)

    def start(self, key: Array, warmup: int) -> FaciesMapState:
        return self._start_at(key, warmup, None)

    def _start_at(self, key: Array, warmup: int, normals: Any) -> FaciesMapState:
        generators = self._generators(key)
        pairs = zip(self._searches(normals), generators, strict=True)
        guesses = [search.begin(generator) for search, generator in pairs]
        shape = self.count, *self._posterior.prior.white_shape
        white, momentum = generators[0].standard_normal((2, *shape))
        motion: Any = white, momentum, generators[0].uniform(-1, 1, self.count)
        zeros: Any = np.zeros(self.count, np.int32)
        clock = Clock(zeros, zeros + warmup - int(_SEARCHING * warmup))
        step = StepSize.start(_FIRST_STEP, (self.count,))
        chains = _MapChain(None, Motion(*motion), step, clock, np.zeros(self.count), zeros)
        return _following(jax.device_put(chains), guesses)

    def _searches(self, normals: Any) -> list[FaciesSearch]:
        """One for each chain."""
        return [self._search] * self.count

    @functools.cached_property
    def _search(self) -> FaciesSearch:
        return FaciesSearch(MeanField(self._posterior, self._sensitivity))

    def warm_up(self, key: Array, state: Any, done: int, total: int) -> tuple[FaciesMapState, int]:
        rounds, stage = int(_SEARCHING * total), self.capacity * self.thin
        key = jax.random.fold_in(key, done)
        if done < rounds:
            steps = min(stage, rounds - done)
            return _following(state.chains, self._hop(key, state, steps)), done + steps
        return self._tune(key, state._replace(guesses=take(state.guesses, slice(0))), done, total)

    def _tune(self, key: Array, state: Any, done: int, total: int) -> tuple[FaciesMapState, int]:
        """A stage of the warm-up that follows the search."""
        steps = min(self.capacity * self.thin, total - done)
        return self.advance(key, state, 1, steps)[0], done + steps

    def advance(self, key: Array, state: Any, draws: int, thin: int) -> tuple[Any, Position]:
        context, sizes = (self._posterior, self._sensitivity), {"draws": draws, "thin": thin}
        chains, positions = advance(
            _step, key, state.chains, context, capacity=self.capacity, group_size=1, **sizes
        )
        return state._replace(chains=chains), positions

    def statistics(self, state: FaciesMapState) -> dict[str, float]:
        _, _, step, clock, accepted, gradients, *_ = state.chains
        iterations = max(int(np.sum(clock.iteration - clock.warmup)), 1)
        return {
            "acceptance": float(np.sum(accepted)) / iterations,
            "step_size": float(np.exp(step.log_average).mean()),
            "gradients": float(np.sum(gradients)),
        }

    def _hop(self, key: Array, state: FaciesMapState, rounds: int) -> list[Guess]:
        generators, x64 = self._generators(key), bool(jax.config.read("jax_enable_x64"))
        searches = self._searches(state.chains.motion.normal)

        def one(chain: int) -> Guess:
            guess = take(state.guesses, chain)
            with jax.enable_x64(x64):
                for _ in range(rounds):
                    guess = searches[chain].hop(generators[chain], guess)
            return guess

        with ThreadPoolExecutor(count_cores()) as pool:
            return list(pool.map(one, range(self.count)))

    def _generators(self, key: Array) -> list[np.random.Generator]:
        return np.random.default_rng(np.asarray(jax.random.key_data(key))).spawn(self.count)


class ScaledFaciesMapChains(FaciesMapChains):
    """The same with an unknown scale, which the Hamiltonian steps move with the latent fields.

    The search needs a scale, and the scale needs facies. So the warm-up is run twice: from each
    chain's own draw of the scale's prior, and then afresh from the scale that the chain reached.
    """

    warmup = 2 * FaciesMapChains.warmup

    def start(self, key: Array, warmup: int) -> FaciesMapState:
        shape = self.count, self._posterior.scale_size
        normals = jax.random.normal(jax.random.fold_in(key, 1), shape)
        return self._start_at(key, warmup // 2, normals)

    def warm_up(self, key: Array, state: Any, done: int, total: int) -> tuple[FaciesMapState, int]:
        half = total // 2
        if done < half:
            return super().warm_up(key, state, done, half)
        key = jax.random.fold_in(key, total)
        if done == half:
            normals = state.chains.motion.normal
            state = self._start_at(jax.random.fold_in(key, total), total - half, normals)
        state, done = super().warm_up(key, state, done - half, total - half)
        return state, half + done

    def _start_at(self, key: Array, warmup: int, normals: Any) -> FaciesMapState:
        chains, guesses = super()._start_at(key, warmup, normals)
        motion = chains.motion._replace(normal=normals, scale_momentum=0 * normals)
        return FaciesMapState(self._refitted(chains._replace(motion=motion), None), guesses)

    def _searches(self, normals: Any) -> list[FaciesSearch]:
        given = map(self._posterior.at, normals)
        return [FaciesSearch(MeanField(one, measure(one))) for one in given]

    def _tune(self, key: Array, state: Any, done: int, total: int) -> tuple[FaciesMapState, int]:
        rounds = int(_SEARCHING * total)
        steps = min(ceil_div(total - rounds, _STAGES), total - done)
        draws = min(steps, _POSITIONS, self.capacity)
        state, seen = self.advance(key, state, draws, steps // draws)
        done += steps // draws * draws
        # The scale stays while the fields settle, and the last stage tunes the step size alone.
        if rounds + _SETTLING * (total - rounds) <= done <= total - steps:
            state = state._replace(chains=self._refitted(state.chains, seen))
        return state, done

    def _refitted(self, chains: _MapChain, seen: Position | None) -> _MapChain:
        """With moves that suit each chain's scale. Without positions, the scale does not move."""
        posterior, fits = self._posterior, []
        for index, normal in enumerate(chains.motion.normal):
            own = measure(posterior.at(normal))
            own = own._replace(rough_variance=self._sensitivity.rough_variance)
            ridge = (
                Ridge.still(posterior)
                if seen is None
                else fit_ridge(posterior, own, take(seen, index))
            )
            fits.append((own, ridge))
        sensitivity, ridge = jax.device_put(jax.tree.map(lambda *parts: np.stack(parts), *fits))
        return chains._replace(sensitivity=sensitivity, ridge=ridge)


def default_chains(posterior: MapPosterior, count: int | None) -> FaciesMapChains:
    return (FaciesMapChains if posterior.scale is None else ScaledFaciesMapChains)(posterior, count)


def _following(chains: _MapChain, guesses: list[Guess]) -> FaciesMapState:
    """The state in which each chain has the likeliest facies of its guess."""
    stacked = Guess(*map(np.stack, zip(*guesses, strict=True)))
    facies = stacked.chances.argmax(axis=1).astype(np.int32)
    return FaciesMapState(chains._replace(facies=facies), stacked)


def _step(
    key: Array, chain: _MapChain, context: tuple[MapPosterior, Sensitivity]
) -> tuple[_MapChain, Position]:
    posterior, sensitivity, clock = context[0], chain.sensitivity or context[1], chain.clock
    given = posterior.at(chain.motion.normal)
    facies_key, field_key = jax.random.split(key)
    left = jnp.maximum(1 - (clock.iteration + 1) / (_SETTLING * clock.warmup), 0)
    inverse_temperature = jnp.minimum(_FIRST_CURVATURE / sensitivity.curvatures[-1], 1) ** left

    def relabelled(facies: Array, white: Array) -> tuple[Array, Array]:
        if sensitivity.rough_variance is None:
            return relabel(facies_key, given, facies, white), white
        return relabel_with_rough_part(facies_key, given, sensitivity, facies, white)

    before = chain.facies, chain.motion.white
    facies, white = jax.lax.cond(left > 0, lambda *same: same, relabelled, *before)
    motion, size = chain.motion._replace(white=white), chain.step.size(clock)
    motion, acceptance, gradients = hamiltonian_move(
        field_key, posterior, sensitivity, facies, motion, inverse_temperature, size, chain.ridge
    )
    after = chain._replace(
        facies=facies,
        motion=motion,
        step=chain.step.update(acceptance, _ACCEPTANCE, clock.warming, longest=_LONGEST_STEP),
        clock=clock._replace(iteration=clock.iteration + 1),
        accepted=chain.accepted + ~clock.warming * acceptance,
        gradients=chain.gradients + ~clock.warming * gradients.astype(jnp.int32),
    )
    unknowns = {} if posterior.scale is None else {SCALE_NORMAL: motion.normal}
    return after, Position(facies.astype(jnp.int8), posterior.prior.colour(motion.white), unknowns)
