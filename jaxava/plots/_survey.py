"""Maps of one number for each trace of a survey."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jaxava._rounding import line_steps
from jaxava.plots._panels import NO_DATA, coded_colours, colour_bar, panel_grid
from jaxava.plots._style import plain

_PIXELS = 150
_FLAG_COLOURS = ("#cfe9de", "#e69f00", "#555555", "#b3261e", "#7b3294")


class SurveyPanel(NamedTuple):
    """One map.

    Attributes:
        worst: `np.fmax` or `np.fmin`, to show the worst trace of a pixel and not their mean.
        flags: names, if the values are codes from 0.
        centred: whether zero takes the middle colour.
        downward: whether a profile's values rise down the page, as times do.
        limits: the values at the ends of a map's colours, where several maps share them.
    """

    title: str
    values: np.ndarray
    cmap: str = "viridis"
    worst: np.ufunc | None = None
    flags: Sequence[str] = ()
    centred: bool = False
    downward: bool = False
    limits: tuple[float, float] | None = None


def plot_survey(
    positions: np.ndarray,
    panels: Sequence[SurveyPanel],
    wells: Mapping[str, np.ndarray],
    outlines: Sequence[np.ndarray] = (),
) -> Figure:
    """Maps by inline and crossline ``[trace, 2]``; for a single line, curves along it.

    `outlines` are polygons ``[vertex, 2]`` in the same numbers.
    """
    is_areal = np.ptp(positions, axis=0).all()
    figure, grid = panel_grid(len(panels), 3.2 if is_areal else 2.3, shared=False)
    for axes, panel in zip(grid, panels, strict=True):
        if is_areal:
            _map(axes, positions.astype(np.int64), panel, wells)
            for outline in outlines:
                closed = np.vstack([outline, outline[:1]]).T[::-1]
                axes.plot(*closed, color="#56b4e9", lw=1.2, scalex=False, scaley=False)
        else:
            _profile(axes, positions.astype(np.int64), panel)
        axes.set_title(panel.title, fontsize="medium")
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return figure


def _map(
    axes: Axes, positions: np.ndarray, panel: SurveyPanel, wells: Mapping[str, np.ndarray]
) -> None:
    low, spans = positions.min(axis=0), np.ptp(positions, axis=0)
    steps = line_steps(positions)
    sizes = steps * (spans // steps // _PIXELS + 1)
    shape = spans // sizes + 1
    pixels = np.ravel_multi_index(tuple(((positions - low) // sizes).T), tuple(shape))
    known = ~np.isnan(panel.values)
    image = np.full(shape.prod(), np.nan)
    if panel.worst is not None:
        panel.worst.at(image, pixels[known], panel.values[known])
    else:
        counts = np.bincount(pixels[known], minlength=image.size)
        sums = np.bincount(pixels[known], panel.values[known], image.size)
        np.divide(sums, counts, out=image, where=counts > 0)

    first, last = low - steps / 2, low - steps / 2 + shape * sizes
    style: dict[str, Any] = {"cmap": panel.cmap, "origin": "lower", "aspect": "auto"}
    if panel.limits:
        style["clim"] = panel.limits
    if panel.flags:
        style |= coded_colours(_FLAG_COLOURS[: len(panel.flags)])
    if panel.centred:
        reach = np.abs(np.nan_to_num(image)).max() or 1
        style |= {"vmin": -reach, "vmax": reach}
    extent = first[1], last[1], first[0], last[0]
    drawn = axes.imshow(image.reshape(shape), extent=extent, interpolation="nearest", **style)
    bar = colour_bar(drawn)
    if panel.flags:
        bar.set_ticks(range(len(panel.flags)), labels=_stacked(panel.flags), size=8)
    box = {"facecolor": "white", "alpha": 0.7, "pad": 1, "linewidth": 0}
    for name, (inline, crossline) in wells.items():
        axes.plot(
            crossline, inline, "o", mfc="white", mec="black", ms=5, scalex=False, scaley=False
        )
        axes.annotate(
            plain(name), (crossline, inline), (5, 5), textcoords="offset points", size=8, bbox=box
        )
    axes.set(xlabel="Crossline", ylabel="Inline", facecolor=NO_DATA)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))


def _stacked(names: Sequence[str]) -> list[str]:
    return [name.replace(" ", "\n") for name in names]


def _profile(axes: Axes, positions: np.ndarray, panel: SurveyPanel) -> None:
    along = int(np.ptp(positions, axis=0).argmax())
    axes.plot(positions[:, along], panel.values, ".", ms=5 if len(positions) < 200 else 1.5)
    axes.set_xlabel(("Inline", "Crossline")[along])
    if panel.downward:
        axes.invert_yaxis()
    if panel.flags:
        axes.set_yticks(range(len(panel.flags)), labels=_stacked(panel.flags), size=8)
        axes.set_ylim(-0.5, len(panel.flags) - 0.5)
