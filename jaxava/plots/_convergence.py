"""Whether the chains of one gather agree."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from jaxava.plots._style import CURVES, TIME_LABEL, label_of, mark_unconverged, new_figure

# Chains that never meet have an infinite R-hat, which would not be drawn.
_WORST_RHAT = 3


def plot_convergence(summary: xr.Dataset, sample_stats: xr.Dataset) -> Figure:
    """R-hat and ESS down the trace, autocorrelation, and each chain's log posterior."""
    figure = new_figure(11, 5)
    axes = figure.subplot_mosaic("REA;REL", width_ratios=[1, 1, 2])
    axes["E"].sharey(axes["R"])
    clipped = False
    for name in *CURVES, "facies":
        if f"{name}_rhat" not in summary:
            continue
        rhat, ess = summary[f"{name}_rhat"], summary[f"{name}_ess"]
        if name == "facies":
            rhat, ess = rhat.fillna(0).max("facies"), ess.fillna(np.inf).min("facies")
            rhat, ess = rhat.where(rhat > 0), ess.where(np.isfinite(ess))
        label = "worst facies" if name == "facies" else label_of(name)[0].split(" (")[0]
        shown = rhat.clip(max=_WORST_RHAT)
        axes["R"].plot(shown, summary["time"], ".-", lw=0.8, ms=3, label=label)
        clipped |= bool((rhat > _WORST_RHAT).any())
        axes["E"].plot(ess, summary["time"], ".-", lw=0.8, ms=3)
    axes["R"].set(xlabel="R-hat" + f", cut at {_WORST_RHAT}" * clipped, ylabel=TIME_LABEL)
    axes["R"].invert_yaxis()
    axes["R"].locator_params(axis="x", nbins=4)
    axes["E"].set(xlabel="Effective sample size", xlim=(0, None))
    axes["E"].tick_params(labelleft=False)
    figure.legend(loc="outside lower left", ncols=7, frameon=False)

    lags = np.arange(summary.sizes["lag"]) * int(summary["thin"])
    for name, label in ("slowest", "quantity of least ESS"), ("median", "median quantity"):
        axes["A"].plot(lags, summary[f"autocorrelation_{name}"], label=label)
    axes["A"].axhline(0, color="grey", lw=0.5)
    axes["A"].set(xlabel="Lag (iterations)", ylabel="Autocorrelation")
    axes["A"].legend(frameon=False)
    axes["L"].plot(sample_stats["lp"].transpose("draw", "chain"), lw=0.5, alpha=0.7)
    axes["L"].set(xlabel="Kept draw", ylabel="Log posterior of each chain")
    mark_unconverged(figure, summary)
    return figure
