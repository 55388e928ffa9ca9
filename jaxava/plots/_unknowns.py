"""Single numbers, such as the wavelet's scale, before and after the data."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from jaxava.plots._style import new_figure

_BINS = 30


class UnknownPanel(NamedTuple):
    """The prior's `density` at some `values`, and draws of the posterior by what they stand for."""

    label: str
    values: np.ndarray
    density: np.ndarray
    draws: dict[str, np.ndarray]


def plot_unknowns(panels: Sequence[UnknownPanel]) -> Figure:
    """For each, the prior's density over histograms of the posterior."""
    figure = new_figure(12, 3)
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        for name, draws in panel.draws.items():
            axes.hist(draws, _BINS, density=True, histtype="stepfilled", alpha=0.5, label=name)
        axes.plot(panel.values, panel.density, color="black", lw=1.2, label="Prior")
        axes.set(xlabel=panel.label, yticks=[])
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper right", ncols=3, frameon=False)
    return figure
