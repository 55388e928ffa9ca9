"""Draws that are kept whole, evenly spaced and in bounded memory."""

from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpy as np

from jaxava.methods._engine._loop import DrawRecord, Spent

_PREFIX = "draws/"


class ThinnedDraws(DrawRecord):
    """When there are more than `most` draws of each chain, every other one is dropped.

    Args:
        describe: turns a chunk into what is kept of it, by chain and draw. A checkpoint needs that
            to be a dictionary of arrays.
    """

    def __init__(self, describe: Callable[[Any], Any], most: int, thin: int) -> None:
        self._describe, self._most, self.thin = describe, most, thin
        self._parts: list[Any] = []

    def add(self, draws: Any) -> None:
        self._parts.append(self._describe(draws))
        count = jax.tree.leaves(draws)[0].shape[1]
        self.count += count
        self.iterations += count * self.thin
        if self.count > self._most:
            kept = slice((self.count - 1) % 2, None, 2)
            self._parts = [jax.tree.map(lambda x: x[:, kept].copy(), self.arrays())]
            self.count, self.thin = (self.count + 1) // 2, 2 * self.thin

    def arrays(self) -> Any:
        """All that is kept, by chain and draw."""
        if len(self._parts) > 1:
            self._parts = [jax.tree.map(lambda *parts: np.concatenate(parts, 1), *self._parts)]
        return self._parts[0] if self._parts else {}

    def to_arrays(self, goal: int, spent: Spent) -> dict[str, Any]:
        arrays = {_PREFIX + name: values for name, values in self.arrays().items()}
        counts = [self.thin, self.count, self.iterations]
        return arrays | {"counts": counts, "goal": goal, "seconds": [spent.wall, spent.cpu]}

    def restore(self, stored: Mapping[str, np.ndarray]) -> tuple[int, Spent]:
        self.thin, self.count, self.iterations = stored["counts"].tolist()
        kept = {k.removeprefix(_PREFIX): x for k, x in stored.items() if k.startswith(_PREFIX)}
        self._parts = [kept] if kept else []
        return int(stored["goal"]), Spent(*stored["seconds"].tolist())
