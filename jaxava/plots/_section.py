"""Sections through the result of several traces."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jaxava._lines import line_steps
from jaxava._padding import in_window
from jaxava._rounding import ceil_div
from jaxava.plots._panels import NO_DATA, colour_bar, panel_grid
from jaxava.plots._style import TIME_LABEL, edges, label_of, mark_unconverged, plain

_COLUMNS = 3
_WIDEST = 4000


def plot_section(summary: xr.Dataset, *, along: str = "trace") -> Figure:
    """Facies probabilities, and each property's mean and P90 − P10 range, along a line of traces.

    The model's padding beyond the data is left out.

    Args:
        summary: of the line's traces, as in `Result.summary`.
        along: the coordinate that runs along the line.
    """
    summary = in_window(summary)
    panels: list[tuple[str, xr.DataArray, dict]] = []
    if summary.sizes["facies"] > 1:
        for name in summary["facies"].to_numpy():
            probability = summary["facies_probability"].sel(facies=name)
            panels.append((f"P({plain(name)})", probability, {"cmap": "magma", "clim": (0, 1)}))
    curves = ("porosity", "sw", "vsh", "vp", "vs", "rho")
    names = [name for name in curves if f"{name}_mean" in summary]
    for name in names:
        panels.append((f"{label_of(name)[0]}, mean", summary[f"{name}_mean"], {"cmap": "viridis"}))
    for name in names:
        spread = summary[f"{name}_p90"] - summary[f"{name}_p10"]
        if spread.notnull().any():
            style = {"cmap": "cividis", "vmin": 0}
            panels.append((f"{label_of(name)[0]}, P90 − P10", spread, style))

    figure = draw_section(summary, panels, along, "time")
    inverted = summary["facies_probability"].notnull().any(("time", "facies"))
    mark_unconverged(figure, summary.isel(trace=inverted.to_numpy()))
    return figure


def plot_fit_section(summary: xr.Dataset, *, along: str = "trace") -> Figure:
    """Each stack's observed, predicted and residual traces along a line, on one scale."""
    panels: list[tuple[str, xr.DataArray, dict]] = []
    for index, angle in enumerate(summary["angle"].to_numpy()):
        stack = summary.isel(angle=index)
        amplitudes = np.abs(stack["observed"].to_numpy())
        known = amplitudes[np.isfinite(amplitudes)]
        clip = (np.quantile(known, 0.99) if known.size else 0) or 1
        for name in "observed", "predicted", "residual":
            style = {"cmap": "RdBu", "clim": (-clip, clip)}
            panels.append((f"{name.capitalize()}, {angle:.3g}°", stack[name], style))
    return draw_section(summary, panels, along, "data_time")


def draw_section(
    summary: xr.Dataset, panels: list[tuple[str, xr.DataArray, dict]], along: str, time: str
) -> Figure:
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

    rows = ceil_div(len(panels), _COLUMNS)
    figure, grid = panel_grid(rows, _COLUMNS, 2.6, shared=True)
    for axes, (title, values, style) in zip(grid.flat, panels, strict=False):
        image = np.full((len(axis), places.max() + 1), np.nan, np.float32)
        image[cells] = values.transpose(time, "trace")
        extent = columns[0], columns[-1], *edges(axis)[[-1, 0]]
        axes.set_facecolor(NO_DATA)
        drawn = axes.imshow(image, extent=extent, aspect="auto", interpolation="nearest", **style)
        colour_bar(drawn)
        axes.set_title(title, fontsize="medium")
    for axes in grid.flat[len(panels) :]:
        axes.set_visible(False)
    grid[0, 0].xaxis.set_major_locator(MaxNLocator(5, integer=True))
    for axes in grid[:, 0]:
        axes.set_ylabel(TIME_LABEL)
    for axes in grid.flat[: len(panels)][-_COLUMNS:]:
        axes.set_xlabel(along.capitalize())
        axes.tick_params(labelbottom=True)
    return figure
