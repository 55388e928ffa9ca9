"""A horizon or a map, and its value at any position of a survey."""

import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from jaxava._errors import InputError, InputWarning
from jaxava.io._horizons._interpolate import Lattice, Placement, Scatter, between_nodes
from jaxava.io._tables._numbers import Floats

Domain = Literal["time", "depth", "attribute"]


@dataclass(frozen=True, eq=False)
class Horizon:
    """Picks of two-way time (s), of depth (m, positive downwards) or of an attribute.

    `values` has no NaN. `inlines` and `crosslines`, and `x` and `y` (m), have one value for each
    pick, or are None where the file lacks them. `notes` says what was inferred.
    """

    name: str
    domain: Domain
    values: Floats = field(repr=False)
    inlines: Floats | None = field(repr=False)
    crosslines: Floats | None = field(repr=False)
    x: Floats | None = field(repr=False)
    y: Floats | None = field(repr=False)
    notes: tuple[str, ...]
    _path: str = field(repr=False)
    _nodes: Floats | None = field(repr=False)  # line numbers, or a grid's columns and rows

    def sample(
        self,
        *,
        inlines: ArrayLike | None = None,
        crosslines: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
    ) -> Floats:
        """The values at some positions, linear between picks and NaN in holes and outside.

        The arguments broadcast. Line numbers are used where the horizon has them too, unless X and
        Y show that it is numbered for another survey. X and Y that are both zero count as unknown.
        """
        given = [np.nan if value is None else value for value in (inlines, crosslines, x, y)]
        where = np.stack(np.broadcast_arrays(*given), axis=-1).astype(float)
        lines, places = where.reshape(-1, 4)[:, :2], where.reshape(-1, 4)[:, 2:]
        by_lines = np.isfinite(lines).all(axis=1) & (self.inlines is not None)
        by_places = np.isfinite(places).all(axis=1) & places.any(axis=1) & (self.x is not None)
        # NaN stands for a trace that is absent, and is no reason to refuse.
        lacking = (x is None or (places == 0).any()) if self.inlines is None else inlines is None
        if lacking and len(lines) and not (by_lines | by_places).any():
            has = "X and Y" if self.inlines is None else "line numbers"
            raise InputError(
                f"{self._path}: this horizon has only {has}, which the traces lack; export it with"
                " both line numbers and X and Y"
            )
        if (by_lines & by_places).any() and self._placement is not None:
            apart = np.linalg.norm(self._placement.places(lines) - places, axis=1)
            elsewhere = by_lines & by_places & (apart > 2 * self._placement.size)
            if elsewhere.any():
                warnings.warn(
                    f"{self._path}: its line numbers lie elsewhere than those of the traces, so X"
                    ' and Y were used; to go by line numbers, set `columns` to { x = "", y = "" }',
                    InputWarning,
                    stacklevel=2,
                )
            by_lines &= ~elsewhere
        values = np.full(len(lines), np.nan)
        if by_lines.any():
            values[by_lines] = self._at_nodes(lines[by_lines])
        if (rest := by_places & ~by_lines).any():
            if self._placement is None:
                values[rest] = self._at_places(places[rest])
            else:
                values[rest] = self._at_nodes(self._placement.nodes(places[rest]))
        return values.reshape(where.shape[:-1])

    @cached_property
    def _placement(self) -> Placement | None:
        if self._nodes is None or self.x is None:
            return None
        placement = Placement(self._nodes, np.array([self.x, self.y]).T)
        return placement if placement.fits else None

    @cached_property
    def _at_nodes(self) -> Lattice | Scatter:
        assert self._nodes is not None
        return between_nodes(self._nodes, self.values)

    @cached_property
    def _at_places(self) -> Scatter:
        return Scatter(np.array([self.x, self.y]).T, self.values)
