"""Figures of whole realisations: sections through a few, and the volumes of them all."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from jaxava._padding import in_window
from jaxava.plots._panels import COLUMNS, ImagePanel, facies_panel
from jaxava.plots._section import draw_section
from jaxava.plots._style import label_of, mark_unconverged, new_figure


def plot_realisations(summary: xr.Dataset, draws: xr.Dataset, *, along: str = "trace") -> Figure:
    """The facies and Vp of the first three, from a line's summary and its draws."""
    summary = in_window(summary)
    draws = draws.sel(time=summary["time"])
    chains, length = draws.sizes["chain"], draws.sizes["draw"]
    shown = [
        draws.isel(chain=n % chains, draw=-1 - n // chains)
        for n in range(min(COLUMNS, chains * length))
    ]
    style = {"cmap": "viridis", "clim": np.nanquantile(shown[0]["vp"], [0.01, 0.99])}
    panels = [
        facies_panel(f"Facies, draw {number}", one["facies_index"], summary["facies"])
        for number, one in enumerate(shown, 1)
        if summary.sizes["facies"] > 1
    ]
    panels += [
        ImagePanel(f"{label_of('vp')[0]}, draw {n}", x["vp"], style) for n, x in enumerate(shown, 1)
    ]
    figure = draw_section(summary, panels, along, "time")
    mark_unconverged(
        figure, summary.isel(trace=summary["vp_mean"].notnull().any("time").to_numpy())
    )
    return figure


def plot_volumes(volumes: xr.Dataset) -> Figure:
    """The chance that each volume is exceeded, with its P10, P50 and P90."""
    names = [str(name) for name, values in volumes.items() if values.dims == ("draw",)]
    figure = new_figure(3 * len(names), 3)
    for axes, name in zip(figure.subplots(1, len(names), sharey=True), names, strict=True):
        values = np.sort(volumes[name].to_numpy()) / 1e6
        axes.plot(values, 1 - np.arange(1, len(values) + 1) / (len(values) + 1), ".-")
        for level in "p10", "p50", "p90":
            axes.axvline(float(volumes[f"{name}_{level}"]) / 1e6, color="grey", lw=0.8, ls=":")
        axes.set(xlabel=f"{name.replace('_', ' ').capitalize()} (10⁶ m³)", ylim=(0, 1))
    figure.axes[0].set_ylabel("Chance of more")
    return figure
