"""Simple and ordinary kriging of scattered values."""

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from jaxava._errors import InputError
from jaxava.priors._fields._grid import Numbers, checked_points, observed, warn_if_implausible
from jaxava.priors._fields._variogram import Variogram

# This share of the sill joins the diagonal, so that a Gaussian variogram can be factorised.
_JITTER = 1e-10
_MOST_POINTS = 10_000
_BLOCK = 2**21


def krige(
    points: Numbers,
    values: Numbers,
    targets: Numbers,
    variogram: Variogram,
    *,
    mean: float | None = None,
    noise_std: Numbers = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """The best linear unbiased estimate at each target, and its error variance.

    Every point informs every target. A nugget is part of the field, so the estimate passes through
    exact values; `noise_std` is measurement error, which it smooths away.

    Args:
        points: coordinates ``[point, axis]``; on a line, ``[point]``.
        values: one for each point; NaN is left out.
        targets: coordinates ``[..., axis]``; on a line, ``[target]`` too.
        variogram: with lengths in the unit of the coordinates.
        mean: the known mean, for simple kriging. Without it, ordinary kriging estimates one.
        noise_std: of independent errors in the values, one number or one for each.
    """
    places, value, noise = observed(checked_points("the points", points), values, noise_std)
    if not 0 < len(places) <= _MOST_POINTS:
        raise InputError(
            f"kriging takes 1 to {_MOST_POINTS:,} values that are not NaN; got {len(places):,}"
        )
    if mean is not None and not np.isfinite(mean):
        raise InputError(f"the mean must be finite, or None for ordinary kriging; got {mean}")
    dimensions = places.shape[1]
    wanted = np.atleast_1d(np.asarray(targets, float))
    wanted = wanted[:, None] if dimensions == wanted.ndim == 1 else wanted
    if wanted.shape[-1] != dimensions:
        raise InputError(
            f"the targets have shape {wanted.shape}; give their {dimensions} coordinates along "
            "the last axis"
        )
    flat = checked_points("the targets", wanted.reshape(-1, dimensions))
    metric = variogram._metric(dimensions)

    def scaled(coordinates: np.ndarray) -> np.ndarray:
        # Unlike a matrix product, this rounds a target on a point exactly as it rounds the point.
        return ((coordinates - places[0])[:, None, :] * metric).sum(axis=-1)

    def covariance_with(coordinates: np.ndarray) -> np.ndarray:
        return variogram._at_distance(cdist(scaled(places), scaled(coordinates)))

    try:
        factor = np.linalg.cholesky(
            covariance_with(places) + np.diag(noise**2 + _JITTER * variogram.sill)
        )
    except np.linalg.LinAlgError:
        raise InputError(
            f"this variogram is no covariance in {dimensions} dimensions; choose another family"
        ) from None

    def whiten(array: np.ndarray) -> np.ndarray:
        return linalg.solve_triangular(factor, array, lower=True, check_finite=False)

    ones = whiten(np.ones(len(places)))
    level = ones @ whiten(value) / (ones @ ones) if mean is None else mean
    scores = whiten(value - level)
    warn_if_implausible(scores)
    estimate, variance = np.empty((2, len(flat)))
    for start in range(0, len(flat), size := _BLOCK // len(places)):
        block = slice(start, start + size)
        weights = whiten(covariance_with(flat[block]))
        estimate[block] = level + scores @ weights
        variance[block] = variogram.sill - np.einsum("pt,pt->t", weights, weights)
        if mean is None:
            variance[block] += (1 - ones @ weights) ** 2 / (ones @ ones)
    return estimate.reshape(wanted.shape[:-1]), np.maximum(variance, 0).reshape(wanted.shape[:-1])
