"""A neighbour's gather, read at the times where it has a trace's own layers."""

import numpy as np

from jaxava.priors._internal import TraceGrid

# Gathers are resampled so many times more finely, by a Lanczos kernel of so many lobes.
_FINER, _LOBES = 8, 4


class Neighbours:
    """Gathers ``[trace, stack, time]`` at the sorted `rows` of a grid, seen from its rows `own`."""

    def __init__(
        self,
        grid: TraceGrid,
        own: np.ndarray,
        rows: np.ndarray,
        data: np.ndarray,
        times: np.ndarray,
    ) -> None:
        self._grid, self._own, self._rows = grid, own, rows
        self._rate = _FINER / (times[1] - times[0])
        self._shares = grid.shares(own, times).astype(np.float32)
        fine = np.arange(_FINER * (len(times) - 1) + 1) / _FINER
        lags = np.subtract.outer(np.arange(len(times)), fine)
        kernel = np.sinc(lags) * np.sinc(lags / _LOBES) * (np.abs(lags) < _LOBES)
        kernel = (kernel / kernel.sum(axis=0)).astype(np.float32)
        # One more sample stands for all times beyond the window.
        self._table = np.full((len(data), len(fine) + 1, data.shape[1]), np.nan, np.float32)
        is_missing = np.isnan(data)
        for stack in range(data.shape[1]):
            values = np.nan_to_num(data[:, stack]).astype(np.float32) @ kernel
            values[is_missing[:, stack, fine.round().astype(int)]] = np.nan
            self._table[:, :-1, stack] = values

    def aligned(self, which: np.ndarray, others: np.ndarray) -> np.ndarray:
        """``[trace, time, stack]`` of the `others`, for the own traces of the indices `which`.

        It is NaN in their gaps, and where a layer lies outside their windows.
        """
        moves = self._grid.moves(self._own[which], others).astype(np.float32)
        later = np.einsum("nth,nh->nt", self._shares[which], self._rate * moves)
        at = _FINER * np.arange(later.shape[1]) + later.round().astype(int)
        last = self._table.shape[1] - 1
        # Within half a sample of the window's ends, the end stands in.
        is_beyond = (at < -_FINER // 2) | (at >= last + _FINER // 2)
        at = np.where(is_beyond, last, at.clip(0, last - 1))
        at += (last + 1) * np.searchsorted(self._rows, others)[:, None]
        return np.asarray(self._table.reshape(-1, self._table.shape[2]).take(at, axis=0))
