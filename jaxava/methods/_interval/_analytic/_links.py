"""The scales on which quantities are Gaussian, and the statistics of a mixture on each."""

from abc import ABC, abstractmethod

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import special

_LEVELS = (0.1, 0.5, 0.9)
_SCORES = special.ndtri(_LEVELS).tolist()
_BISECTIONS = 12
# Mixtures are solved in tiles of one size, so that one compilation serves every problem.
TILE = 8192


class Link(ABC):
    """A rising map from a Gaussian variable to a quantity."""

    @abstractmethod
    def __call__(self, gaussian: np.ndarray) -> np.ndarray:
        """The quantity."""

    def inverse(self, quantity: np.ndarray) -> np.ndarray:
        return quantity

    @abstractmethod
    def moments(self, mean: np.ndarray, std: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Mean and variance of the quantity."""

    def describe(self, mean: np.ndarray, std: np.ndarray, out: list[np.ndarray]) -> None:
        """Write the `STATISTICS` of the quantity into `out`."""
        out[0][...], variance = self.moments(mean, std)
        out[1][...] = np.sqrt(variance)
        for row, score in zip(out[2:], _SCORES, strict=True):
            row[...] = self(mean + score * std)

    def describe_mixture(
        self, weights: np.ndarray, means: np.ndarray, stds: np.ndarray, out: list[np.ndarray]
    ) -> None:
        """As `describe`, for components along the first axis."""
        centres, variances = self.moments(means, stds)
        out[0][...] = mean = (weights * centres).sum(axis=0)
        out[1][...] = np.sqrt((weights * (variances + (centres - mean) ** 2)).sum(axis=0))
        for row, quantile in zip(out[2:], _mixture_quantiles(weights, means, stds), strict=True):
            row[...] = self(quantile)


class Identity(Link):
    def __call__(self, gaussian: np.ndarray) -> np.ndarray:
        return gaussian

    def moments(self, mean: np.ndarray, std: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return mean, std**2


class Exponential(Link):
    def __call__(self, gaussian: np.ndarray) -> np.ndarray:
        return np.exp(gaussian)

    def inverse(self, quantity: np.ndarray) -> np.ndarray:
        return np.log(quantity)

    def moments(self, mean: np.ndarray, std: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        centre = np.exp(mean + std**2 / 2)
        return centre, centre**2 * np.expm1(std**2)

    def describe(self, mean: np.ndarray, std: np.ndarray, out: list[np.ndarray]) -> None:
        # Every statistic is the median times a factor that all traces share.
        median, skew = np.exp(mean, out=out[3]), np.exp(std**2 / 2)
        np.multiply(median, skew, out=out[0])
        np.multiply(median, skew * np.sqrt(np.expm1(std**2)), out=out[1])
        np.multiply(median, np.exp(_SCORES[0] * std), out=out[2])
        np.multiply(median, np.exp(_SCORES[2] * std), out=out[4])


class Logistic(Link):
    def __call__(self, gaussian: np.ndarray) -> np.ndarray:
        return special.expit(gaussian)

    def inverse(self, quantity: np.ndarray) -> np.ndarray:
        return special.logit(np.clip(quantity, 1e-12, 1 - 1e-12))

    def moments(self, mean: np.ndarray, std: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        nodes, weights = np.polynomial.hermite_e.hermegauss(15)
        median = self(mean)
        first, second = np.zeros((2, *median.shape), median.dtype)
        for node, weight in zip(nodes.tolist(), (weights / weights.sum()).tolist(), strict=True):
            step = self(mean + node * std) - median
            first += weight * step
            second += weight * step**2
        return median + first, np.maximum(second - first**2, 0)


class Clipped(Link):
    """What lies beyond 0 or 1 is moved onto the bound, where logs often lie too."""

    def __call__(self, gaussian: np.ndarray) -> np.ndarray:
        return np.clip(gaussian, 0, 1)

    def moments(self, mean: np.ndarray, std: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        low, high = -mean.astype(float) / std, (1 - mean.astype(float)) / std
        under, over = special.ndtr(low), special.ndtr(-high)
        at_low, at_high = (np.exp(-(x**2) / 2) / np.sqrt(2 * np.pi) for x in (low, high))
        first = low * under + high * over + at_low - at_high
        second = low * (low * under + at_low) + high * (high * over - at_high) + 1 - under - over
        return self(mean + std * first), std**2 * np.maximum(second - first**2, 0)


def _mixture_quantiles(weights: np.ndarray, means: np.ndarray, stds: np.ndarray) -> np.ndarray:
    size = means[0].size
    table = np.ones((3, len(means), size + -size % TILE), means.dtype)
    for row, values in zip(table, (weights, means, stds), strict=True):
        row[:, :size] = np.broadcast_to(values, means.shape).reshape(len(means), -1)
    with jax.enable_x64(means.dtype == np.float64):
        tiles = [_bisect(table[..., start : start + TILE]) for start in range(0, size, TILE)]
    return np.concatenate(tiles, axis=1)[:, :size].reshape(3, *means.shape[1:])


@jax.jit
def _bisect(table: Array) -> Array:
    """A mixture's quantile lies between the least and the greatest of its components'."""
    weights, means, stds = table[:, :, None, :]
    own = means + stds * jnp.array(_SCORES)[None, :, None]
    sharpness, level = 1 / (stds * 2**0.5), 2 * jnp.array(_LEVELS)[:, None] - 1

    def halve(middle: Array, step: Array) -> tuple[Array, None]:
        parts = zip(weights, means, sharpness, strict=True)
        below = sum(w * jax.lax.erf((middle - m) * s) for w, m, s in parts) < level
        return middle + jnp.where(below, step, -step) * width, None

    counted = weights > 1e-6
    low = jnp.where(counted, own, jnp.inf).min(axis=0)
    width = jnp.where(counted, own, -jnp.inf).max(axis=0) - low
    return jax.lax.scan(halve, low + width / 2, 0.5 ** jnp.arange(2, _BISECTIONS + 2))[0]
