"""A tie as labelled data."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from jaxava.models._tie._fit import Fit, correlation
from jaxava.models._tie._site import FINER, TieSite
from jaxava.physics import Wavelet

_FREQUENCIES = 101


def label_wavelets(
    ranges: np.ndarray,
    wavelets: Sequence[Wavelet],
    dt: float,
    *,
    centred: bool,
    factor: np.ndarray | None = None,
) -> xr.Dataset:
    """Samples and spectra. Centred wavelets keep their samples, whose covariance has `factor`."""
    if not centred:
        half = int(np.ceil(max(np.abs(wavelet.reach()).max() for wavelet in wavelets) / dt))
        lags = dt * np.arange(-half, half + 1)
        samples = np.array([wavelet(lags) for wavelet in wavelets], float)
    else:
        samples = np.array([wavelet.amplitudes for wavelet in wavelets], float)
        lags = dt * (np.arange(samples.shape[1]) - samples.shape[1] // 2)
    factor = np.zeros((*samples.shape, 1)) if factor is None else factor
    frequencies = np.linspace(0, 0.5 / dt, _FREQUENCIES)
    waves = np.exp(-2j * np.pi * np.outer(frequencies, lags))
    spectra = samples @ waves.T
    peaks = np.abs(spectra).max(axis=1, keepdims=True)
    radial = (np.exp(-1j * np.angle(spectra))[..., None] * (waves @ factor)).real
    return xr.Dataset(
        {
            "amplitude": (("angle", "lag"), samples),
            "amplitude_std": (("angle", "lag"), np.linalg.norm(factor, axis=2)),
            "spectrum": (("angle", "frequency"), np.abs(spectra) / peaks),
            "spectrum_std": (("angle", "frequency"), np.linalg.norm(radial, axis=2) / peaks),
        },
        {"angle": ranges.mean(axis=1), "lag": lags, "frequency": frequencies},
    )


def label_fit(
    site: TieSite,
    ranges: np.ndarray,
    fit: Fit,
    well: int,
    held_out: np.ndarray,
    tried: np.ndarray,
    by_shift: np.ndarray,
) -> xr.Dataset:
    """One well's gathers, with no synthetic where the data were not used."""
    rows, predicted = fit.rows[well], np.full(site.data.shape, np.nan)
    synthetic = predicted[:, rows.used] = rows.synthetic(fit.mean)
    return xr.Dataset(
        {
            "observed": (("angle", "data_time"), site.data),
            "predicted": (("angle", "data_time"), predicted),
            "correlation": ("angle", correlation(rows.data, synthetic)),
            "held_out_correlation": ("angle", held_out),
            "correlation_by_shift": ("trial_shift", by_shift),
            "shift": site.step * fit.shifts[well],
            "samples": int(rows.used.sum()),
            "predicts_vs": site.predicts_vs,
        },
        {"angle": ranges.mean(axis=1), "data_time": site.times, "trial_shift": tried},
        {"well": site.name},
    )


def label_placing(fit: xr.Dataset, site: TieSite, max_stretch: float) -> xr.Dataset:
    """A well's fit, with what the search for a trace and the stretch found, if they were tried."""
    if len(site.nearby):
        fit = fit.assign(trace=site.trace, traces_tried=len(site.nearby))
    if max_stretch:
        fit = fit.assign(max_stretch=max_stretch)
    if site.delays is None:
        return fit
    times = site.times[0] + site.step * (np.arange(len(site.delays)) - site.pad)
    delays = site.step * site.delays
    return fit.assign(stretch=xr.DataArray(delays[::FINER], {"well_time": times[::FINER]}))
