"""Neighbours' evidence, as a blend of their gathers with a trace's own.

The blend is the simple-kriging estimate of the trace's signal, with no weight below zero. Such a
blend never leans on the difference of two traces, so it does little harm if the noise's
correlation is somewhat wrong. It holds the trace's own signal, some of other rock, and less noise
than one gather. A network is trained on blends of the same three amplitudes.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg, optimize

from jaxava.methods._interval._amortised._examples import spread_over
from jaxava.methods._interval._method import Gathers
from jaxava.methods._lateral._alignment import Neighbours
from jaxava.priors import LateralPrior
from jaxava.priors._internal import TraceGrid, offsets

# In steps of the grid. Neighbours whose rock is less alike than this are not read.
_WIDEST, _LEAST_CORRELATION = 4, 0.75
# A neighbour that lacks this much more of any stack than the trace itself is left out.
_MOST_LACKING = 0.2
_TRACES_AT_ONCE, _PATTERNS_KEPT, _BLENDS = 256, 20_000, 256
_LEAST_WEIGHT = 1e-3
# Thin beds change faster from trace to trace than the amplitudes do, so the weights are those for
# a signal that is this much stronger. The network is still told what the blend truly holds.
_CAUTION = 2.0


class Evidence:
    """`ratio` is the power of the signal over that of the noise."""

    def __init__(self, grid: TraceGrid, prior: LateralPrior, ratio: float) -> None:
        alike = prior._of_rock(grid.basis).max()
        steps = np.log(_LEAST_CORRELATION) / np.log(np.clip(alike, 1e-9, 1 - 1e-9))
        self._grid, self._ratio, self.radius = grid, ratio, int(np.clip(steps, 1, _WIDEST))
        lags = offsets(self.radius) @ grid.basis
        self._of_rock, self._of_noise = (
            correlation(lags[:, None] - lags) for correlation in (prior._of_rock, prior._of_noise)
        )
        self._solved: dict[bytes, np.ndarray] = {}

    def margin(self, rows: np.ndarray) -> np.ndarray:
        """The rows whose gathers make the blends at these, in order."""
        near = self._grid.within(rows, self.radius)
        return np.unique(near[near >= 0])

    def blended(
        self, gathers: Gathers, times: np.ndarray, rows: np.ndarray, data: np.ndarray
    ) -> Gathers:
        """With blends for data, from the `data` at the `rows` of their `margin`."""
        blended, blends = gathers.data.copy(), np.empty((len(gathers.data), 3))
        live, everyone = np.isfinite(data).mean(axis=2), self._grid.rows(gathers.positions)
        for start in range(0, len(blended), _TRACES_AT_ONCE):
            part = slice(start, start + _TRACES_AT_ONCE)
            own, mine = everyone[part], gathers.data[part].mT
            near = self._grid.within(own, self.radius)
            at = np.searchsorted(rows, near)
            is_whole = (live[at] >= live[at[:, :1]] - _MOST_LACKING).all(axis=2)
            weights = self._weights((near >= 0) & is_whole)
            needed = np.unique(at[weights > 0])
            neighbours = Neighbours(self._grid, own, rows[needed], data[needed], times)
            total = np.zeros(mine.shape, np.float32) + weights[:, :1, None].astype(np.float32)
            sums = total * mine.astype(np.float32)
            for others, weight in zip(near.T[1:], weights.T[1:].astype(np.float32), strict=True):
                if (which := np.flatnonzero(weight)).size:
                    theirs = neighbours.aligned(which, others[which])
                    sums[which] += weight[which, None, None] * np.nan_to_num(theirs)
                    total[which] += weight[which, None, None] * np.isfinite(theirs)
            blended[part], blends[part] = (sums / total).mT, self._amplitudes(weights)
        return replace(gathers, data=blended, blends=blends)

    def usual_blends(self) -> np.ndarray:
        """``[row, 3]`` for training: mostly the survey's own, and some with fewer neighbours."""
        live = np.flatnonzero(self._grid.is_live)
        rows = np.resize(live[spread_over(len(live), _BLENDS)], _BLENDS)
        has = self._grid.within(rows, self.radius) >= 0
        random, fewer = np.random.default_rng(0), _BLENDS // 4
        has[:fewer] = random.random(has[:fewer].shape) < np.linspace(0, 1, fewer)[:, None] ** 2
        has[:, 0] = True
        return self._amplitudes(self._weights(has))

    def _weights(self, has: np.ndarray) -> np.ndarray:
        """``[trace, offset]``, where traces have those neighbours. They add up to one."""
        if len(self._solved) > _PATTERNS_KEPT:
            self._solved = {}
        solved, weights = self._solved, np.zeros(has.shape)
        for row, pattern in zip(weights, has, strict=True):
            if (key := pattern.tobytes()) not in solved:
                solved[key] = self._solve(np.flatnonzero(pattern))
            row[pattern] = solved[key]
        return weights

    def _solve(self, used: np.ndarray) -> np.ndarray:
        of_signal = _CAUTION * self._ratio * self._of_rock[np.ix_(used, used)]
        factor = np.linalg.cholesky(of_signal + self._of_noise[np.ix_(used, used)])
        wanted = linalg.solve_triangular(factor, of_signal[0], lower=True)
        weights = optimize.nnls(factor.T, wanted)[0]
        weights[weights < _LEAST_WEIGHT * weights.sum()] = 0
        # Where the neighbours have gaps, the trace's own gather is all there is.
        weights[0] = max(weights[0], _LEAST_WEIGHT * weights.sum(), 1e-12)
        return np.asarray(weights / weights.sum())

    def _amplitudes(self, weights: np.ndarray) -> np.ndarray:
        own = weights @ self._of_rock[0]
        signal, noise = (
            (weights @ x * weights).sum(axis=1) for x in (self._of_rock, self._of_noise)
        )
        return np.column_stack([own, np.sqrt((signal - own**2).clip(0)), np.sqrt(noise)])
