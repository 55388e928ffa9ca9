"""How much of a measured map to believe, and where it is more than chance."""

import numpy as np
from scipy import stats

from jaxava.workflow._conditioning._cells import local_mean

# Windows that overlap by half repeat each other a little, which raises a sum's variance so much.
OVERLAP = 1.4
# Nothing is applied below the first of these many standard errors, and all from the second.
_DOUBTFUL, _CERTAIN = 2.5, 3.25
# Significance is judged over this many times a smoothing's width, so that it does not lapse where
# a map passes through zero.
_JUDGED_OVER = 3.0
# The detail is smoothed further by this share of its width.
_FURTHER = 0.5
# The mean of variances that rest on a few windows each, over their geometric mean.
_OVER_GEOMETRIC = 1.4


class Evidence:
    """A map ``[cell, cell, time]`` that is built up from wide smoothings to narrow ones.

    Args:
        counts: of the traces, ``[cell, cell, window]``.
        floor: the least standard error, by which what does not matter is not significant.
    """

    def __init__(self, counts: np.ndarray, floor: float) -> None:
        self._has_data, self._floor = counts.sum(axis=2, keepdims=True) > 0, floor
        self.values, self.significance = np.zeros((2, *self._has_data.shape))
        self._variance, self._unresolved = np.zeros((2, *self._has_data.shape))

    def add(self, detail: np.ndarray, variance: np.ndarray, width: float) -> None:
        """Add Wiener's share of what a smoothing of this width finds beyond `values`."""
        is_known = self._has_data & np.isfinite(detail + variance)

        def nearby(values: np.ndarray) -> np.ndarray:
            return local_mean(values, is_known, _JUDGED_OVER * width)

        # A few cells with hardly a peak would swamp a plain mean.
        error = np.exp(nearby(np.log(variance + 1e-30))) * (_OVER_GEOMETRIC ** np.isfinite(width))
        detail = np.where(is_known, detail, nearby(detail))
        # A cell whose own error is far above the usual counts for less, and its neighbours more.
        trust = np.where(is_known, 1 / (np.nan_to_num(variance) + 2 * error), 0)
        if np.isfinite(width):
            detail = local_mean(detail, trust + 1e-12 * trust.max(initial=0), _FURTHER * width)
        share = np.clip(
            1
            - error / (1 + _FURTHER**2 * np.isfinite(width)) / np.maximum(nearby(detail**2), 1e-30),
            0,
            1,
        )
        size = np.sqrt(nearby((self.values + detail) ** 2) / (error + self._floor**2))
        self.values = self.values + share * detail
        self._variance = share * error + (1 - share) * self._variance
        # A smoothing misses about as much of a map as the last one still found.
        self._unresolved = nearby(detail**2) * np.isfinite(width)
        self.significance = np.maximum(self.significance, size)

    def significant(self, significance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values, fading smoothly to zero where they may be chance, and the variance left."""
        # What is proved for the survey as a whole needs no proof where it happens to be small.
        overall = np.sqrt(local_mean(significance**2, self._has_data, np.inf))
        significance = np.maximum(significance, overall)
        # Among many places, chance makes some doubtful; so one at least must be certain.
        significance = significance * ((significance * self._has_data).max() >= _CERTAIN)
        ramp = np.clip((significance - _DOUBTFUL) / (_CERTAIN - _DOUBTFUL), 0, 1)
        share = ramp**2 * (3 - 2 * ramp)
        left = self._variance + self._unresolved + ((1 - share) * self.values) ** 2
        return share * self.values, np.where(share > 0, left, 0)


def for_few_windows(count: np.ndarray) -> np.ndarray:
    """The factor on a variance that was judged from so few windows, by Student's distribution."""
    counts = np.geomspace(1.5, 100, 32)
    factors = (stats.t.isf(stats.norm.sf(_DOUBTFUL), counts - 1) / _DOUBTFUL) ** 2
    return np.asarray(np.exp(np.interp(count, counts, np.log(factors))))
