"""Figures of a geostatistical ensemble."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jaxava.plots._panels import ImagePanel, facies_panel
from jaxava.plots._section import draw_section, unknown_panels
from jaxava.plots._style import label_of, mark_unconverged, new_figure

_MATCHES = {
    "correlation": "Correlation of the mean model's synthetics",
    "best_similarity": "Similarity of the best model in each window",
    "similarity": "Mean similarity of the models",
}


def plot_history(summary: xr.Dataset, history: xr.Dataset, kept: np.ndarray) -> Figure:
    """The match to the data by iteration, with the `kept` iterations marked."""
    figure = new_figure(9, 3.6)
    axes = figure.subplots()
    for name, label in _MATCHES.items():
        axes.plot(history["iteration"], history[name], label=label)
    marks = history["similarity"].sel(iteration=kept)
    axes.plot(kept, marks, "o", color="black", markersize=4, label="In the ensemble")
    axes.set(xlabel="Iteration", ylabel="Match to the data", ylim=(0, 1))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(loc="lower right", fontsize="small")
    mark_unconverged(figure, summary)
    return figure


def plot_spread_reduction(summary: xr.Dataset, *, along: str = "trace") -> Figure:
    """How much narrower than the prior the ensemble is, along a line of traces."""
    panels = [
        ImagePanel(
            f"Spread of {label_of(name)[0].split(' (')[0]}: % below the prior's",
            100 * summary[f"{name}_std_reduction"],
            {"cmap": "cividis", "clim": (0, 100)},
        )
        for name in ("vp", "vs", "rho")
    ]
    figure = draw_section(summary, panels, along, "time")
    mark_unconverged(figure, summary)
    return figure


def plot_facies_steps(summary: xr.Dataset, first: xr.Dataset, *, along: str = "trace") -> Figure:
    """The likeliest facies after each step along a line, beside the truth or the wells."""
    likeliest = summary["most_probable_facies"]
    sections = {"Analytic step": first["most_probable_facies"], "Ensemble": likeliest}
    if "true_facies" in summary:
        sections["Truth"] = summary["true_facies"]
    elif summary["hard_data"].any():
        sections["Hard data"] = likeliest.where(summary["hard_data"])
    panels = [facies_panel(title, codes, summary["facies"]) for title, codes in sections.items()]
    panels += unknown_panels(summary)
    figure = draw_section(summary, panels, along, "time")
    mark_unconverged(figure, summary)
    return figure
