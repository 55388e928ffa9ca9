"""Sections through the result of several traces."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jaxava.plots._style import TIME_LABEL, edges, label_of, mark_unconverged, new_figure, plain

_COLUMNS = 3


def plot_section(summary: xr.Dataset, *, along: str = "trace") -> Figure:
    """Facies probabilities, and each property's mean and P90 − P10 range, along a line of traces.

    Args:
        summary: of the line's traces, as in `Result.summary`.
        along: the coordinate that runs along the line.
    """
    panels: list[tuple[str, xr.DataArray, dict]] = []
    if summary.sizes["facies"] > 1:
        for name in summary["facies"].to_numpy():
            probability = summary["facies_probability"].sel(facies=name)
            panels.append((f"P({plain(name)})", probability, {"cmap": "magma", "clim": (0, 1)}))
    curves = ("porosity", "sw", "vsh", "vp", "vs", "rho")
    names = [name for name in curves if f"{name}_mean" in summary]
    for name in names:
        panels.append((f"Mean {label_of(name)[0]}", summary[f"{name}_mean"], {"cmap": "viridis"}))
    for name in names:
        spread = summary[f"{name}_p90"] - summary[f"{name}_p10"]
        if spread.notnull().any():
            panels.append((f"P90 − P10 {label_of(name)[0]}", spread, {"cmap": "cividis"}))

    # Traces are laid on their own numbers, so that a missing one leaves a gap.
    numbers = summary[along].to_numpy()
    step = max(int(np.gcd.reduce(np.diff(numbers))), 1)
    places = (numbers - numbers.min()) // step
    columns = numbers.min() + step * (np.arange(places.max() + 2) - 0.5)
    rows = -(-len(panels) // _COLUMNS)
    figure = new_figure(12, 3 * rows)
    grid = figure.subplots(rows, _COLUMNS, sharex=True, sharey=True, squeeze=False)
    for axes, (title, values, style) in zip(grid.flat, panels, strict=False):
        image = np.full((summary.sizes["time"], places.max() + 1), np.nan)
        image[:, places] = values.transpose("time", "trace")
        mesh = axes.pcolormesh(columns, edges(summary["time"].to_numpy()), image, **style)
        figure.colorbar(mesh, pad=0.02)
        axes.set_title(title, fontsize="medium")
    for axes in grid.flat[len(panels) :]:
        axes.set_visible(False)
    grid[0, 0].invert_yaxis()
    grid[0, 0].xaxis.set_major_locator(MaxNLocator(5, integer=True))
    figure.supxlabel(along.capitalize(), fontsize="medium")
    figure.supylabel(TIME_LABEL, fontsize="medium")
    mark_unconverged(figure, summary)
    return figure
