"""The level, colour and correlation of noise, from residuals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import equinox as eqx
import numpy as np
from scipy import fft, linalg, optimize

from jaxava.priors import Correlation

_LEAST_WHITE = 0.02
_MOST_SHARED = 0.9


class BandCorrelation(Correlation):
    """``exp(−(τ / length)²) cos(2π frequency τ)``: a Gaussian band of the spectrum, around Hz."""

    length: float = eqx.field(converter=float)
    frequency: float = eqx.field(converter=float)
    nugget: float = eqx.field(converter=float, default=_LEAST_WHITE, kw_only=True)

    @property
    def _arguments(self) -> dict[str, float]:
        return {"length": self.length, "frequency": self.frequency, "nugget": self.nugget}

    @property
    def _tolerances(self) -> dict[str, float]:
        """The likelihood is so flat that another processor's rounding moves the fit by percents."""
        return dict.fromkeys(self._arguments, 0.1)

    def shape(self, distance: np.ndarray) -> np.ndarray:
        return _band(np.asarray(distance * self.length), self.length, self.frequency)


def _band(lags: np.ndarray, length: float, frequency: float) -> np.ndarray:
    return np.asarray(np.exp(-((lags / length) ** 2)) * np.cos(2 * np.pi * frequency * lags))


@dataclass(frozen=True)
class StackNoise:
    """Noise with a level and a colour for each stack. Once whitened, neighbours correlate."""

    std: np.ndarray
    colours: Sequence[Correlation]
    across: float
    dt: float

    def whiten(self, values: np.ndarray, used: np.ndarray) -> np.ndarray:
        """``[stack, used sample, term]``, as noise of unit variance that is white in time."""
        times = self.dt * np.flatnonzero(used)
        return np.array(
            [
                linalg.solve_triangular(std * np.linalg.cholesky(c.matrix(times)), x, lower=True)
                for x, std, c in zip(values, self.std, self.colours, strict=True)
            ]
        )


def fit_noise(
    residuals: Sequence[np.ndarray],
    used: Sequence[np.ndarray],
    dt: float,
    least: np.ndarray,
    *,
    one_colour: bool,
) -> StackNoise:
    """Noise whose covariance is that of the residuals, summed over their last axis.

    Args:
        residuals: ``[stack, used sample, term]`` for each well. The first term is the residual of
            the mean, and the others are a factor of its posterior covariance, without which the
            noise that the fit absorbed would be missed.
        used: for each well, which of its evenly spaced samples those are.
        dt: their interval in seconds.
        least: the lowest level for each stack.
        one_colour: whether the stacks share their colour.
    """
    count = sum(mask.sum() for mask in used)
    std = np.maximum(np.sqrt(sum((x**2).sum(axis=(1, 2)) for x in residuals) / count), least)
    unit = [x / std[:, None, None] for x in residuals]
    if one_colour:
        colours = [fit_colour(unit, used, dt)] * len(std)
    else:
        colours = [fit_colour([x[[s]] for x in unit], used, dt) for s in range(len(std))]
    noise = StackNoise(std, colours, 0.0, dt)
    white = map(noise.whiten, residuals, used)
    products = np.sum([np.tensordot(x, x, ((1, 2), (1, 2))) for x in white], axis=0)
    sizes = np.sqrt(products.diagonal() + 1e-300)
    beside = np.diagonal(products / np.outer(sizes, sizes), 1)
    across = float(np.clip(beside.mean(), 0, _MOST_SHARED)) if beside.size else 0.0
    return replace(noise, across=across)


def fit_colour(
    series: Sequence[np.ndarray], used: Sequence[np.ndarray], dt: float
) -> BandCorrelation:
    """The colour of series ``[stack, used sample, term]`` whose terms add up to unit variance.

    It maximises the Whittle likelihood, with the expected periodogram of the used samples.
    """
    count = sum(mask.sum() for mask in used)
    size = 2 * fft.next_fast_len(max(map(len, used)))
    power, window = np.zeros((2, size // 2 + 1))
    for terms, mask in zip(series, used, strict=True):
        spread = np.zeros((len(terms), terms.shape[2], len(mask)))
        spread[..., mask] = terms.swapaxes(1, 2)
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
    return BandCorrelation(length, frequency, nugget=min(nugget, 1))
