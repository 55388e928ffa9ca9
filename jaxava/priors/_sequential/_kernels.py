"""A kernel density of several properties together, as a mixture of Gaussians."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, spatial, special

from jaxava._errors import InputError

MOST_KERNELS = 512
# Fractions of Silverman's bandwidth, which oversmooths a curved or many-peaked cloud.
_NARROWINGS = (1.0, 0.7, 0.5, 0.35, 0.25)


class Kernels(NamedTuple):
    """Equally weighted Gaussians: `centres` ``[kernel, property]`` and their one `covariance`."""

    centres: np.ndarray
    covariance: np.ndarray

    @classmethod
    def fit(cls, samples: np.ndarray) -> "Kernels":
        """Kernels shaped like the samples' covariance, and drawn in so as to keep it.

        The bandwidth is the one under which each sample is likeliest given the others.
        """
        mean, covariance = samples.mean(axis=0), np.atleast_2d(np.cov(samples.T))
        if not (np.ptp(samples, axis=0) > 1e-7 * np.abs(samples).max(axis=0)).all():
            raise InputError("a property is constant within a facies, so its spread is unknown")
        # A shear log that was predicted from Vp would make the covariance singular.
        covariance = covariance + 1e-3 * np.diag(covariance.diagonal())
        root = np.linalg.cholesky(covariance)
        white = linalg.solve_triangular(root, (samples - mean).T, lower=True).T
        if len(white) > MOST_KERNELS:
            ranks = (np.arange(MOST_KERNELS) + 0.5) * len(white) / MOST_KERNELS
            white = white[np.argsort(white[:, 0], kind="stable")[ranks.astype(int)]]
            white = white - white.mean(axis=0)
        count, size = white.shape
        squares = spatial.distance.cdist(white, white, "sqeuclidean") + np.diag([np.inf] * count)
        width = max(
            (4 / (size + 2) / count) ** (1 / (size + 4)) * np.array(_NARROWINGS),
            key=lambda h: special.logsumexp(-squares / (2 * h**2), 1).mean() - size * np.log(h),
        )
        return cls(mean + np.sqrt(1 - width**2) * white @ root.T, width**2 * covariance)

    def log_densities(self, points: np.ndarray, columns: Sequence[int]) -> np.ndarray:
        """``[point, kernel]``: each kernel's part of the density of the properties `columns`."""
        own = list(columns)
        root = np.linalg.cholesky(self.covariance[np.ix_(own, own)])
        unmixing = np.linalg.inv(root).T
        squares = spatial.distance.cdist(
            points @ unmixing, self.centres[:, own] @ unmixing, "sqeuclidean"
        )
        return -squares / 2 - np.log(root.diagonal()).sum() - np.log(len(self.centres))


def conditional_quantiles(
    mixture: Sequence[Kernels],
    shares: np.ndarray,
    column: int,
    given: Sequence[int],
    points: np.ndarray,
    values: np.ndarray,
    scores: np.ndarray,
) -> np.ndarray:
    """``[point, score]``: quantiles of one property where the properties `given` are at `points`.

    Args:
        mixture, shares: the kernels of each facies, and its share.
        column, given: the property, and those that it is conditioned on.
        points: ``[point, given]``.
        values: an even grid that spans the property.
        scores: the normal scores of the quantiles.
    """
    own = list(given)
    logs = [
        kernels.log_densities(points, own) + np.log(share)
        if own
        else np.full((1, len(kernels.centres)), np.log(share / len(kernels.centres)))
        for kernels, share in zip(mixture, shares, strict=True)
    ]
    peak = np.max([x.max(axis=1) for x in logs], axis=0)[:, None]
    below, total = np.zeros((len(points), len(values))), np.zeros((len(points), 1))
    for (centres, covariance), log_weights in zip(mixture, logs, strict=True):
        # A facies' kernels share one regression, so their residuals are tabulated once.
        slopes = np.linalg.solve(covariance[np.ix_(own, own)], covariance[own, column])
        std = np.sqrt(covariance[column, column] - slopes @ covariance[own, column])
        residuals = centres[:, column] - centres[:, own] @ slopes
        grid = np.linspace(residuals.min() - 6 * std, residuals.max() + 6 * std, len(values))
        weights = np.exp(log_weights - peak)
        table = weights @ special.ndtr(np.subtract.outer(grid, residuals).T / std)
        shifts = points @ slopes
        below += [np.interp(values - s, grid, row) for s, row in zip(shifts, table, strict=True)]
        total += weights.sum(axis=1, keepdims=True)
    grid_scores = special.ndtri(np.clip(below / total, 1e-9, 1 - 1e-9))
    return np.array([np.interp(scores, row, values) for row in grid_scores])
