"""The default sampler of facies maps."""

from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.methods._facies_map._glide import Motion, glide
from jaxava.methods._facies_map._mean_field import Guess, MeanField
from jaxava.methods._facies_map._relabel import relabel, relabel_with_rough_part
from jaxava.methods._facies_map._search import Search
from jaxava.methods._facies_map._sensitivity import Sensitivity, measure
from jaxava.methods._map._chains import MapChains, State
from jaxava.models._map import MapPosterior
from jaxava.samplers import Clock, StepSize
from jaxava.samplers._driver import advance
from jaxava.samplers._hardware import count_cores

_CHAINS = 4
_ACCEPTANCE = 0.8
_FIRST_STEP, _LONGEST_STEP = 0.3, 1.3
# The search takes this share of the warm-up's iterations, at a round for each.
_SEARCHING = 0.6
# For this share of the rest the facies stay, and the data enter from this curvature in a cell.
_SETTLING = 0.3
_FIRST_CURVATURE = 0.1
_STEP = tuple(f"step_{name}" for name in StepSize._fields)


class FaciesMapChains(MapChains):
    """Gibbs sweeps of the facies, alternating with Hamiltonian steps of the latent fields.

    Warm-up has three parts. Each chain searches by itself for the facies' arrangement, so that
    R-hat shows whether they found the same. Its latent fields then settle under those facies,
    from a draw of the prior. Lastly all moves run, and the step size is tuned.
    """

    warmup, max_iterations, thin = 600, 10_000, 4

    def __init__(self, posterior: MapPosterior, count: int | None = None) -> None:
        super().__init__(posterior, count or _CHAINS)
        self._sensitivity = measure(posterior)
        self._search = Search(MeanField(posterior, self._sensitivity))

    def start(self, key: Array) -> State:
        generators = self._generators(key)
        guesses = [self._search.begin(generator) for generator in generators]
        shape = self.count, *self.posterior.prior.white_shape
        white, momentum = generators[0].standard_normal((2, *shape))
        step = StepSize.start(_FIRST_STEP, (self.count,))
        level = generators[0].uniform(-1, 1, self.count)
        state: State = {"white": white, "momentum": momentum, "level": level}
        state |= dict.fromkeys(("iteration", "warmup", "gradients"), np.zeros(self.count, np.int32))
        state |= dict(zip(_STEP, step, strict=True)) | {"accepted": np.zeros(self.count)}
        return dict(jax.device_put(state)) | _stored(guesses)

    def warm_up(self, key: Array, state: State, done: int, total: int) -> tuple[State, int]:
        rounds, stage = int(_SEARCHING * total), self.capacity * self.thin
        if done < rounds:
            steps = min(stage, rounds - done)
            return state | _stored(self._hop(key, state, steps)), done + steps
        steps = min(stage, total - done)
        state = {name: part for name, part in state.items() if name not in Guess._fields}
        state["warmup"] = np.full(self.count, total - rounds, np.int32)
        return self.advance(key, state, 1, steps)[0], done + steps

    def advance(
        self, key: Array, state: State, draws: int, thin: int
    ) -> tuple[State, np.ndarray, np.ndarray]:
        context, sizes = (self.posterior, self._sensitivity), {"draws": draws, "thin": thin}
        state, (facies, latent) = advance(
            _step, key, dict(state), context, capacity=self.capacity, group_size=1, **sizes
        )
        return state, facies, latent

    def statistics(self, state: State) -> dict[str, float]:
        iterations = max(int(np.sum(state["iteration"] - state["warmup"])), 1)
        return {
            "acceptance": float(np.sum(state["accepted"])) / iterations,
            "step_size": float(np.exp(state["step_log_average"]).mean()),
            "gradients": float(np.sum(state["gradients"])),
        }

    def _hop(self, key: Array, state: State, rounds: int) -> list[Guess]:
        generators, x64 = self._generators(key), bool(jax.config.read("jax_enable_x64"))

        def one(chain: int) -> Guess:
            guess = Guess(*(state[name][chain] for name in Guess._fields))
            with jax.enable_x64(x64):
                for _ in range(rounds):
                    guess = self._search.hop(generators[chain], guess)
            return guess

        with ThreadPoolExecutor(count_cores()) as pool:
            return list(pool.map(one, range(self.count)))

    def _generators(self, key: Array) -> list[np.random.Generator]:
        return np.random.default_rng(np.asarray(jax.random.key_data(key))).spawn(self.count)


def _stored(guesses: list[Guess]) -> State:
    stacked = Guess(*map(np.stack, zip(*guesses, strict=True)))
    return stacked._asdict() | {"facies": stacked.chances.argmax(axis=1).astype(np.int32)}


def _step(
    key: Array, state: State, context: tuple[MapPosterior, Sensitivity]
) -> tuple[State, tuple[Array, Array]]:
    posterior, sensitivity = context
    facies_key, field_key = jax.random.split(key)
    clock = Clock(state["iteration"], state["warmup"])
    step = StepSize(*(state[name] for name in _STEP))
    left = jnp.maximum(1 - (clock.iteration + 1) / (_SETTLING * clock.warmup), 0)
    beta = jnp.minimum(_FIRST_CURVATURE / sensitivity.curvatures[-1], 1) ** left

    def relabelled(facies: Array, white: Array) -> tuple[Array, Array]:
        if sensitivity.rough_variance is None:
            return relabel(facies_key, posterior, facies, white), white
        return relabel_with_rough_part(facies_key, *context, facies, white)

    before = state["facies"], state["white"]
    facies, white = jax.lax.cond(left > 0, lambda *same: same, relabelled, *before)
    motion = Motion(white, state["momentum"], state["level"])
    motion, acceptance, gradients = glide(
        field_key, *context, facies, motion, beta, step.size(clock)
    )
    step = step.update(acceptance, _ACCEPTANCE, clock.warming, longest=_LONGEST_STEP)
    changed = {
        "facies": facies,
        "iteration": clock.iteration + 1,
        "accepted": state["accepted"] + ~clock.warming * acceptance,
        "gradients": state["gradients"] + ~clock.warming * gradients.astype(jnp.int32),
    }
    state = state | changed | motion._asdict() | dict(zip(_STEP, step, strict=True))
    return state, (facies.astype(jnp.int8), posterior.prior.colour(motion.white))
