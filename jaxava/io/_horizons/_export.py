"""Writing maps in forms that interpretation packages read."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxava._durable import writing
from jaxava._errors import InputError
from jaxava._rounding import line_steps
from jaxava.io._horizons._grids import IRAP_NULL
from jaxava.io._horizons._interpolate import Lattice, Placement
from jaxava.io._horizons._picks import MAX_NODES
from jaxava.io._tables._numbers import Floats
from jaxava.io._tables._text import FilePath


class _Grid(NamedTuple):
    values: Floats  # [column, row]
    origin: Floats  # X and Y of the first value
    steps: Floats  # X and Y of a step along each axis


def write_map(
    path: FilePath,
    values: ArrayLike,
    *,
    inlines: ArrayLike,
    crosslines: ArrayLike,
    x: ArrayLike | None = None,
    y: ArrayLike | None = None,
    name: str = "",
    format: Literal["table", "irap", "zmap"] = "table",
) -> None:
    """Write `values` at the given positions, to eight digits. The arrays broadcast; NaN is a hole.

    Args:
        name: What the values are, for a comment line where the format has one.
        format: "table" has a row of inline, crossline, X, Y and value for each position that has a
            value. "irap" is an IRAP classic ASCII grid, turned as the survey is. "zmap" is a ZMAP+
            grid, which cannot be turned, so a turned survey is interpolated. Grids need `x` and
            `y` (m).
    """
    if format not in ("table", "irap", "zmap"):
        raise InputError(f'{path}: `format` is "{format}"; use "table", "irap" or "zmap"')
    given = [values, inlines, crosslines] + ([] if x is None or y is None else [x, y])
    try:
        table = np.array([a.ravel() for a in np.broadcast_arrays(*given)], float).T
    except ValueError:
        shapes = ", ".join(str(np.shape(array)) for array in given)
        raise InputError(f"{path}: the values and positions differ in shape: {shapes}") from None
    table = table[np.isfinite(table[:, 1:]).all(axis=1)]
    numbers, lines, places = table[:, 0], table[:, 1:3], table[:, 3:]
    numbers[np.isinf(numbers)] = np.nan
    if np.unique(lines @ [1, 1j]).size < len(lines) or not len(lines) or np.any(lines % 1):
        raise InputError(f"{path}: each value needs a whole inline and crossline of its own")
    # One line of plain text, so that no name can end its comment or pass for a header.
    title = " ".join(re.sub(r"[\x00-\x1f\x7f@]", " ", name).split())[:200]
    if format == "table":
        text = _table(numbers, lines, places, title)
    elif format == "irap":
        text = _irap(path, *_grid(path, numbers, lines, places))
    else:
        text = _zmap(*_grid(path, numbers, lines, places), title)
    with writing(path):
        Path(path).write_text("\n".join(text) + "\n", encoding="utf-8")


def _table(values: Floats, lines: Floats, places: Floats, title: str) -> Iterator[str]:
    located = places.size and places.any()
    yield f"# Map: {title}"
    yield "# Inline Crossline X Y Value" if located else "# Inline Crossline Value"
    row = "%d %d %.3f %.3f %.8g" if located else "%d %d %.8g"
    table = np.column_stack([lines, places, values] if located else [lines, values])
    yield from (row % tuple(cells) for cells in table[np.isfinite(values)].tolist())


def _grid(path: FilePath, values: Floats, lines: Floats, places: Floats) -> _Grid:
    offsets = (lines - lines.min(axis=0)).astype(np.int64)
    nodes = offsets // line_steps(offsets)
    placement = Placement(nodes.astype(float), places) if places.size else None
    if placement is None or not placement.fits or np.prod(nodes.max(axis=0) + 1.0) > MAX_NODES:
        raise InputError(
            f"{path}: a grid needs X and Y on evenly spaced inlines and crosslines, two or more of"
            ' each; use the format "table"'
        )
    grid = np.full(nodes.max(axis=0) + 1, np.nan)
    grid[*nodes.T] = values
    if np.linalg.det(placement.steps) < 0:  # not every package reads a left-handed grid
        return _Grid(grid.T, placement.origin, placement.steps[::-1])
    return _Grid(grid, placement.origin, placement.steps)


def _rows(values: Floats, null: float, count: int) -> Iterator[str]:
    cells = [f"{value:16.7E}" for value in np.where(np.isnan(values), null, values).tolist()]
    return ("".join(cells[start : start + count]) for start in range(0, len(cells), count))


def _irap(path: FilePath, grid: Floats, origin: Floats, steps: Floats) -> Iterator[str]:
    sizes = np.linalg.norm(steps, axis=1)
    extent = sizes * (np.array(grid.shape) - 1)
    if abs(steps[0] @ steps[1]) / sizes.prod() * extent[1] > sizes[0] / 4:
        raise InputError(f'{path}: the lines do not cross at right angles; use "zmap" or "table"')
    if np.any(grid >= IRAP_NULL):
        raise InputError(f'{path}: IRAP takes values from {IRAP_NULL:.0f} for holes; use "zmap"')
    (x, y), (right, top) = origin, origin + extent
    degrees = np.degrees(np.arctan2(steps[0, 1], steps[0, 0])).round(8) % 360
    yield f"-996 {grid.shape[1]} {sizes[0]:.8f} {sizes[1]:.8f}"
    yield f"{x:.4f} {right:.4f} {y:.4f} {top:.4f}"
    yield f"{grid.shape[0]} {degrees:.8f} {x:.4f} {y:.4f}"
    yield "0 0 0 0 0 0 0"
    yield from _rows(grid.ravel(order="F"), IRAP_NULL, 6)


def _zmap(grid: Floats, origin: Floats, steps: Floats, title: str) -> Iterator[str]:
    nodes = np.indices(grid.shape, float).reshape(2, -1).T
    places = origin + nodes @ steps
    low, high = places.min(axis=0), places.max(axis=0)
    is_upright = np.abs(steps).min(axis=0).max() * max(grid.shape) < 0.05 * np.abs(steps).max()
    sizes = np.abs(steps).max(axis=0) if is_upright else np.linalg.norm(steps, axis=1).min()
    columns, rows = np.maximum(np.round((high - low) / sizes).astype(int) + 1, 2)
    across, down = np.linspace(low[0], high[0], columns), np.linspace(high[1], low[1], rows)
    targets = np.stack(np.meshgrid(across, down, indexing="ij"), axis=-1).reshape(-1, 2)
    at = (targets - origin) @ np.linalg.inv(steps)
    values = Lattice(nodes, grid.ravel())(np.round(at, 0 if is_upright else 6))
    # Some readers take holes in single precision, where 1e30 is not the header's 1e30.
    null = -1e30 if np.any(values <= -99999) else -99999.0
    yield f"! Map: {title}"
    yield "@map HEADER, GRID, 5"
    yield f"16, {null:.7E}, , 7, 1"
    yield f"{rows}, {columns}, {low[0]:.4f}, {high[0]:.4f}, {low[1]:.4f}, {high[1]:.4f}"
    yield "0.0, 0.0, 0.0"
    yield "@"
    for column in values.reshape(columns, rows):
        yield from _rows(column, null, 5)
