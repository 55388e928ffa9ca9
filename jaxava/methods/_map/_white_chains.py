"""What the samplers of a one-facies map share: chains of white coordinates, and a step size."""

from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.methods._map._chains import MapChains, State
from jaxava.methods._map._density import WhiteDensity
from jaxava.models._map import MapPosterior
from jaxava.samplers import StepSize
from jaxava.samplers._driver import advance

_STAGES = 10
_CHAINS = 4


class WhiteChain(NamedTuple):
    """One chain. `totals` counts iterations, acceptances and gradients; `cache` is the step's."""

    white: Array
    step: StepSize
    totals: Array
    cache: Any = None


class WhiteChains(MapChains):
    """Chains that start from independent draws of the prior, and warm up in ten stages."""

    def __init__(self, posterior: MapPosterior, count: int | None) -> None:
        super().__init__(posterior, count or _CHAINS)
        arrays, rest = eqx.partition(WhiteDensity(posterior), eqx.is_array)
        self.density: WhiteDensity = eqx.combine(jax.device_put(arrays), rest)

    def start(self, key: Array) -> State:
        white = jax.random.normal(key, (self.count, self.density.size))
        return {"white": white, "step_size": np.float32(0.1), "totals": np.zeros((self.count, 3))}

    def statistics(self, state: State) -> dict[str, float]:
        iterations, accepted, gradients = np.sum(np.asarray(state["totals"], float), axis=0)
        step = float(state["step_size"])
        return {"acceptance": accepted / iterations, "gradients": gradients, "step_size": step}

    def stage_end(self, done: int, total: int) -> int:
        return min(done - (-total // _STAGES), total)

    def chains_of(self, state: State, cache: Any = None) -> WhiteChain:
        size: Any = np.full(self.count, np.log(state["step_size"]), np.float32)
        step = StepSize(size, size, *np.zeros((3, self.count), np.float32))
        chains = WhiteChain(state["white"], step, state["totals"])
        return jax.tree.map(lambda x: jnp.asarray(x, float), chains)._replace(cache=cache)

    def run(
        self, step: Callable, key: Array, chains: WhiteChain, setting: Any, draws: int, thin: int
    ) -> tuple[WhiteChain, np.ndarray]:
        """Advance each chain by ``draws * thin`` steps, one to a core, and record its positions."""
        options = {"draws": draws, "thin": thin, "capacity": self.capacity, "group_size": 1}
        return advance(step, key, chains, setting, **options)

    def tuned(self, state: State, chains: WhiteChain) -> State:
        """The state after a stage of warm-up. All chains take one step size."""
        size = np.float32(np.exp(np.median(chains.step.log_average)))
        return state | {"white": chains.white, "step_size": size}

    def drawn(
        self, state: State, chains: WhiteChain, whites: np.ndarray
    ) -> tuple[State, None, np.ndarray]:
        """What `advance` returns."""
        draws = whites.shape[1]
        padded = whites[:, np.minimum(np.arange(self.capacity), draws - 1)]
        latent = np.asarray(_latent(self.density, padded))[:, :draws]
        return state | {"white": chains.white, "totals": chains.totals}, None, latent


@eqx.filter_jit
def _latent(density: WhiteDensity, whites: Any) -> Array:
    latent = jax.lax.map(density.latent, whites.reshape(-1, density.size))
    return latent.reshape(*whites.shape[:2], *latent.shape[1:])
