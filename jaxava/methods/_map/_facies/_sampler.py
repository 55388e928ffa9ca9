"""The default sampler of facies maps."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.methods._engine._chains import Chains
from jaxava.methods._map._facies._hamiltonian import Motion, hamiltonian_move
from jaxava.methods._map._facies._mean_field import Guess, MeanField
from jaxava.methods._map._facies._relabel import relabel, relabel_with_rough_part
from jaxava.methods._map._facies._search import FaciesSearch
from jaxava.methods._map._facies._sensitivity import Sensitivity, measure
from jaxava.methods._map._tally import chunk_capacity
from jaxava.models._internal import MapPosterior, Position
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


class _MapChain(NamedTuple):
    """One chain, with its summed acceptance and gradients since warm-up."""

    facies: Any
    motion: Motion
    step: StepSize
    clock: Clock
    accepted: Any
    gradients: Any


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
        self._search = FaciesSearch(MeanField(posterior, self._sensitivity))

    def start(self, key: Array, warmup: int) -> FaciesMapState:
        generators = self._generators(key)
        guesses = [self._search.begin(generator) for generator in generators]
        shape = self.count, *self._posterior.prior.white_shape
        white, momentum = generators[0].standard_normal((2, *shape))
        motion: Any = white, momentum, generators[0].uniform(-1, 1, self.count)
        zeros: Any = np.zeros(self.count, np.int32)
        clock = Clock(zeros, zeros + warmup - int(_SEARCHING * warmup))
        step = StepSize.start(_FIRST_STEP, (self.count,))
        chains = _MapChain(None, Motion(*motion), step, clock, np.zeros(self.count), zeros)
        return _following(jax.device_put(chains), guesses)

    def warm_up(self, key: Array, state: Any, done: int, total: int) -> tuple[FaciesMapState, int]:
        rounds, stage = int(_SEARCHING * total), self.capacity * self.thin
        key = jax.random.fold_in(key, done)
        if done < rounds:
            steps = min(stage, rounds - done)
            return _following(state.chains, self._hop(key, state.guesses, steps)), done + steps
        steps = min(stage, total - done)
        state = state._replace(guesses=take(state.guesses, slice(0)))
        return self.advance(key, state, 1, steps)[0], done + steps

    def advance(self, key: Array, state: Any, draws: int, thin: int) -> tuple[Any, Position]:
        context, sizes = (self._posterior, self._sensitivity), {"draws": draws, "thin": thin}
        chains, positions = advance(
            _step, key, state.chains, context, capacity=self.capacity, group_size=1, **sizes
        )
        return state._replace(chains=chains), positions

    def statistics(self, state: FaciesMapState) -> dict[str, float]:
        _, _, step, clock, accepted, gradients = state.chains
        iterations = max(int(np.sum(clock.iteration - clock.warmup)), 1)
        return {
            "acceptance": float(np.sum(accepted)) / iterations,
            "step_size": float(np.exp(step.log_average).mean()),
            "gradients": float(np.sum(gradients)),
        }

    def _hop(self, key: Array, guesses: Guess, rounds: int) -> list[Guess]:
        generators, x64 = self._generators(key), bool(jax.config.read("jax_enable_x64"))

        def one(chain: int) -> Guess:
            guess = take(guesses, chain)
            with jax.enable_x64(x64):
                for _ in range(rounds):
                    guess = self._search.hop(generators[chain], guess)
            return guess

        with ThreadPoolExecutor(count_cores()) as pool:
            return list(pool.map(one, range(self.count)))

    def _generators(self, key: Array) -> list[np.random.Generator]:
        return np.random.default_rng(np.asarray(jax.random.key_data(key))).spawn(self.count)


def _following(chains: _MapChain, guesses: list[Guess]) -> FaciesMapState:
    """The state in which each chain has the likeliest facies of its guess."""
    stacked = Guess(*map(np.stack, zip(*guesses, strict=True)))
    facies = stacked.chances.argmax(axis=1).astype(np.int32)
    return FaciesMapState(chains._replace(facies=facies), stacked)


def _step(
    key: Array, chain: _MapChain, context: tuple[MapPosterior, Sensitivity]
) -> tuple[_MapChain, Position]:
    (posterior, sensitivity), clock = context, chain.clock
    facies_key, field_key = jax.random.split(key)
    left = jnp.maximum(1 - (clock.iteration + 1) / (_SETTLING * clock.warmup), 0)
    inverse_temperature = jnp.minimum(_FIRST_CURVATURE / sensitivity.curvatures[-1], 1) ** left

    def relabelled(facies: Array, white: Array) -> tuple[Array, Array]:
        if sensitivity.rough_variance is None:
            return relabel(facies_key, posterior, facies, white), white
        return relabel_with_rough_part(facies_key, *context, facies, white)

    before = chain.facies, chain.motion.white
    facies, white = jax.lax.cond(left > 0, lambda *same: same, relabelled, *before)
    motion, size = chain.motion._replace(white=white), chain.step.size(clock)
    motion, acceptance, gradients = hamiltonian_move(
        field_key, *context, facies, motion, inverse_temperature, size
    )
    after = _MapChain(
        facies=facies,
        motion=motion,
        step=chain.step.update(acceptance, _ACCEPTANCE, clock.warming, longest=_LONGEST_STEP),
        clock=clock._replace(iteration=clock.iteration + 1),
        accepted=chain.accepted + ~clock.warming * acceptance,
        gradients=chain.gradients + ~clock.warming * gradients.astype(jnp.int32),
    )
    return after, Position(facies.astype(jnp.int8), posterior.prior.colour(motion.white))
