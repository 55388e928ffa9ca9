"""What a network was trained on, beside what it stands for, and how the training went."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from jaxava._rounding import ceil_div
from jaxava.plots._panels import COLUMNS, NO_DATA, coded_colours, panel_grid
from jaxava.plots._style import TIME_LABEL, edges, facies_colours, label_of, new_figure, plain

_CURVES = "p_impedance", "vp_vs"
_LOG: dict = {"color": "black", "lw": 1.8}
_DRAW: dict = {"color": "#0072b2", "lw": 0.7, "alpha": 0.55}


def plot_pseudo_wells(
    facies: Sequence[str], wells: Mapping[str, tuple[xr.Dataset, xr.Dataset]], kind: str
) -> Figure:
    """A row for each well: its facies and curves, beside those of some draws.

    Args:
        wells: by a title, the logs ``[time]`` and the draws ``[draw, time]``, with `facies_index`.
        kind: what the draws are called.
    """
    figure, grid = panel_grid(COLUMNS * len(wells), 3.4, shared=False)
    colours = facies_colours(facies)
    for row, (title, (logs, draws)) in zip(grid.reshape(-1, COLUMNS), wells.items(), strict=True):
        times = draws["time"].to_numpy()
        _side_by_side(
            row[0],
            {"Well": np.tile(logs["facies_index"], (2, 1)), kind: draws["facies_index"].to_numpy()},
            times,
            coded_colours(colours),
        )
        row[0].set_title(plain(title), fontsize="medium")
        row[0].set_ylabel(TIME_LABEL)
        for axes, name in zip(row[1:], _CURVES, strict=True):
            label, factor = label_of(name)
            axes.plot(factor * draws[name].T, times, **_DRAW)
            axes.plot(factor * logs[name], times, **_LOG)
            axes.set(xlabel=label, ylim=row[0].get_ylim())
    handles = [*(Patch(color=x) for x in colours), Line2D([], [], **_LOG), Line2D([], [], **_DRAW)]
    labels = [*map(plain, facies), "Upscaled log", kind]
    figure.legend(handles, labels, loc="upper center", ncols=8, frameon=False, borderaxespad=0)
    return figure


def plot_gathers_beside(
    observed: np.ndarray, simulated: np.ndarray, labels: Sequence[str], times: np.ndarray
) -> Figure:
    """A panel for each stack of ``[trace, stack, time]``, with both on the simulations' scale."""
    figure, grid = panel_grid(len(labels), 3.4, shared=False)
    for index, (axes, label) in enumerate(zip(grid, labels, strict=True)):
        parts = {"Survey": observed[:, index], "Simulated": simulated[:, index]}
        clip = np.quantile(np.abs(np.nan_to_num(simulated[:, index])), 0.995) or 1
        axes.set_facecolor(NO_DATA)
        _side_by_side(axes, parts, times, {"cmap": "RdBu", "clim": (-clip, clip)})
        axes.set_title(label, fontsize="medium")
    for axes in grid[::COLUMNS]:
        axes.set_ylabel(TIME_LABEL)
    return figure


def plot_loss(loss: xr.DataArray) -> Figure:
    """By ``step``. The second half, on which the verdict rests, is shaded."""
    figure, steps = new_figure(6, 2.6), loss["step"].to_numpy()
    axes = figure.subplots()
    axes.axvspan(steps[steps <= steps[-1] / 2][-1], steps[-1], color="0.93")
    axes.plot(steps, loss, marker="o", color=_DRAW["color"])
    axes.set(xlabel="Step of training", ylabel="Change of the loss")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    return figure


def _side_by_side(
    axes: Axes, parts: Mapping[str, np.ndarray], times: np.ndarray, style: Mapping
) -> None:
    """Images ``[column, time]`` from left to right, each named below itself."""
    gap, start, middles = ceil_div(sum(map(len, parts.values())), 30), 0, []
    bottom, top = edges(times)[[-1, 0]]
    for values in parts.values():
        extent = start, start + len(values), bottom, top
        axes.imshow(values.T, extent=extent, aspect="auto", interpolation="nearest", **style)
        middles.append(start + len(values) / 2)
        start += len(values) + gap
        axes.axvspan(start - gap, start, color="white", lw=0)
    axes.set_xticks(middles, list(parts))
    axes.set_xlim(0, start - gap)
    axes.tick_params(axis="x", length=0)
