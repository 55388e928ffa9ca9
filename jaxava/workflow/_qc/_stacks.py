"""Each stack's spectrum, phase and amplitude, as labelled data."""

import numpy as np
import xarray as xr
from scipy import fft, ndimage

from jaxava.workflow._conditioning._frame import centre_frequency, mean_spectra
from jaxava.workflow._conditioning._maps import signal_to_noise
from jaxava.workflow._conditioning._quality import StackQuality
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._study._tie._tie import ProjectTie

# Spectra are smoothed over this share of the mean frequency.
_SMOOTHING = 0.1
# A phase is shown where the amplitude is above this share of its peak.
_IN_BAND = 0.3
_QUANTILES = [0.1, 0.5, 0.9]


def describe_stacks(project: Project, quality: StackQuality, tie: ProjectTie | None) -> xr.Dataset:
    """The variables of `StackCheck.stacks`."""
    frame, spectral = quality.frame, ("stack", "frequency")
    frequencies, power = mean_spectra(frame.pilot, frame.dt)
    width = max(_SMOOTHING / frame.period / frequencies[1], 0.5)
    amplitude = np.sqrt(ndimage.gaussian_filter1d(power, width))
    amplitude /= np.maximum(amplitude.max(axis=1, keepdims=True), 1e-300)
    in_band = np.where(amplitude > _IN_BAND, 1, np.nan)
    spectra = fft.rfft(np.nan_to_num(frame.pilot))
    nearest = [project.waves.index(wave) for wave in project.waves]
    cross = ndimage.gaussian_filter1d((spectra * spectra[:, nearest].conj()).sum(axis=0), width)
    shifts = quality.shifts_in_window(quality.shifts.measured)
    stacks = xr.Dataset(
        {
            "spectrum": (spectral, amplitude),
            "relative_phase": (spectral, in_band * np.angle(cross, deg=True)),
            "mean_frequency": ("stack", [centre_frequency(frequencies, x) for x in power]),
            "phase": ("stack", np.full(len(power), np.nan)),
            "rms": (("quantile", "stack"), _quantiles(quality.traces.rms)),
            "signal_to_noise": ("stack", _quantiles(signal_to_noise(quality))[1]),
            "shift": ("stack", np.sqrt((shifts**2).mean(axis=0))),
        },
        {
            "stack": project.labels,
            "angle": ("stack", [np.mean(stack.angles) for stack in project.stacks]),
            "wave": ("stack", project.waves),
            "frequency": frequencies,
            "quantile": _QUANTILES,
        },
    )
    if tie is None or not tie.fits:
        return stacks
    turns = ndimage.gaussian_filter1d(_against_logs(tie, frequencies, frame.dt), width)
    observed, synthetic = _amplitudes_at_wells(tie, nearest)
    return stacks.assign(
        well_phase=(spectral, in_band * np.angle(turns, deg=True)),
        phase=("stack", np.angle(turns.sum(axis=1), deg=True)),
        observed=(("well", "stack"), observed),
        synthetic=(("well", "stack"), synthetic),
    ).assign_coords(well=list(tie.fits))


def _quantiles(values: np.ndarray) -> np.ndarray:
    known = [x[np.isfinite(x)] for x in values.T]
    return np.transpose([np.quantile(x if x.size else [np.nan], _QUANTILES) for x in known])


def _compared(fit: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """The stacks and the synthetics ``[stack, time]``, NaN where either is."""
    observed, predicted = fit["observed"].to_numpy(), fit["predicted"].to_numpy()
    return observed + 0 * predicted, predicted + 0 * observed


def _against_logs(tie: ProjectTie, frequencies: np.ndarray, dt: float) -> np.ndarray:
    """``[stack, frequency]``: each wavelet's phase, plus what the synthetics still lack of it."""

    def spectra(times: np.ndarray, traces: np.ndarray) -> np.ndarray:
        return np.nan_to_num(traces) @ np.exp(-2j * np.pi * np.outer(times, frequencies))

    lags = dt * np.arange(-round(0.5 / dt), round(0.5 / dt) + 1)
    wavelets = spectra(lags, np.array([wavelet(lags) for wavelet in tie.wavelets], float))
    cross = np.zeros((len(tie.scale), len(frequencies)), complex)
    for fit in tie.fits.values():
        observed, predicted = (spectra(fit["data_time"].to_numpy(), x) for x in _compared(fit))
        cross += observed * predicted.conj()
    return np.asarray(cross * np.exp(1j * np.angle(wavelets)))


def _amplitudes_at_wells(tie: ProjectTie, nearest: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """RMS ``[well, stack]``, of the stacks and of synthetics at the nearest stack's scale."""
    rms = np.sqrt([[np.nanmean(x**2, axis=1) for x in _compared(f)] for f in tie.fits.values()])
    return rms[:, 0], rms[:, 1] * np.abs(tie.scale[nearest] / tie.scale)


def most_shifted(project: Project, quality: StackQuality, survey: Survey) -> xr.Dataset | None:
    """The gather that the alignment moves most, before and after; None if it moves none."""
    shifts = np.abs(quality.shifts_in_window(quality.shifts.significant)).max(axis=1)
    shifts *= quality.applied.shifts * np.isfinite(quality.traces.rms).all(axis=1)
    if not shifts.any():
        return None
    position = quality.positions[[shifts.argmax()]]
    gathers = {"delivered": survey.delivered, "conditioned": survey}
    return xr.Dataset(
        {name: (("stack", "time"), x.gathers(position)[0]) for name, x in gathers.items()},
        {"stack": project.labels, "time": survey.times + survey.shifts(position)},
        {"place": "inline {}, crossline {}".format(*position[0])},
    )
