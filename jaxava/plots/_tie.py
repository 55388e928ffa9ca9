"""Stacks against the synthetics of a well."""

import xarray as xr
from matplotlib.figure import Figure

from jaxava.plots._style import TIME_LABEL, new_figure


def plot_tie(fit: xr.Dataset) -> Figure:
    """From ``observed`` and ``predicted`` ``[angle, data_time]`` and their ``correlation``."""
    count = fit.sizes["angle"]
    figure = new_figure(1.5 + min(2.2 * count, 11), 4.5)
    row = figure.subplots(1, count, sharey=True, squeeze=False)[0]
    for place, axes in enumerate(row):
        stack = fit.isel(angle=place)
        axes.plot(stack["observed"], fit["data_time"], "k", lw=1, label="observed")
        axes.plot(stack["predicted"], fit["data_time"], "tab:red", lw=1, label="synthetic")
        axes.set_title(f"{stack['angle']:g}°, r = {stack['correlation']:.2f}", fontsize="medium")
        axes.locator_params(axis="x", nbins=3)
    row[0].set_ylabel(TIME_LABEL)
    row[0].invert_yaxis()
    entries = row[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=2, frameon=False)
    return figure
