"""The regular grid of a map, and where points fall on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from jaxava._errors import InputError
from jaxava._rounding import ceil_div, line_steps
from jaxava.io import Horizon
from jaxava.io._internal import Placement
from jaxava.workflow._maps._schema._shared import MapSection

_MOST_CELLS = 2_000_000


@dataclass(frozen=True, eq=False)
class MapGrid:
    """Evenly spaced inlines (rows) and crosslines (columns).

    Attributes:
        placement: from line numbers to X and Y, if those are known and lie on a regular grid.
        numbered: false where the lines only count the nodes of a grid that has X and Y alone.
    """

    inlines: np.ndarray
    crosslines: np.ndarray
    placement: Placement | None
    numbered: bool = True

    @classmethod
    def over(cls, lines: np.ndarray, places: np.ndarray | None, section: MapSection) -> "MapGrid":
        """The chosen part of the grid through some positions, both ``[point, 2]``."""
        if np.any(lines % 1):
            raise InputError("its line numbers are not whole; check `columns`")
        axes = []
        for key, numbers in zip(("inlines", "crosslines"), lines.T.astype(np.int64), strict=True):
            low, high = int(numbers.min()), int(numbers.max())
            step = int(line_steps(numbers))
            first, last = getattr(section, key) or (low, high)
            start = low + max(ceil_div(first - low, step), 0) * step
            axes.append(range(start, min(last, high) + 1, step * section.every))
            if len(axes[-1]) < 2:
                raise InputError(
                    f"a map needs two or more {key}, and has {len(axes[-1])}; the data's run from "
                    f"{low} to {high} in steps of {step}, so check map.{key} and map.every"
                )
        if len(axes[0]) * len(axes[1]) > _MOST_CELLS:
            raise InputError(
                f"inlines {axes[0][0]} to {axes[0][-1]} and crosslines {axes[1][0]} to "
                f"{axes[1][-1]} make {len(axes[0])} × {len(axes[1])} cells, over the limit of "
                f"{_MOST_CELLS:,}; choose a part with map.inlines, map.crosslines or map.every"
            )
        return cls(np.array(axes[0]), np.array(axes[1]), _placement(lines, places))

    @classmethod
    def of(cls, surface: Horizon, section: MapSection) -> "MapGrid":
        """The chosen part of a map's own grid."""
        if (nodes := surface._nodes) is None:
            raise InputError("its points lie on no regular grid; grid it, or export line numbers")
        if surface.inlines is not None:
            return cls.over(nodes, _places(surface), section)
        cells = cls.over(nodes - nodes.min(axis=0) + 1, _places(surface), section)
        return replace(cells, numbered=False)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.inlines), len(self.crosslines)

    @property
    def steps(self) -> np.ndarray:
        """From one cell to the next, in inlines and in crosslines."""
        return np.array([axis[1] - axis[0] for axis in (self.inlines, self.crosslines)])

    @property
    def lines(self) -> np.ndarray:
        """``[row, column, 2]``."""
        return np.stack(np.meshgrid(self.inlines, self.crosslines, indexing="ij"), axis=-1)

    @property
    def places(self) -> dict[str, np.ndarray]:
        """The maps of x and y, or nothing."""
        if self.placement is None:
            return {}
        xy = self.placement.places(self.lines)
        return {"x": xy[..., 0], "y": xy[..., 1]}

    def placed_by(self, surfaces: Sequence[Horizon]) -> "MapGrid":
        """With the coordinates of the first surface that has them, if the grid has none."""
        for surface in surfaces:
            if self.placement is None and surface.inlines is not None:
                assert surface._nodes is not None
                self = replace(self, placement=_placement(surface._nodes, _places(surface)))
        return self

    def sample(self, surface: Horizon, places: dict[str, np.ndarray] | None = None) -> np.ndarray:
        """A surface's value in each cell, with NaN where it has none."""
        lines = np.moveaxis(self.lines, -1, 0) if self.numbered else (None, None)
        values = surface.sample(inlines=lines[0], crosslines=lines[1], **(places or self.places))
        if np.isnan(values).all():
            raise InputError(
                f"it has no value on inlines {self.inlines[0]} to {self.inlines[-1]} and "
                f"crosslines {self.crosslines[0]} to {self.crosslines[-1]}; check `columns`, and "
                "that it belongs to the same survey"
            )
        return values

    def locate(self, position: np.ndarray, *, by_lines: bool) -> tuple[int, int] | None:
        """The row and column nearest to an inline and crossline, or to an X and Y, if any."""
        if by_lines and not self.numbered:
            raise InputError("the map has no line numbers; give the well's x and y")
        if not by_lines:
            if self.placement is None:
                raise InputError("the map has no regular X and Y; give inline and crossline")
            position = self.placement.nodes(position)
        row, column = np.floor((position - self.lines[0, 0]) / self.steps + 0.5)
        inside = 0 <= row < self.shape[0] and 0 <= column < self.shape[1]
        return (int(row), int(column)) if inside else None


def _places(surface: Horizon) -> np.ndarray | None:
    x, y = surface.x, surface.y
    return None if x is None or y is None else np.column_stack([x, y])


def _placement(lines: np.ndarray, places: np.ndarray | None) -> Placement | None:
    if places is None or (known := np.nan_to_num(places).any(axis=1)).sum() < 3:
        return None
    placement = Placement(lines[known].astype(float), places[known])
    return placement if placement.fits else None
