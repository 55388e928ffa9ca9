"""Figures of a geostatistical ensemble."""

import numpy as np
import xarray as xr
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jaxava.plots._section import draw_section
from jaxava.plots._style import facies_colours, label_of, mark_unconverged, new_figure, plain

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
        (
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
    names = summary["facies"].to_numpy()
    style = {"cmap": ListedColormap(facies_colours(names)), "clim": (-0.5, len(names) - 0.5)}
    likeliest = summary["most_probable_facies"]
    panels = [
        ("Analytic step", first["most_probable_facies"], style),
        ("Ensemble", likeliest, style),
    ]
    if "true_facies" in summary:
        panels.append(("Truth", summary["true_facies"].where(summary["true_facies"] >= 0), style))
    elif summary["hard_data"].any():
        panels.append(("Hard data", likeliest.where(summary["hard_data"]), style))
    figure = draw_section(summary, panels, along, "time")
    for axes in figure.axes:
        for image in axes.images:
            assert image.colorbar is not None
            labels = [plain(name) for name in names]
            image.colorbar.set_ticks(
                range(len(names)), labels=labels, rotation=90, va="center", size="small"
            )
    mark_unconverged(figure, summary)
    return figure
