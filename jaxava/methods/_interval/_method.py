"""What the ways of inverting have in common."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import jax
import numpy as np
from jax import Array

from jaxava._errors import InputError
from jaxava._progress import Reporter
from jaxava.methods._engine._declared import DeclaredMethod
from jaxava.models import IntervalModel, PetrophysicalRock, Site
from jaxava.results import Result


@dataclass(frozen=True)
class Gathers:
    """Checked data ``[trace, stack, time]``, and the integers ``[trace, ...]`` that place each.

    `background` ``[trace, 3, sample]`` is added to the prior's ln Vp, ln Vs and ln ρ at each trace.
    Where the data are blends of neighbouring gathers, `blends` ``[trace, 3]`` gives the amplitude
    in each of the trace's own signal, of other rock's signal, and of the noise.
    """

    data: np.ndarray
    positions: np.ndarray
    seed: int
    background: np.ndarray | None = None
    checkpoint: str | Path | None = None
    sites: Site | None = None
    blends: np.ndarray | None = None

    def model_of(self, model: IntervalModel, trace: int) -> IntervalModel:
        """The model at this trace's site, with its background."""
        model = model if self.sites is None else model.at(self.sites[trace])
        return model if self.background is None else model.with_background(self.background[trace])

    def take(self, rows: slice | np.ndarray) -> "Gathers":
        """Some of the traces."""
        names = "data", "positions", "background", "sites", "blends"
        parts = {name: getattr(self, name) for name in names}
        return replace(self, **{name: x[rows] for name, x in parts.items() if x is not None})

    def key(self, trace: int) -> Array:
        """Random numbers that depend on the seed and the trace's position, and on nothing else."""
        key = jax.random.key(self.seed)
        for number in self.positions[trace].astype(np.uint32):
            key = jax.random.fold_in(key, number)
        return key


class Method(DeclaredMethod):
    """One way of inverting gathers."""

    @abstractmethod
    def _run(self, model: IntervalModel, gathers: Gathers, report: Reporter) -> Result:
        """A result with a leading trace dimension, a `converged` flag for each, and a `kind`."""

    def _with_errors_of(self, model: IntervalModel) -> Self:
        """This method, with the wavelet's errors that the model states and its options do not."""
        stated = {name: value for name, value in model._errors.items() if value}
        for name in stated:
            if not hasattr(self, name):
                raise InputError(
                    f"the method {self.name} takes the wavelet as exact, and the model has a "
                    f"{name}; leave that out of the model, or use mcmc or amortised"
                )
        left_open = {name: value for name, value in stated.items() if getattr(self, name) is None}
        return replace(self, **left_open) if left_open else self  # type: ignore[type-var]

    def _finds_unknown_rock(self, model: IntervalModel) -> bool:
        """Whether its result has ``unknown_probability``, where the model allows for such rock."""
        return False

    def _margin(self, positions: np.ndarray) -> np.ndarray | None:
        """The positions whose gathers it needs in order to invert these, if it needs others'."""
        return None

    def _beside(self, positions: np.ndarray, gathers: np.ndarray) -> Self:
        """This method with the gathers of its `_margin`."""
        return self


def result_values(model: IntervalModel, *, statistics: int, draws: int) -> int:
    """How many numbers one trace's result holds, with so many statistics of each quantity."""
    quantities = 9 if isinstance(model.rock, PetrophysicalRock) else 6
    curves = (quantities + len(model.prior.facies)) * statistics + draws * (quantities - 2)
    return curves * len(model.times) + 3 * model.gather_shape[0] * model.gather_shape[1]
