"""The level, colour and correlation of noise, from residuals."""

from collections.abc import Sequence

import equinox as eqx
import numpy as np
from scipy import fft, optimize

from jaxava.models._noise import Noise
from jaxava.priors import Correlation

_LEAST_WHITE = 0.02
_MOST_SHARED = 0.9


class BandCorrelation(Correlation):
    """``exp(−(τ / length)²) cos(2π frequency τ)``: a Gaussian band of the spectrum, around Hz."""

    length: float = eqx.field(converter=float)
    frequency: float = eqx.field(converter=float)
    nugget: float = eqx.field(converter=float, default=_LEAST_WHITE, kw_only=True)

    def shape(self, distance: np.ndarray) -> np.ndarray:
        return _band(distance * self.length, self.length, self.frequency)


def _band(lags: np.ndarray, length: float, frequency: float) -> np.ndarray:
    return np.asarray(np.exp(-((lags / length) ** 2)) * np.cos(2 * np.pi * frequency * lags))


def fit_noise(
    residuals: Sequence[np.ndarray], used: Sequence[np.ndarray], dt: float, least: np.ndarray
) -> Noise:
    """Noise whose covariance is that of the residuals, summed over their last axis.

    Level and correlation between stacks are moments. The colour maximises the Whittle likelihood,
    with the expected periodogram of the samples that are there.

    Args:
        residuals: ``[stack, used sample, term]`` for each well. The first term is the residual of
            the mean, and the others are a factor of its posterior covariance, without which the
            noise that the fit absorbed would be missed.
        used: for each well, which of its evenly spaced samples those are.
        dt: their interval in seconds.
        least: the lowest level for each stack.
    """
    count = sum(mask.sum() for mask in used)
    covariance = sum(np.tensordot(x, x, [(1, 2), (1, 2)]) for x in residuals) / count
    std = np.maximum(np.sqrt(np.diagonal(covariance)), least)
    beside = np.diagonal(covariance / np.outer(std, std), 1)
    across = np.clip(beside.mean(), 0, _MOST_SHARED) if beside.size else 0.0

    size = 2 * fft.next_fast_len(max(map(len, used)))
    power, window = np.zeros((2, size // 2 + 1))
    for terms, mask in zip(residuals, used, strict=True):
        spread = np.zeros((len(std), terms.shape[2], len(mask)))
        spread[..., mask] = terms.swapaxes(1, 2) / std[:, None, None]
        power += (np.abs(fft.rfft(spread, size)) ** 2).sum(axis=1).mean(axis=0)
        window += np.abs(fft.rfft(mask, size)) ** 2
    pairs, lags = fft.irfft(window), dt * np.minimum(np.arange(size), size - np.arange(size))

    def cost(unknowns: np.ndarray) -> float:
        length, frequency, nugget = np.exp(unknowns)
        band = fft.rfft(pairs * _band(lags, length, frequency)).real
        expected = (1 - nugget) * np.maximum(band, 0) + nugget * count
        return float((np.log(expected) + power / expected).mean())

    # A band narrower than half its centre would be a notch fitted to chance.
    centre = np.average(fft.rfftfreq(size, dt), weights=power + 1e-300)
    bounds = np.log([(dt / 2, max(1 / centre, dt)), (centre / 10, 0.5 / dt), (_LEAST_WHITE, 1)])
    start = np.clip(np.log([0.5 / centre, centre, 0.2]), *bounds.T)
    length, frequency, nugget = np.exp(optimize.minimize(cost, start, bounds=bounds).x)
    along = BandCorrelation(length, frequency, nugget=min(nugget, 1))
    return Noise(std, stack_correlation=across, time_correlation=along)
