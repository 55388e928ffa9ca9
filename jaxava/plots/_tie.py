"""Stacks against the synthetics of a well, and wavelets."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxava.plots._style import TIME_LABEL, label_of, new_figure

# Standard deviations from the mean to P10 and P90.
_BAND = 1.2816


def plot_tie(fit: xr.Dataset) -> Figure:
    """From ``observed`` and ``predicted`` ``[angle, data_time]`` and their ``correlation``.

    Logs, ``drift`` and ``correlation_by_shift`` are drawn too, if the data hold them.
    """
    logs = [name for name in ("p_impedance", "vp_vs") if name in fit]
    drifts = int("drift" in fit and fit["drift"].size > 1)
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
        row[len(logs)].plot(
            1000 * fit["drift"], fit["shot_time"], ".-", c="tab:green", lw=0.8, ms=3
        )
        row[len(logs)].update_datalim([(-1, 0), (1, 0)], updatey=False)  # lest rounding fill it
        row[len(logs)].set_title("Checkshots less\nsonic (ms)", fontsize="medium")
    for place, axes in enumerate(row[len(logs) + drifts :]):
        stack = fit.isel(angle=place)
        axes.plot(stack["observed"], fit["data_time"], "k", lw=1, label="observed")
        axes.plot(stack["predicted"], fit["data_time"], "tab:red", lw=1, label="synthetic")
        axes.set_title(f"{_name_of(stack)}\nr = {stack['correlation']:.2f}", fontsize="medium")
    for axes in row:
        axes.locator_params(axis="x", nbins=3)
    row[0].set(ylabel=TIME_LABEL, ylim=fit["data_time"].to_numpy()[[-1, 0]])
    entries = row[-1].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper right", ncols=2, frameon=False)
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


def _draw_scan(axes: Axes, fit: xr.Dataset) -> None:
    shifts, match = 1000 * fit["trial_shift"], fit["correlation_by_shift"]
    axes.plot(shifts, match, "k", lw=1.2, label="this polarity")
    axes.plot(shifts, -match, "0.6", lw=1, ls="--", label="the opposite")
    axes.axvline(1000 * float(fit["shift"]), color="tab:red", lw=1)
    axes.set(xlabel="Shift of the well (ms)", ylabel="Mean correlation", ylim=(0, 1))
    axes.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
