"""Wells on crossplots of P impedance and Vp/Vs, over the prior's rock of each facies."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import ndimage

from jaxava._rounding import ceil_div
from jaxava.plots._panels import COLUMNS, panel_grid
from jaxava.plots._style import facies_colours, label_of, plain

_BINS = 40
_HELD = 0.95, 0.5
_FEWEST_DRAWS = 100
_MOST_POINTS = 3000


class Crossplot(NamedTuple):
    """One panel. Points are ``[2, point]``: P impedance and Vp/Vs.

    Attributes:
        prior: its draws, by the name of their facies.
        labels: the index of each logged point's facies; any other number for none.
    """

    title: str
    prior: Mapping[str, np.ndarray]
    logs: np.ndarray
    labels: np.ndarray


def plot_crossplots(facies: Sequence[str], panels: Sequence[Crossplot]) -> Figure:
    """The logs as dots, and contours that hold 50% and 95% of the prior's rock of each facies."""
    figure, grid = panel_grid(len(panels), 3.6, shared=False)
    (label, factor), colours = label_of("p_impedance"), facies_colours(facies)
    scale = np.array([[factor], [1]])
    for axes, panel in zip(grid, panels, strict=True):
        step = ceil_div(len(panel.labels), _MOST_POINTS) or 1
        logs, labels = scale * panel.logs[:, ::step], panel.labels[::step]
        size = 4 if len(labels) < 500 else 2
        axes.plot(*logs[:, ~np.isin(labels, range(len(facies)))], "xk", ms=size, mew=0.5)
        for index, (name, colour) in enumerate(zip(facies, colours, strict=True)):
            axes.plot(*logs[:, labels == index], "o", color=colour, ms=size, mew=0, alpha=0.8)
            if name in panel.prior:
                _draw_contours(axes, scale * panel.prior[name], colour)
        axes.use_sticky_edges = False
        axes.set(xlabel=label, ylabel=label_of("vp_vs")[0])
        axes.set_title(plain(panel.title[:40]), fontsize="medium")
    handles = [Line2D([], [], color=colour, marker="o", ms=4) for colour in colours]
    names = [plain(name[:24]) for name in facies]
    figure.legend(handles, names, loc="upper left", ncols=2 * COLUMNS, frameon=False)
    return figure


def _draw_contours(axes: Axes, points: np.ndarray, colour: np.ndarray) -> None:
    points = points[:, np.isfinite(points).all(axis=0)]
    if points.shape[1] < _FEWEST_DRAWS:
        return
    low, high = np.quantile(points, [0.005, 0.995], axis=1)
    margin = 0.15 * (high - low) + 1e-6
    counts, edges = np.histogramdd(
        points.T, _BINS, list(zip(low - margin, high + margin, strict=True))
    )
    density = ndimage.gaussian_filter(counts, max(1.5, _BINS / 6 * points.shape[1] ** (-1 / 6)))
    ranked = np.sort(density, axis=None)[::-1]
    levels = np.unique(ranked[np.searchsorted(ranked.cumsum(), np.multiply(_HELD, ranked.sum()))])
    centres = [(edge[1:] + edge[:-1]) / 2 for edge in edges]
    axes.contour(*centres, density.T, levels, colors=[colour], linewidths=1)
