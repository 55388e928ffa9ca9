"""The prior beside the logs that it was fitted to."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy import ndimage

from jaxava.plots._style import facies_colours, label_of, new_figure, plain

_BINS, _FINE = 40, 5
_FEWEST_DRAWS = 30


def plot_prior(
    facies: Sequence[str], draws: Mapping[str, np.ndarray], logs: Mapping[str, np.ndarray]
) -> Figure:
    """For each facies and property, the density of the prior's draws over the logs' histogram.

    Args:
        facies: their names.
        draws, logs: samples of each property, and under "facies" the index of each sample's.
    """
    names = [name for name in draws if name != "facies" and name in logs]
    figure = new_figure(12, 1.3 * len(facies) + 1.1)
    grid = figure.subplots(len(facies), len(names), sharex="col", squeeze=False)
    for column, name in zip(grid.T, names, strict=True):
        label, factor = label_of(name)
        drawn, logged = draws[name] * factor, logs[name] * factor
        ends = [np.nanquantile(x, [0.002, 0.998]) for x in (drawn, logged) if np.isfinite(x).any()]
        span = np.min(ends) - 1e-6, np.max(ends) + 1e-6
        for index, (axes, colour) in enumerate(zip(column, facies_colours(facies), strict=True)):
            own = logged[(logs["facies"] == index) & np.isfinite(logged)]
            counts, bins = np.histogram(own, _BINS, span)
            axes.stairs(counts / max(own.size, 1), bins, fill=True, color=colour, alpha=0.7)
            own = drawn[draws["facies"] == index]
            if own.size >= _FEWEST_DRAWS:
                counts, bins = np.histogram(own, _BINS * _FINE, span)
                smooth = ndimage.gaussian_filter1d(counts * _FINE / own.size, 0.6 * _FINE)
                axes.plot((bins[1:] + bins[:-1]) / 2, smooth, color="black", lw=1.2)
            axes.set(yticks=[], xlim=span)
        column[-1].set_xlabel(label)
    for index, (axes, name) in enumerate(zip(grid[:, 0], facies, strict=True)):
        count = int((logs["facies"] == index).sum())
        axes.set_ylabel(f"{plain(name[:24])}\n{count} samples", rotation=0, ha="right", va="center")
    handles = [Patch(color="#8c8c8c", alpha=0.7), Line2D([], [], color="black", lw=1.2)]
    figure.legend(
        handles, ["Upscaled logs", "Prior"], loc="outside upper right", ncols=2, frameon=False
    )
    return figure
