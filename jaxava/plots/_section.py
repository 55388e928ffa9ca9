"""Sections through the result of several traces."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jaxava._padding import in_window
from jaxava._rounding import ceil_div, line_steps
from jaxava._stack_labels import stack_labels
from jaxava.plots._panels import COLUMNS, NO_DATA, ImagePanel, colour_bar, panel_grid
from jaxava.plots._style import (
    CURVES,
    TIME_LABEL,
    UNKNOWN,
    edges,
    label_of,
    mark_unconverged,
    plain,
)

_WIDEST = 4000
_PROBABILITY = {"cmap": "magma", "clim": (0, 1)}
_UNKNOWN = {"cmap": "Reds", "clim": (0, 1)}
_MEAN = {"cmap": "viridis"}
_SPREAD = {"cmap": "cividis", "vmin": 0}


def plot_section(summary: xr.Dataset, *, along: str = "trace") -> Figure:
    """Facies probabilities, and each property's mean and P90 − P10 range, along a line of traces.

    The model's padding beyond the data is left out. The probability of unknown rock, if the result
    has it, follows those of the facies.

    Args:
        summary: of the line's traces, as in `Result.summary`.
        along: the coordinate that runs along the line.
    """
    summary = in_window(summary)
    panels = []
    if summary.sizes["facies"] > 1:
        for name in summary["facies"].to_numpy():
            probability = summary["facies_probability"].sel(facies=name)
            panels.append(ImagePanel(f"P({plain(name)})", probability, _PROBABILITY))
    panels += unknown_panels(summary)
    names = [name for name in CURVES if f"{name}_mean" in summary]
    for name in names:
        panels.append(ImagePanel(f"{label_of(name)[0]}, mean", summary[f"{name}_mean"], _MEAN))
    for name in names:
        spread = summary[f"{name}_p90"] - summary[f"{name}_p10"]
        if spread.notnull().any():
            panels.append(ImagePanel(f"{label_of(name)[0]}, P90 − P10", spread, _SPREAD))

    figure = draw_section(summary, panels, along, "time")
    inverted = summary["facies_probability"].notnull().any(("time", "facies"))
    mark_unconverged(figure, summary.isel(trace=inverted.to_numpy()))
    return figure


def unknown_panels(summary: xr.Dataset) -> list[ImagePanel]:
    """That of unknown rock, which goes with any section of facies, or none."""
    if UNKNOWN not in summary:
        return []
    return [ImagePanel("Unknown rock: P(none of the facies)", summary[UNKNOWN], _UNKNOWN)]


def plot_fit_section(summary: xr.Dataset, *, along: str = "trace") -> Figure:
    """Each stack's observed, predicted and residual traces along a line, on one scale."""
    panels = []
    for index, label in enumerate(stack_labels(summary["angle"], summary.get("wave"))):
        stack = summary.isel(angle=index)
        amplitudes = np.abs(stack["observed"].to_numpy())
        known = amplitudes[np.isfinite(amplitudes)]
        clip = (np.quantile(known, 0.99) if known.size else 0) or 1
        for name in "observed", "predicted", "residual":
            style = {"cmap": "RdBu", "clim": (-clip, clip)}
            panels.append(ImagePanel(f"{name.capitalize()}, {label}", stack[name], style))
    return draw_section(summary, panels, along, "data_time")


def draw_section(summary: xr.Dataset, panels: list[ImagePanel], along: str, time: str) -> Figure:
    """Traces lie in true time, and on their own numbers, so that a missing one leaves a gap."""
    numbers, times = summary[along].to_numpy().astype(np.int64), summary[time].to_numpy()
    step = max(int(line_steps(numbers)), ceil_div(int(np.ptp(numbers)), _WIDEST))
    places = (numbers - numbers.min()) // step
    columns = numbers.min() + step * (np.arange(places.max() + 2) - 0.5)
    shifts = summary["time_shift"].to_numpy() if "time_shift" in summary else 0.0 * numbers
    least, dt = np.nanmin(shifts), times[1] - times[0]
    below = np.round(np.nan_to_num(shifts - least) / dt).astype(int)
    axis = times[0] + least + dt * np.arange(len(times) + below.max())
    cells = np.arange(len(times))[:, None] + below, places

    figure, grid = panel_grid(len(panels), 2.6, shared=True)
    for axes, panel in zip(grid, panels, strict=True):
        image = np.full((len(axis), places.max() + 1), np.nan, np.float32)
        image[cells] = panel.values.transpose(time, "trace")
        extent = columns[0], columns[-1], *edges(axis)[[-1, 0]]
        axes.set_facecolor(NO_DATA)
        style = {"aspect": "auto", "interpolation": "nearest", **panel.style}
        bar = colour_bar(axes.imshow(image, extent=extent, **style))
        if ticks := panel.ticks:
            bar.set_ticks(range(len(ticks)), labels=ticks, rotation=90, va="center", size="small")
        axes.set_title(panel.title, fontsize="medium")
    grid[0].xaxis.set_major_locator(MaxNLocator(5, integer=True))
    for axes in grid[::COLUMNS]:
        axes.set_ylabel(TIME_LABEL)
    for axes in grid[-COLUMNS:]:
        axes.set_xlabel(along.capitalize())
        axes.tick_params(labelbottom=True)
    return figure
