"""Ternary plots of three fractions that add up to one."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxava._errors import InputError
from jaxava._rounding import ceil_div
from jaxava.plots._style import new_figure, plain

Cell = Mapping[str, float]

_CORNERS = np.array([[0.5, np.sqrt(3) / 2], [1.0, 0.0], [0.0, 0.0]])
_COLUMNS = 4


def plot_ternary(
    posterior: xr.Dataset,
    cells: Cell | Sequence[Cell] | Mapping[str, Cell],
    *,
    parts: Sequence[str] = ("gas", "oil", "brine"),
) -> Figure:
    """The kept draws of three fractions, and their mean, in a triangle for each cell.

    Args:
        posterior: a map result's draws.
        cells: places such as ``{"inline": 800, "crossline": 4800}``, of which the nearest cell is
            taken: one, a list, or a mapping from titles.
        parts: the quantities at the top, right and left corners.
    """
    if len(parts) != 3 or not set(parts) <= set(posterior.data_vars):
        raise InputError(f"parts must name three of {list(posterior.data_vars)}; got {parts}")
    places = _titled(cells)
    columns = min(len(places), _COLUMNS)
    rows = ceil_div(len(places), columns)
    figure = new_figure(3.4 * columns, 3.8 * rows)
    for index, (title, cell) in enumerate(places, 1):
        draws = _draws_at(posterior[list(parts)], cell)
        axes = figure.add_subplot(rows, columns, index)
        _draw_frame(axes, parts)
        points = draws.to_dataarray().to_numpy().reshape(3, -1).T @ _CORNERS
        axes.plot(*points.T, ".", markersize=4, alpha=0.4, color="#0072b2")
        axes.plot(*points.mean(axis=0), "X", markersize=8, color="#d55e00", markeredgecolor="white")
        place = ", ".join(f"{plain(name)} {draws[name].item():g}" for name in cell)
        axes.set_title(f"{plain(title)}\n{place}" if title else place, fontsize="medium")
    return figure


def _titled(cells: Cell | Sequence[Cell] | Mapping[str, Cell]) -> list[tuple[str, Cell]]:
    pairs: list = list(cells.items()) if isinstance(cells, Mapping) else [("", x) for x in cells]
    if isinstance(cells, Mapping) and not any(isinstance(x, Mapping) for x in cells.values()):
        pairs = [("", cells)]
    if not pairs or not all(isinstance(cell, Mapping) for _, cell in pairs):
        raise InputError('give cells by their coordinates, as [{"inline": 800, "crossline": 4800}]')
    return pairs


def _draws_at(draws: xr.Dataset, cell: Cell) -> xr.Dataset:
    dims = [str(dim) for dim in draws.dims if dim not in ("chain", "draw")]
    if set(cell) != set(dims):
        raise InputError(f"a cell is given by {' and '.join(dims)}; got {dict(cell)}")
    for dim in dims:
        low, high = draws[dim].min().item(), draws[dim].max().item()
        if not low <= cell[dim] <= high:
            raise InputError(f"{dim} {cell[dim]} is off the map, which spans {low:g} to {high:g}")
    chosen = draws.sel(cell, method="nearest")
    if chosen.to_dataarray().isnull().all():
        raise InputError(f"{dict(cell)} lies outside the horizon's outline")
    return chosen


def _draw_frame(axes: Axes, parts: Sequence[str]) -> None:
    for index, name in enumerate(parts):
        corner, *others = np.roll(_CORNERS, -index, axis=0)
        for share in np.linspace(0, 0.8, 5):
            line = share * corner + (1 - share) * np.array(others)
            axes.plot(*line.T, color="0.85" if share else "black", linewidth=0.8, zorder=-share)
        offset = (0, 8) if index == 0 else (0, -14)
        axes.annotate(plain(name), corner, offset, textcoords="offset points", ha="center")
    axes.set(xlim=(-0.1, 1.1), ylim=(-0.1, 0.98), aspect="equal")
    axes.set_axis_off()
