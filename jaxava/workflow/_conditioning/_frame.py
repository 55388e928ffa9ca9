"""The stretch of each trace that is examined, and the short windows into which it is cut."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from jaxava.methods._internal import spread_over
from jaxava.physics import Wavelet
from jaxava.workflow._inputs._survey import Survey

# The stretch reaches so many seconds beyond each end of the inversion's window.
_MARGIN = 0.3
# Windows overlap by half. Their middles lie so many dominant periods apart, or more if the stretch
# would otherwise have too many.
_PERIODS_APART, _MOST_WINDOWS = 1.5, 20
_LEAST_COVER = 0.7
_PILOT_TRACES = 256
FEWEST_SAMPLES = 16


@dataclass(frozen=True)
class Frame:
    """Its times are those of a trace whose window has no shift, and it follows the window.

    Attributes:
        first: the sample of the survey's record at which it starts.
        period: of the stacks' mean frequency, in seconds.
        middles: the times of the windows.
        target: its samples that are inverted.
        pilot: gathers ``[trace, stack, time]`` from all over the survey.
    """

    first: int
    times: np.ndarray
    period: float
    middles: np.ndarray
    target: slice
    pilot: np.ndarray

    @classmethod
    def of(cls, survey: Survey, chosen: np.ndarray) -> "Frame | None":
        """None if the traces are too short to examine. The `chosen` ones have data."""
        margin = round(_MARGIN / survey.dt)
        first = round((survey.times[0] - survey.record[0]) / survey.dt) - margin
        for among in survey.positions, chosen:
            positions = among[spread_over(len(among), _PILOT_TRACES)]
            starts = first + survey.shifts(positions) / survey.dt
            pilot = survey.cut(positions, starts, len(survey.times) + 2 * margin).astype(float)
            if (is_live := np.nansum(pilot**2, axis=2) > 0).any(axis=0).all():
                break
        covered = np.flatnonzero(np.isfinite(pilot).any(axis=(0, 1)))
        if not is_live.any() or len(covered) < FEWEST_SAMPLES:
            return None
        first, pilot = first + int(covered[0]), pilot[..., covered[0] : covered[-1] + 1]
        times = survey.record[0] + survey.dt * (first + np.arange(pilot.shape[2]))
        frequencies, power = mean_spectra(pilot, survey.dt)
        period = 1 / max(centre_frequency(frequencies, power.mean(axis=0)), 1 / np.ptp(times))
        count = np.clip(round(np.ptp(times) / (_PERIODS_APART * period)) - 1, 1, _MOST_WINDOWS)
        middles = np.linspace(times[0], times[-1], count + 2)[1:-1]
        start = margin - int(covered[0])
        target = slice(max(start, 0), max(start + len(survey.times), 1))
        return cls(first, times, period, middles, target, pilot)

    @property
    def dt(self) -> float:
        return float(self.times[1] - self.times[0])

    @property
    def hop(self) -> float:
        """The seconds from one window's middle to the next."""
        return float(self.middles[0] - self.times[0])

    @property
    def is_target(self) -> np.ndarray:
        """For each window, whether it lies mostly within the inversion's. At least one does."""
        shares = self.tapers()[self.target].sum(axis=0)
        return np.asarray(shares >= shares.max() / 2)

    @property
    def is_outside(self) -> np.ndarray:
        """For each window, whether it is clear of the inversion's."""
        return np.asarray(self.tapers()[self.target].max(axis=0, initial=0) < 0.1)

    def tapers(self, delay: float = 0.0) -> np.ndarray:
        """Hann windows ``[time, window]``, later by so many seconds."""
        place = np.subtract.outer(self.times - delay, self.middles) / self.hop
        return np.where(np.abs(place) < 1, np.cos(np.pi * place / 2) ** 2, 0).astype(np.float32)

    def covered(self, is_live: np.ndarray) -> np.ndarray:
        """``[..., window]``, whether enough of each has data, from samples ``[..., time]``."""
        tapers = self.tapers()
        return np.asarray(is_live @ tapers > _LEAST_COVER * tapers.sum(axis=0))

    def read(self, survey: Survey, positions: np.ndarray) -> np.ndarray:
        """``[trace, stack, time]``, with NaN for no data."""
        starts = self.first + survey.shifts(positions) / survey.dt
        return survey.cut(positions, starts, len(self.times))


def mean_spectra(gathers: np.ndarray, dt: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and each stack's share of its power at them. All traces count alike."""
    count = np.maximum(np.isfinite(gathers).sum(axis=2, keepdims=True), 1)
    centred = np.nan_to_num(gathers - np.nansum(gathers, axis=2, keepdims=True) / count)
    power = np.abs(fft.rfft(centred)) ** 2
    shares = (power / np.maximum(power.sum(axis=2, keepdims=True), 1e-300)).sum(axis=0)
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
    return fft.rfftfreq(gathers.shape[2], dt), shares


def centre_frequency(frequencies: np.ndarray, power: np.ndarray) -> float:
    """The mean frequency of what stands above the floor of white noise."""
    above = np.maximum(power - np.median(power[-len(power) // 4 :]), 0) + 1e-300
    return float(np.average(frequencies, weights=above))


def at_zero_phase(gathers: np.ndarray, wavelets: Sequence[Wavelet | None], dt: float) -> np.ndarray:
    """Without the phase and delay of each stack's wavelet, which the model has already.

    A stack whose wavelet is yet to be estimated, and so is None, stays as it is.
    """
    size = fft.next_fast_len(2 * gathers.shape[2] + round(1 / dt))
    lags = dt * fft.fftfreq(size, 1 / size)
    spectra = fft.rfft(np.array([lags == 0 if x is None else x(lags) for x in wavelets], float))
    turns = np.exp(-1j * np.angle(spectra)).astype(np.complex64)
    turned = fft.irfft(fft.rfft(np.nan_to_num(gathers), size) * turns, size)
    return np.asarray(turned[..., : gathers.shape[2]] + 0 * gathers)
