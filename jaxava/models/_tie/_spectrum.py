"""The spectrum of traces, and the zero-phase wavelet that has it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, signal

from jaxava._checks import check_dt
from jaxava._errors import InputError
from jaxava.physics import Wavelet

_FEWEST_SAMPLES = 16
# The spectrum is smoothed over this share of each frequency, which keeps a low cut steep.
_SMOOTHING = 0.2
# The band ends where the power falls to this multiple of the white floor, or share of the peak.
_OVER_FLOOR, _UNDER_PEAK = 2.5, 1e-3


def statistical_wavelet(
    traces: ArrayLike, *, dt: float, length: float = 0.25, blueness: float = 0.0
) -> Wavelet:
    """The zero-phase wavelet, of peak 1, whose power spectrum is that of the traces over ``fᵝ``.

    The spectrum is smoothed, and a floor of white noise is taken off. Traces say nothing of
    polarity, phase or scale.

    Args:
        traces: ``[..., time]``, best over half a second or more. NaN is skipped.
        dt: their sample interval in seconds.
        length: of the wavelet, in seconds.
        blueness: the exponent β of the reflectivity's power spectrum. It is 0 for white
            reflectivity, and mostly 0.5 to 1.5 in logs.
    """
    return Spectrum.of(traces, dt, blueness).wavelet(length)


@dataclass(frozen=True)
class Spectrum:
    """A smooth amplitude spectrum, of peak 1, from zero to the Nyquist frequency."""

    frequencies: np.ndarray
    amplitude: np.ndarray
    dt: float

    @classmethod
    def of(cls, traces: ArrayLike, dt: float, blueness: float = 0.0) -> "Spectrum":
        """That of the signal in traces ``[..., time]``, over that of blue reflectivity."""
        frequencies, power = periodogram(traces, dt)
        smooth = _smoothed(power)
        floor = min(np.median(smooth[-len(smooth) // 4 :]), smooth.max() / (2 * _OVER_FLOOR))
        last = frequencies[smooth > max(_OVER_FLOOR * floor, _UNDER_PEAK * smooth.max())][-1]
        centre = np.average(frequencies, weights=np.maximum(smooth - floor, 0))
        colour = np.hypot(frequencies, centre / 4) ** blueness
        fade = np.sin(np.pi / 2 * np.clip(4 - 3 * frequencies / max(last, 1), 0, 1)) ** 2
        amplitude = fade * np.sqrt(np.maximum(smooth - floor, 0) / colour)
        return cls(frequencies, amplitude / amplitude.max(), dt)

    @property
    def centre(self) -> float:
        """The mean frequency in Hz, weighted by power."""
        return float(np.average(self.frequencies, weights=self.amplitude**2))

    def analytic(self, lags: np.ndarray, gain: np.ndarray | complex | float = 1.0) -> np.ndarray:
        """The untapered zero-phase signal ``w + i H[w]`` of this spectrum times a gain."""
        waves = np.exp(2j * np.pi * np.outer(lags, self.frequencies))
        return waves @ (self.amplitude * gain) / self.amplitude.sum()

    def wavelet(self, length: float) -> Wavelet:
        """The zero-phase wavelet, tapered to this length."""
        samples = confined(self.analytic(wavelet_lags(length, self.dt)).real)
        return Wavelet(samples / samples.max(), dt=self.dt)


def _smoothed(power: np.ndarray) -> np.ndarray:
    """A second pass, over what the first one missed, restores the steepness of the flanks."""
    bins = np.arange(len(power))
    weights = np.exp(-(((bins - bins[:, None]) / (_SMOOTHING * bins[:, None] + 1)) ** 2) / 2)
    weights /= weights.sum(axis=1, keepdims=True)
    first = weights @ power + 1e-12 * power.max()
    return first * (weights @ (power / first))


def periodogram(traces: ArrayLike, dt: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and the power summed over every live stretch of the traces, each tapered."""
    data: np.ndarray = np.atleast_1d(np.ma.filled(np.ma.asarray(traces, float), np.nan))
    check_dt(dt)
    size = 2 * fft.next_fast_len(max(data.shape[-1], round(1 / dt)) // 2 + 1)
    power = np.zeros(size // 2 + 1)
    for trace in data.reshape(-1, data.shape[-1]):
        for run in np.ma.clump_unmasked(np.ma.masked_invalid(trace)):
            if len(live := trace[run]) >= _FEWEST_SAMPLES:
                tapered = (live - live.mean()) * signal.windows.tukey(len(live), 0.5)
                power += np.abs(fft.rfft(tapered, size)) ** 2
    if not power.any():
        raise InputError(
            f"a spectrum needs {_FEWEST_SAMPLES} or more live samples in a row, not all equal"
        )
    return fft.rfftfreq(size, dt), power


def blueness_of(reflectivity: np.ndarray, step: float, seismic: Spectrum) -> float:
    """The exponent of the power law that fits ``[..., time]`` best within the seismic's band."""
    frequencies, power = periodogram(reflectivity, step)
    band = (frequencies > seismic.centre / 3) & (frequencies < 3 * seismic.centre)
    logs, exponents = np.log(frequencies[band]), np.linspace(0, 2, 41)
    whitened = power[band] * np.exp(-np.outer(exponents, logs))
    return float(exponents[np.argmin(np.log(whitened.mean(axis=1)) + exponents * logs.mean())])


def wavelet_lags(length: float, dt: float) -> np.ndarray:
    """Times of a centred wavelet's samples."""
    if not 8 * dt <= length <= 1:
        raise InputError(f"a wavelet's length is in seconds, from {8 * dt:g} to 1; got {length}")
    half = round(length / 2 / dt)
    return dt * np.arange(-half, half + 1)


def confined(samples: np.ndarray) -> np.ndarray:
    """Wavelets ``[..., lag]`` tapered to nothing at their ends, and with no mean."""
    count = samples.shape[-1]
    tapered = samples * signal.windows.tukey(count + 2, 0.5)[1:-1]
    bump = signal.windows.hann(count + 2)[1:-1]
    return tapered - tapered.sum(axis=-1, keepdims=True) * bump / bump.sum()
