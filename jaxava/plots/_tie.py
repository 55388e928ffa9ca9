"""Stacks against the synthetics of a well, and wavelets."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jaxava.plots._style import TIME_LABEL, label_of, new_figure, plain

# Standard deviations from the mean to P10 and P90.
_BAND = 1.2816
# Of a top's name, as a share of a panel.
_LABEL_HEIGHT = 0.035


def plot_tie(fit: xr.Dataset) -> Figure:
    """From ``observed`` and ``predicted`` ``[angle, data_time]`` and their ``correlation``.

    Logs, measured depth ``md``, ``top_time``, ``drift``, ``stretch`` and ``correlation_by_shift``
    are drawn too, if the data hold them.
    """
    logs = [name for name in ("p_impedance", "vp_vs") if name in fit]
    drifts = int(("drift" in fit and fit["drift"].size > 1) or "stretch" in fit)
    scans = "trial_shift" in fit and fit.sizes["trial_shift"] > 1
    count = len(logs) + drifts + fit.sizes["angle"]
    figure = new_figure(min(1 + 1.75 * count, 16), 6 + 1.6 * scans)
    grid = figure.add_gridspec(1 + scans, 1, height_ratios=[4, 1][: 1 + scans])
    row = grid[0].subgridspec(1, count).subplots(sharey=True, squeeze=False)[0]
    for axes, name in zip(row, logs, strict=False):
        label, factor = label_of(name)
        axes.plot(factor * fit[name], fit["log_time"], "tab:blue", lw=0.8)
        axes.set_title(label.replace(" (", "\n("), fontsize="medium")
    if drifts:
        _draw_drift(row[len(logs)], fit)
    for place, axes in enumerate(row[len(logs) + drifts :]):
        stack = fit.isel(angle=place)
        axes.plot(stack["observed"], fit["data_time"], "k", lw=1, label="observed")
        axes.plot(stack["predicted"], fit["data_time"], "tab:red", lw=1, label="synthetic")
        axes.set_title(f"{_name_of(stack)}\nr = {stack['correlation']:.2f}", fontsize="medium")
    for axes in row:
        axes.locator_params(axis="x", nbins=3)
    row[0].set(ylabel=TIME_LABEL, ylim=fit["data_time"].to_numpy()[[-1, 0]])
    if "md" in fit:
        _draw_depths(row[-1], fit)
    if "top_time" in fit:
        _draw_tops(row, fit)
    handles = {x.get_label(): x for axes in row[::-1] for x in axes.get_legend_handles_labels()[0]}
    figure.legend(handles=handles.values(), loc="outside upper right", ncols=4, frameon=False)
    if scans:
        _draw_scan(figure.add_subplot(grid[1]), fit)
    return figure


def plot_wavelets(summary: xr.Dataset) -> Figure:
    """From ``amplitude`` ``[angle, lag]``, ``spectrum`` ``[angle, frequency]``, and ``_std``s."""
    figure = new_figure(10, 3.4)
    shapes, spectra = figure.subplots(1, 2)
    colours = colormaps["viridis"](np.linspace(0, 0.8, summary.sizes["angle"]))
    for place, colour in enumerate(colours):
        stack = summary.isel(angle=place)
        style = "--" if stack.coords.get("wave") == "ps" else "-"
        for axes, name, along in (
            (shapes, "amplitude", 1000 * summary["lag"]),
            (spectra, "spectrum", summary["frequency"]),
        ):
            mean, half = stack[name], _BAND * stack[f"{name}_std"]
            axes.plot(along, mean, color=colour, lw=1.2, ls=style, label=_name_of(stack))
            axes.fill_between(along, mean - half, mean + half, color=colour, alpha=0.18, lw=0)
    loud = summary["frequency"][(summary["spectrum"] > 0.03).any("angle")]
    shapes.axvline(0, color="0.8", lw=0.8, zorder=0)
    shapes.set(xlabel="Time (ms)", ylabel="Wavelet")
    spectra.set(xlabel="Frequency (Hz)", ylabel="Amplitude spectrum", ylim=(0, None))
    spectra.set_xlim(0, min(1.2 * float(loud.max()), float(summary["frequency"][-1])))
    shaded = "Shaded: P10 to P90" if summary["amplitude_std"].any() else None
    spectra.legend(frameon=False, title=shaded)
    return figure


def _name_of(stack: xr.Dataset) -> str:
    wave = f"{stack['wave'].item().upper()} " if "wave" in stack.coords else ""
    return f"{wave}{stack['angle']:g}°"


def _draw_drift(axes: Axes, fit: xr.Dataset) -> None:
    title, is_stretched = "Checkshots less\nsonic (ms)", "stretch" in fit
    if "drift" in fit:
        label = "checkshots less sonic" if is_stretched else None
        axes.plot(
            1000 * fit["drift"], fit["shot_time"], ".-", c="tab:green", lw=0.8, ms=3, label=label
        )
    if is_stretched:
        title, times = "Drift and\nstretch (ms)", fit["well_time"] + fit["stretch"] + fit["shift"]
        axes.plot(1000 * fit["stretch"], times, "tab:purple", lw=1.2, label="stretch")
    axes.update_datalim([(-1, 0), (1, 0)], updatey=False)  # lest rounding fill it
    axes.set_title(title, fontsize="medium")


def _draw_depths(axes: Axes, fit: xr.Dataset) -> None:
    """Round depths, at their times, on the right."""
    md = fit["md"].dropna("log_time")
    if md.size < 2:
        return
    depths = np.asarray(MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(*md.to_numpy()[[0, -1]]))
    depths = depths[(depths >= float(md[0])) & (depths <= float(md[-1]))]
    side = axes.secondary_yaxis("right")
    side.set_ticks(np.interp(depths, md, md["log_time"]), [f"{depth:g}" for depth in depths])
    side.set_ylabel("Measured depth (m)")


def _draw_tops(row: np.ndarray, fit: xr.Dataset) -> None:
    """A line across every panel. Tops that are too close for a label each share one."""
    start, end = fit["data_time"].to_numpy()[[0, -1]]
    tops, labels = fit.sortby("top_time")["top_time"], dict[float, list[str]]()
    for name, time in zip(tops["top"].to_numpy(), tops.to_numpy().tolist(), strict=True):
        if start <= time <= end:
            for axes in row:
                axes.axhline(time, color="tab:orange", lw=0.8, zorder=0)
            near = [x for x in labels if time - x < _LABEL_HEIGHT * (end - start)]
            labels.setdefault(near[0] if near else time, []).append(plain(name))
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 1}
    for time, names in labels.items():
        at = {"transform": row[0].get_yaxis_transform(), "va": "bottom", "in_layout": False}
        row[0].text(0.03, time, ",\n".join(names), fontsize="small", bbox=box, **at)


def _draw_scan(axes: Axes, fit: xr.Dataset) -> None:
    shifts, match = 1000 * fit["trial_shift"], fit["correlation_by_shift"]
    axes.plot(shifts, match, "k", lw=1.2, label="this polarity")
    axes.plot(shifts, -match, "0.6", lw=1, ls="--", label="the opposite")
    axes.axvline(1000 * float(fit["shift"]), color="tab:red", lw=1)
    axes.set(xlabel="Shift of the well (ms)", ylabel="Mean correlation", ylim=(0, 1))
    axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
