"""What the MCMC method needs of a sampler of maps."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from jax import Array

from jaxava.models._map import MapPosterior

State = dict[str, Any]

# A chunk holds about this many values of each chain.
_CHUNK_VALUES = 600_000


class MapChains(ABC):
    """Chains on one map's posterior.

    The object does not change. All that does, tuning included, is in the state: a flat mapping of
    names to arrays, which a checkpoint stores and hands back as NumPy arrays.

    Attributes:
        count: of the chains whose draws are kept.
        capacity: the most draws that `advance` is asked for.
        warmup, max_iterations: this sampler's defaults, in its own iterations.
        thin: its iterations for each draw.
        interacting: whether chains exchange states, which flatters each one's mixing. Their ESS is
            then at most that of their mean.
    """

    warmup: int
    max_iterations: int
    thin: int = 1
    interacting: bool = False

    def __init__(self, posterior: MapPosterior, count: int) -> None:
        self.posterior, self.count = posterior, count
        prior = posterior.prior.prior
        values = len(prior.properties) * prior.shape[0] * prior.shape[1]
        self.capacity = int(np.clip(_CHUNK_VALUES // values, 2, 50))

    @abstractmethod
    def start(self, key: Array) -> State:
        """Chains that start apart from each other."""

    @abstractmethod
    def warm_up(self, key: Array, state: State, done: int, total: int) -> tuple[State, int]:
        """Make one short stage of the warm-up, and return the iterations that are now done."""

    @abstractmethod
    def advance(
        self, key: Array, state: State, draws: int, thin: int
    ) -> tuple[State, np.ndarray | None, np.ndarray]:
        """The new state, and by chain and draw the facies (None for one) and the latent fields."""

    @abstractmethod
    def statistics(self, state: State) -> dict[str, float]:
        """Figures of the sampling since warm-up, such as ``acceptance``."""
