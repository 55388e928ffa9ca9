"""The prior and the posterior of a map's unknown scale, for the report."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy import special, stats

from jaxava.plots._internal import new_figure, plain
from jaxava.results import Result

_MOST_PANELS = 4
_BINS = 20


def scale_rows(summary: xr.Dataset) -> dict[str, xr.Dataset]:
    """By attribute, its factor's percentiles: one row if all share it, and none if it is known."""
    if "scale_factor" not in summary:
        return {}
    both = summary[["scale_factor", "scale_factor_prior"]].compute()
    if np.allclose(both["scale_factor"], both["scale_factor"].isel(attribute=[0]), rtol=1e-5):
        return {"all inputs": both.isel(attribute=0)}
    return {str(name): both.sel(attribute=name) for name in both["attribute"].to_numpy()}


def plot_scale(result: Result) -> Figure:
    """For each factor, its prior and each chain's histogram, all scaled to the same height."""
    rows = list(scale_rows(result.summary).items())
    rows = [rows[i] for i in np.unique(np.linspace(0, len(rows) - 1, _MOST_PANELS).astype(int))]
    figure = new_figure(3 + 3 * len(rows), 3)
    for axes, (name, row) in zip(
        figure.subplots(1, len(rows), squeeze=False)[0], rows, strict=True
    ):
        draws = np.log(result.posterior["scale_factor"].sel(attribute=row["attribute"]).to_numpy())
        spread = np.log(row["scale_factor_prior"].to_numpy()[-1]) / special.ndtri(0.9)
        logs = np.linspace(min(-3 * spread, draws.min()), max(3 * spread, draws.max()), 200)
        density = stats.norm.pdf(logs / spread)
        axes.fill_between(np.exp(logs), density / density.max(), color="0.85", label="prior")
        for number, chain in enumerate(draws):
            counts, edges = np.histogram(chain, _BINS)
            label = None if number else "posterior, by chain"
            axes.stairs(
                counts / counts.max(), np.exp(edges), color="#0072b2", alpha=0.6, label=label
            )
        axes.set(xscale="log", yticks=[], xlabel=f"Factor on the scale of {plain(name)}")
        ticks = np.exp(np.linspace(logs[0], logs[-1], 5))
        axes.set_xticks(ticks, [f"{x:.2f}" for x in ticks])
        axes.minorticks_off()
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False
    )
    return figure
