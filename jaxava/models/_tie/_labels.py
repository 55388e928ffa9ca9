"""A tie as labelled data, and what is doubtful in it."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from jaxava.models._tie._fit import Fit, correlation
from jaxava.models._tie._site import TieSite
from jaxava.physics import Wavelet

_POOR = 0.5
_RIVAL = 0.9
_ODD_PHASE = 65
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
    unseen: np.ndarray,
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
            "held_out_correlation": ("angle", correlation(rows.data, unseen)),
            "correlation_by_shift": ("trial_shift", by_shift),
            "shift": site.step * fit.shifts[well],
            "samples": int(rows.used.sum()),
            "predicts_vs": site.predicts_vs,
        },
        {"angle": ranges.mean(axis=1), "data_time": site.times, "trial_shift": tried},
        {"well": site.name},
    )


def doubts_of(
    fits: Sequence[xr.Dataset], sign: int, phase: float, rival: float, max_shift: float
) -> tuple[str, ...]:
    """Sentences for warnings."""
    doubts = []
    for fit in fits:
        name, worst = fit.attrs["well"], float(fit["held_out_correlation"].min())
        if worst < _POOR:
            doubts.append(
                f"well {name} ties poorly (correlation {worst:.2f} at its worst stack, on data "
                "held out of the fit), so wavelet, scale and noise are doubtful; check its "
                "position and its checkshots"
            )
        if 0 < 0.999 * max_shift < abs(fit["shift"]):
            doubts.append(f"well {name} ties best at the largest shift allowed; raise max_shift")
    if rival > _RIVAL:
        doubts.append(
            f"the tie takes the polarity as {'normal' if sign > 0 else 'reversed'}, but the "
            "opposite ties almost as well at another shift, and would turn every contrast over; "
            "state the polarity, lower max_shift or lengthen the tie's window"
        )
    if abs(phase) > _ODD_PHASE:
        doubts.append(
            f"the wavelet's phase is {phase:+.0f}°, far from the zero that processing aims at; "
            "check that the stacks are reflectivity and not impedance, and the wells' times"
        )
    return tuple(doubts)
