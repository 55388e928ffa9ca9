"""What the loop needs of a sampler, and how a checkpoint holds the sampler's state."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

CHUNK = 50


class Chains(ABC):
    """Markov chains on one posterior.

    The object does not change. All that does, tuning included, is in the state: a pytree of
    numbers that keeps its structure from `start` on, though its arrays may change in size.

    Attributes:
        count: of the chains whose draws are kept.
        capacity: the most draws that `advance` is asked for.
        warmup, max_iterations: this sampler's defaults, in its own iterations.
        thin: its iterations for each draw, at first.
    """

    count: int
    warmup: int
    max_iterations: int
    capacity: int = CHUNK
    thin: int = 1

    @abstractmethod
    def start(self, key: Array, warmup: int) -> Any:
        """The state of chains that start apart, before a warm-up of so many iterations."""

    @abstractmethod
    def warm_up(self, key: Array, state: Any, done: int, total: int) -> tuple[Any, int]:
        """The state after one more short stage of warm-up, and the iterations that are then done.

        Every stage gets the same key, which may be that of `start`, and derives its own from it.
        """

    @abstractmethod
    def advance(self, key: Array, state: Any, draws: int, thin: int) -> tuple[Any, Any]:
        """The new state, and NumPy arrays by chain and draw: of a trace or map, a `Position`."""

    @abstractmethod
    def statistics(self, state: Any) -> dict[str, float]:
        """Figures of the sampling since warm-up, such as ``acceptance`` and total ``gradients``."""

    def are_coupled(self, statistics: Mapping[str, float]) -> bool:
        """Whether the chains pass states to each other, which flatters each one's mixing."""
        return "swap_rate" in statistics


def state_to_arrays(state: Any) -> dict[str, np.ndarray]:
    """Every number of a state, by its path."""
    return {
        _name(path): np.asarray(jax.random.key_data(leaf) if _is_key(leaf) else leaf)
        for path, leaf in jax.tree.leaves_with_path(state)
    }


def state_from_arrays(like: Any, stored: Mapping[str, np.ndarray]) -> Any:
    """The stored state, in the structure of `like`; None if it has another."""
    names = {_name(path) for path, _ in jax.tree.leaves_with_path(like)}
    if names != {name for name in stored if name.startswith("chains/")}:
        return None

    def restored(path: tuple, leaf: Any) -> Any:
        values = stored[_name(path)]
        if _is_key(leaf):
            return jax.random.wrap_key_data(jnp.asarray(values), impl=jax.random.key_impl(leaf))
        if isinstance(leaf, Array):
            return jax.device_put(values)
        return values if isinstance(leaf, np.ndarray | np.generic) else values.item()

    return jax.tree.map_with_path(restored, like)


def _name(path: tuple) -> str:
    return "chains/" + jax.tree_util.keystr(path, simple=True, separator=".")


def _is_key(leaf: Any) -> bool:
    return isinstance(leaf, Array) and jnp.issubdtype(leaf.dtype, jax.dtypes.prng_key)
