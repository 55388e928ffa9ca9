"""The data against what the prior expects of them."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import ndimage

from jaxava.plots._internal import facies_colours, new_figure, plain
from jaxava.workflow._maps._calibration import with_noise
from jaxava.workflow._maps._study import MapStudy

_POINTS = 8000
_BINS = 60
_HELD = 0.9, 0.5


def plot_prior_against_data(study: MapStudy) -> Figure:
    """A histogram of each of the first and last attribute, and a crossplot if there are two."""
    model, facies = study.model, study.predicted.facies
    data, draws = study.calibration.data, with_noise(study.predicted, model.noise)
    names, rows = list(model.forward.attributes), np.eye(len(data))
    if len(data) > 1 and names != ["intercept", "gradient"]:
        squares = np.sin(np.radians([np.mean(one.angles) for one in study.project.by_angle])) ** 2
        names, rows = ["intercept", "gradient"], np.linalg.pinv(np.vander(squares, 2, True))
    data, draws = np.tensordot(rows, data, 1), rows @ draws
    known = data[:, np.isfinite(data).all(axis=0)]
    limits = np.quantile(np.hstack([known, draws]), [0.0005, 0.9995], axis=1).T
    several = len(model.prior.facies) > 1
    colours = facies_colours(model.prior.facies) if several else ["#0072b2"]

    figure = new_figure(11, 4.6)
    layout = [["both", 0], ["both", 1]] if len(names) > 1 else [[0]]
    axes = figure.subplot_mosaic([[str(key) for key in row] for row in layout])
    for index, name in enumerate(names):
        panel = axes[str(index)]
        bins = np.linspace(limits[index, 0], limits[index, 1], _BINS).tolist()
        parts = [draws[index, facies == number] for number in range(len(colours))]
        panel.hist(
            parts, bins, stacked=True, density=True, color=list(colours), alpha=0.7, rwidth=1
        )
        if known.size:
            panel.hist(known[index], bins, density=True, histtype="step", color="black")
        panel.set(xlabel=plain(name.capitalize()), yticks=[])
    if len(names) > 1:
        panel, shown = axes["both"], known[:, :: known.shape[1] // _POINTS + 1]
        size = np.clip(150 / np.sqrt(shown.shape[1] + 1), 2.5, 6)
        panel.plot(*shown, ".", color="black", markersize=size, alpha=0.4, markeredgewidth=0)
        for number, colour in enumerate(colours):
            counts, edges = np.histogramdd(draws[:, facies == number].T, _BINS, limits.tolist())
            density = ndimage.gaussian_filter(counts, 1.2)
            ranked = np.sort(density, axis=None)[::-1]
            levels = np.unique(
                ranked[np.searchsorted(ranked.cumsum(), np.multiply(_HELD, ranked.sum()))]
            )
            centres = [(edge[1:] + edge[:-1]) / 2 for edge in edges]
            panel.contour(*centres, density.T, levels, colors=[colour])
        for site in study.rocks.sites:
            if site.cell is not None and np.isfinite(point := data[:, *site.cell]).all():
                panel.plot(*point, "o", color="white", markeredgecolor="black")
                panel.annotate(plain(site.name), tuple(point), (5, 5), textcoords="offset points")
        panel.set(xlabel="Intercept", ylabel="Gradient", xlim=limits[0], ylim=limits[1])
    labels = [*map(plain, model.prior.facies if several else ["prior"]), "data"]
    lines = [Line2D([], [], color=colour) for colour in (*colours, "black")]
    figure.legend(lines, labels, loc="outside upper center", ncols=6, frameon=False)
    return figure
