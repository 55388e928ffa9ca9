"""Quantiles of many series from histograms that widen as the draws come."""

from collections.abc import Sequence

import numpy as np

_BINS = 128
_BLOCK = 10_000


class Histograms:
    """Even bins for each series. A value beyond them doubles their width, so none is clipped.

    A quantile is then wrong by less than one bin, which is at most 1/32 of the draws' range.
    """

    def __init__(self, series: int) -> None:
        self.low, self.width = np.zeros((2, series))
        self.counts = np.zeros((series, _BINS), np.uint32)

    def add(self, values: np.ndarray) -> None:
        """Take in finite draws ``[draw, series]``."""
        least, most = values.min(axis=0).astype(float), values.max(axis=0).astype(float)
        if not self.width.any():
            self.low[:] = least
            self.width[:] = np.maximum(most - least, 1e-7 * np.abs(least) + 1e-20) / (_BINS - 1)
        while True:
            below = least < self.low
            short = np.flatnonzero(below | (most >= self.low + _BINS * self.width))
            if not len(short):
                break
            for start in range(0, len(short), _BLOCK):
                rows = short[start : start + _BLOCK]
                self._widen(rows, below[rows])
        # Blocks keep the counts that a chunk of draws touches in the cache.
        for start in range(0, len(least), _BLOCK // 4):
            block = slice(start, start + _BLOCK // 4)
            bins = ((values[:, block] - self.low[block]) / self.width[block]).astype(np.intp)
            places = np.minimum(bins, _BINS - 1) + _BINS * np.arange(bins.shape[1])
            np.add.at(self.counts[block].reshape(-1), places.ravel(), np.uint32(1))

    def quantiles(self, levels: Sequence[float]) -> np.ndarray:
        """``[level, series]``, with each bin's draws spread evenly over it."""
        places = np.empty((len(levels), len(self.low)))
        for start in range(0, len(self.low), _BLOCK):
            counts = self.counts[start : start + _BLOCK]
            totals, rows = np.cumsum(counts, axis=1, dtype=np.int64), np.arange(len(counts))
            for place, level in zip(places, levels, strict=True):
                rank = level * totals[0, -1]
                found = (totals < rank).sum(axis=1)
                excess = (totals[rows, found] - rank) / counts[rows, found]
                place[start : start + _BLOCK] = found + 1 - excess
        return self.low + places * self.width

    def _widen(self, rows: np.ndarray, downward: np.ndarray) -> None:
        old = self.counts[rows]
        merged = old[:, ::2] + old[:, 1::2]
        self.counts[rows] = np.hstack([merged * ~downward[:, None], merged * downward[:, None]])
        self.low[rows] -= downward * _BINS * self.width[rows]
        self.width[rows] *= 2
