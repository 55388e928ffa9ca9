"""What the ways of inverting have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxava.models import IntervalModel
from jaxava.results import Result


class Progress(NamedTuple):
    """How far a run has come: `done` of about `total`, and a few words on its state."""

    done: float
    total: float
    note: str


Reporter = Callable[[Progress], None]


@dataclass(frozen=True)
class Gathers:
    """Checked data ``[trace, stack, time]``, and the integers ``[trace, ...]`` that place each."""

    data: np.ndarray
    positions: np.ndarray
    seed: int

    def key(self, trace: int) -> Array:
        """Random numbers that depend on the seed and the trace's position, and on nothing else."""
        key = jax.random.key(self.seed)
        for number in self.positions[trace].astype(np.uint32):
            key = jax.random.fold_in(key, number)
        return key


class Method(ABC):
    """One way of inverting: a frozen, keyword-only dataclass of its options."""

    name: ClassVar[str]

    @abstractmethod
    def run(self, model: IntervalModel, gathers: Gathers, report: Reporter) -> Result:
        """A result with a leading trace dimension, a `converged` flag for each, and a `kind`."""
