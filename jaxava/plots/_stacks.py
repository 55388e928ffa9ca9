"""The stacks as they were delivered: spectra, phase, amplitude against angle, and alignment."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure

from jaxava.plots._style import TIME_LABEL, new_figure, plain

_LOWEST_DECIBELS = -40
_PHASES = {"relative_phase": "Against the nearest stack", "well_phase": "At the wells"}


def plot_spectra(stacks: xr.Dataset) -> Figure:
    """From ``spectrum`` ``[stack, frequency]``, and whichever phases the data hold."""
    phases = {name: title for name, title in _PHASES.items() if name in stacks}
    figure = new_figure(12, 3.4)
    spectra, *others = figure.subplots(1, 1 + len(phases), sharex=True)
    colours = colormaps["viridis"](np.linspace(0, 0.8, stacks.sizes["stack"]))
    for place, colour in enumerate(colours):
        stack = stacks.isel(stack=place)
        decibels = 20 * np.log10(stack["spectrum"] + 1e-9)
        spectra.plot(stacks["frequency"], decibels, color=colour, label=stack["stack"].item())
        for axes, name in zip(others, phases, strict=True):
            axes.plot(stacks["frequency"], stack[name], ".", ms=4, color=colour)
    spectra.set(ylabel="Amplitude (dB)", ylim=(_LOWEST_DECIBELS, 2), title="Spectrum")
    spectra.set(xlabel="Frequency (Hz)", xlim=(0, float(stacks["frequency"][-1])))
    spectra.legend(frameon=False)
    for axes, title in zip(others, phases.values(), strict=True):
        axes.axhline(0, color="0.8", lw=0.8, zorder=0)
        axes.set(xlabel="Frequency (Hz)", ylabel="Phase (°)", ylim=(-185, 185), title=title)
        axes.set_yticks(range(-180, 181, 90))
    return figure


def plot_amplitudes(stacks: xr.Dataset) -> Figure:
    """From three quantiles of ``rms``, and any wells' ``observed`` and ``synthetic``."""
    has_wells = "synthetic" in stacks
    figure = new_figure(12 if has_wells else 6, 3.6)
    row = figure.subplots(1, 1 + has_wells, squeeze=False)[0]
    for number, (wave, own) in enumerate(stacks.groupby("wave")):
        low, middle, high = own["rms"].transpose("quantile", ...)
        marker, label = "os"[number], f"{str(wave).upper()}: median, and P10 to P90"
        (line,) = row[0].plot(own["angle"], middle, marker=marker, label=label)
        row[0].fill_between(own["angle"], low, high, color=line.get_color(), alpha=0.2, lw=0)
        for place, name in enumerate(own["well"].to_numpy() if has_wells else ()):
            well, style = own.isel(well=place), {"color": f"C{place}", "marker": marker}
            row[1].plot(
                own["angle"], well["observed"], label=None if number else plain(name), **style
            )
            row[1].plot(own["angle"], well["synthetic"], ls="--", mfc="white", **style)
    titles = "The survey, in the window", "At the wells: stacks (solid) and synthetics (dashed)"
    for axes, title in zip(row, titles, strict=False):
        axes.set(xlabel="Angle (°)", ylabel="RMS amplitude", ylim=(0, None), title=title)
        axes.legend(frameon=False, fontsize="small", loc="lower left", ncols=3)
    return figure


def plot_alignment(gather: xr.Dataset) -> Figure:
    """From ``delivered`` and ``conditioned`` ``[stack, time]``, and the attribute ``place``."""
    figure, times = new_figure(8, 4.5), gather["time"].to_numpy()
    for axes, name in zip(figure.subplots(1, 2, sharey=True), gather, strict=True):
        traces = gather[name].to_numpy()
        for place, trace in enumerate(0.55 * traces / np.nanmax(np.abs(traces))):
            axes.plot(place + trace, times, "k", lw=1)
            axes.fill_betweenx(
                times, place, place + trace, where=trace > 0, interpolate=True, fc="0.6"
            )
        axes.set_xticks(range(len(traces)), labels=gather["stack"].to_numpy())
        axes.set(title=str(name).capitalize(), ylabel=TIME_LABEL, ylim=times[[-1, 0]])
        axes.grid(axis="y", color="0.9")
        axes.label_outer()
    figure.suptitle(f"The largest shift, at {gather.attrs['place']}")
    return figure
