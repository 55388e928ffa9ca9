"""Whether the chains of one gather agree, and samplers side by side."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from jaxava.plots._style import (
    CURVES,
    TIME_LABEL,
    facies_colours,
    label_of,
    mark_unconverged,
    new_figure,
    plain,
)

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


def plot_comparison(summary: xr.Dataset) -> Figure:
    """Speed, the course of R-hat and autocorrelation, from `Comparison.summary`.

    Samplers that did not converge are drawn hollow and dashed, since their speeds flatter them.
    """
    names = summary["sampler"].to_numpy()
    figure = new_figure(13, max(4.2, 1.5 + 0.4 * len(names)))
    speed, course, memory = figure.subplots(1, 3)
    labels = []
    for row, colour in enumerate(facies_colours(names)):
        one = summary.isel(sampler=row)
        converged = bool(one["converged"])
        labels.append(plain(names[row]) + ("" if converged else "\n(not converged)"))
        line = {"color": colour, "ls": "-" if converged else "--"}
        worst, median = float(one["ess_min_per_second"]), float(one["ess_median_per_second"])
        speed.plot([worst, median], [row, row], **line)
        for rate, marker in (worst, "o"), (median, "D"):
            speed.plot(rate, row, marker, color=colour, mfc=colour if converged else "white")
        excess = np.clip(one["checkpoint_rhat"] - 1, 1e-3, 10)
        course.plot(one["checkpoint_iterations"], excess, **line)
        memory.plot(one["lag_iterations"], one["autocorrelation_slowest"], **line)

    speed.set_yticks(range(len(names)), labels)
    for label, colour in zip(speed.get_yticklabels(), facies_colours(names), strict=True):
        label.set_bbox({"facecolor": colour, "alpha": 0.45, "lw": 0, "boxstyle": "round,pad=0.25"})
    speed.set(xscale="log", ylim=(len(names) - 0.5, -0.5))
    low, high = np.log10(speed.get_xlim())
    speed.set_xlim(10 ** np.floor(low), 10 ** np.ceil(high))
    speed.xaxis.set_minor_formatter(NullFormatter())
    speed.set_xlabel("Effective draws a CPU second: ● worst, ◆ median")
    course.axhline(summary.attrs["rhat"] - 1, color="black", lw=0.8, ls=":")
    course.set(xscale="log", yscale="log", xlabel="Iterations after warm-up")
    course.set_ylabel("Worst R-hat − 1, up to 10 (dotted: the limit)")
    memory.axhline(0, color="black", lw=0.5)
    memory.set(xscale="log", xlabel="Lag (iterations)", ylim=(-0.4, 1.05))
    memory.set_ylabel("Autocorrelation of the slowest quantity")
    return figure
