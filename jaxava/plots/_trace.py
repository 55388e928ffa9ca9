"""The posterior down one trace, as the papers show it."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxava._errors import InputError
from jaxava._padding import in_window
from jaxava._rounding import ceil_div
from jaxava._stack_labels import stack_labels
from jaxava.plots._style import (
    CURVES,
    TIME_LABEL,
    UNKNOWN,
    edges,
    facies_colours,
    label_of,
    mark_unconverged,
    new_figure,
    plain,
)

_BINS = 50


def plot_trace(
    summary: xr.Dataset,
    *,
    draws: xr.Dataset | None = None,
    truth: xr.Dataset | None = None,
    quantities: Sequence[str] | None = None,
) -> Figure:
    """Each property's posterior down the trace, the facies probabilities and the data fit.

    The model's padding beyond the data is left out. The probability of unknown rock, if the result
    has it, is drawn beside those of the facies.

    Args:
        summary: of one gather, as in `Result.summary`.
        draws: shown as a density; without them the P10 to P90 band is shaded.
        truth: curves on the summary's times, drawn on top.
        quantities: those to draw, such as "porosity" or "vp_vs"; by default the inverted ones.
    """
    return plot_beside_prior(summary, None, draws, truth, quantities)


def plot_beside_prior(
    summary: xr.Dataset,
    prior: xr.Dataset | None,
    draws: xr.Dataset | None,
    truth: xr.Dataset | None,
    quantities: Sequence[str] | None,
) -> Figure:
    """`plot_trace`, with a summary of the prior on the same times."""
    inside = summary["time"].isin(in_window(summary)["time"]).to_numpy()
    summary = summary.isel(time=inside)
    prior, draws, truth = (x and x.isel(time=inside) for x in (prior, draws, truth))
    names = _chosen(summary, quantities)
    panels = dict.fromkeys(names, 1.0)
    if summary.sizes["facies"] > 1:
        if prior is not None:
            panels["prior"] = 0.45
        panels["facies"] = 0.8
        if truth is not None and "facies_index" in truth:
            panels["true_facies"] = 0.2
    if UNKNOWN in summary:
        panels[UNKNOWN] = 0.4
    if "observed" in summary:
        panels["fit"] = 1.3
    figure = new_figure(2.3 * sum(panels.values()) + 0.7, 6.4)
    widths = list(panels.values())
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False, width_ratios=widths)[0]
    axes = dict(zip(panels, row, strict=True))

    for name in names:
        _draw_property(axes[name], name, summary, draws, truth)
        if prior is not None and f"{name}_mean" in prior:
            _draw_prior(axes[name], name, prior)
    if prior is not None and "prior" in axes:
        _draw_probabilities(axes["prior"], prior["facies_probability"])
        axes["prior"].set(xticks=[], xlabel="Prior alone")
    if UNKNOWN in axes:
        _draw_unknown(axes[UNKNOWN], summary[UNKNOWN])
    if "facies" in axes:
        _draw_probabilities(axes["facies"], summary["facies_probability"])
    if truth is not None and "true_facies" in axes:
        _draw_facies_log(axes["true_facies"], truth["facies_index"], summary["facies"].to_numpy())
    if "fit" in axes:
        _draw_gathers(axes["fit"], summary["observed"], summary["predicted"])
    row[0].set(ylabel=TIME_LABEL, ylim=edges(summary["time"].to_numpy())[[-1, 0]])

    entries = [panel.get_legend_handles_labels() for panel in row]
    legend = {text: handle for found in entries for handle, text in zip(*found, strict=True)}
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=8, frameon=False)
    mark_unconverged(figure, summary)
    return figure


def _chosen(summary: xr.Dataset, quantities: Sequence[str] | None) -> list[str]:
    means = (str(name) for name, values in summary.items() if values.dims == ("time",))
    known = [name.removesuffix("_mean") for name in means if name.endswith("_mean")]
    if quantities is None:
        return [name for name in CURVES if name in known]
    names = [quantities] if isinstance(quantities, str) else list(quantities)
    if not names or not set(names) <= set(known):
        raise InputError(f"quantities is {names}; choose from {', '.join(known)}")
    return names


def _draw_gathers(axes: Axes, observed: xr.DataArray, predicted: xr.DataArray) -> None:
    """Two gathers ``[angle, data_time]`` as overlaid wiggles, on one scale for each wave."""
    times, angles = observed["data_time"], observed["angle"].to_numpy()
    waves = np.asarray(observed.coords.get("wave", ["pp"] * len(angles)))
    sizes = np.nan_to_num(np.abs([observed, predicted]))
    for place in range(len(angles)):
        peak = sizes[:, waves == waves[place]].max() or 1.0
        axes.plot(
            place + 0.6 * observed[place] / peak, times, color="0.6", lw=2.2, label="observed"
        )
        axes.plot(place + 0.6 * predicted[place] / peak, times, "tab:red", lw=1, label="predicted")
    every = ceil_div(len(angles), 8)
    labels = [x.replace(" ", "\n") for x in stack_labels(angles, waves)]
    axes.set_xticks(range(0, len(angles), every), labels[::every])
    axes.set_xlabel("Stacks")


def _draw_property(
    axes: Axes, name: str, summary: xr.Dataset, draws: xr.Dataset | None, truth: xr.Dataset | None
) -> None:
    label, factor = label_of(name)
    times = summary["time"].to_numpy()
    mean, low, high = (summary[f"{name}_{kind}"] * factor for kind in ("mean", "p10", "p90"))
    if draws is not None and name in draws:
        values = draws[name].transpose("time", ...).to_numpy().reshape(len(times), -1) * factor
        bins = np.linspace(np.quantile(values, 0.001), np.quantile(values, 0.999), _BINS + 1)
        counts = np.array([np.histogram(row, bins)[0] for row in values])
        top = np.quantile(counts, 0.995) * 1.2
        axes.pcolormesh(bins, edges(times), counts, cmap="Blues", vmin=0, vmax=top, rasterized=True)
    else:
        axes.fill_betweenx(times, low, high, color="lightsteelblue", lw=0)
    for bound in (low, high) if low.notnull().any() else ():
        axes.plot(bound, times, color="navy", lw=0.6, ls="--", label="P10, P90")
    axes.plot(mean, times, color="darkorange", lw=1.5, label="mean")
    if truth is not None and name in truth:
        axes.plot(truth[name] * factor, times, color="black", lw=1.2, label="log")
    axes.set_xlabel(label)
    axes.locator_params(axis="x", nbins=4)


def _draw_prior(axes: Axes, name: str, prior: xr.Dataset) -> None:
    times, factor = prior["time"].to_numpy(), label_of(name)[1]
    for kind in "p10", "p90":
        curve = prior[f"{name}_{kind}"] * factor
        axes.plot(curve, times, color="seagreen", lw=0.9, ls=":", label="prior's P10, P90")
    axes.plot(prior[f"{name}_mean"] * factor, times, color="seagreen", lw=1, label="prior's mean")


def _draw_unknown(axes: Axes, probability: xr.DataArray) -> None:
    cells = np.repeat(edges(probability["time"].to_numpy()), 2)[1:-1]
    axes.fill_betweenx(cells, 0, np.repeat(probability.to_numpy(), 2), color="firebrick", lw=0)
    axes.set(xlim=(0, 1), xticks=[0, 1], xlabel="Unknown\nrock")


def _draw_probabilities(axes: Axes, probability: xr.DataArray) -> None:
    names = probability["facies"].to_numpy()
    cells = np.repeat(edges(probability["time"].to_numpy()), 2)[1:-1]
    shares = np.repeat(probability.transpose("facies", "time").to_numpy(), 2, axis=1)
    for name, colour, share, right in zip(
        names, facies_colours(names), shares, shares.cumsum(axis=0), strict=True
    ):
        axes.fill_betweenx(cells, right - share, right, color=colour, lw=0, label=plain(name))
    axes.set(xlim=(0, 1), xticks=[0, 0.5, 1], xlabel="Facies probability")


def _draw_facies_log(axes: Axes, index: xr.DataArray, names: np.ndarray) -> None:
    colours = np.vstack([facies_colours(names), np.ones(4)])
    column = colours[index.fillna(-1).to_numpy().astype(int)][:, None]
    axes.pcolormesh([0, 1], edges(index["time"].to_numpy()), column)
    axes.set(xticks=[], xlabel="Log")
