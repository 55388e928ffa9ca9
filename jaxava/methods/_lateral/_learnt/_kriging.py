"""How far what a well shows in one layer carries along that layer."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from jaxava.methods._lateral._logs import Logs
from jaxava.priors import LateralPrior
from jaxava.priors._internal import FORWARD, STEPS, TraceGrid

Correlation = Callable[[np.ndarray], np.ndarray]

# In lengths of the rock's correlation.
_REACH = 6.0
# This share of what a log shows belongs to its own trace. Without it, intervals beside a well are
# too narrow.
_NUGGET = 0.1
# A well's traces share one map of detours while the paths between them are about straight.
_STRAIGHT, _NEAR = 1.1, 8


class Layer(NamedTuple):
    """The samples of some traces that lie in one layer, and the wells' cells in it.

    Attributes:
        at: the indices of the traces, and of their samples.
        cells: the same among the logs.
        weights: ``[sample, cell]``, of simple kriging.
        explained: ``[sample]``, the share of the variance that the cells take away.
    """

    at: tuple[np.ndarray, np.ndarray]
    cells: tuple[np.ndarray, np.ndarray]
    weights: np.ndarray
    explained: np.ndarray


class _Detours(NamedTuple):
    """From one trace to the sorted `rows` within reach: the linked path over the straight one."""

    rows: np.ndarray
    factors: np.ndarray

    def to(self, rows: np.ndarray) -> np.ndarray:
        found = np.searchsorted(self.rows, rows).clip(max=len(self.rows) - 1)
        return np.where(self.rows[found] == rows, self.factors[found], np.inf)


class WellKriging:
    """A distance is stretched by the way round any hole or jump, and is endless without one."""

    def __init__(self, grid: TraceGrid, prior: LateralPrior, logs: Logs, times: np.ndarray) -> None:
        self._grid, self._prior, self._rows, self._times = grid, prior, logs.rows, times
        self._cells = np.nonzero(logs.is_logged)
        self._layers = grid.layer_numbers(logs.rows, times)[self._cells]
        self._detours: list[_Detours] = []
        self._sources = np.full(len(logs.rows), -1)
        while (left := np.flatnonzero(self._sources < 0)).size:
            self._detours.append(detours := self._detours_from(source := logs.rows[left[0]]))
            steps = np.abs(grid.indices[logs.rows[left]] - grid.indices[source]).max(axis=1)
            is_near = (detours.to(logs.rows[left]) <= _STRAIGHT) & (steps <= _NEAR)
            self._sources[left[is_near]] = len(self._detours) - 1

    def layers(self, rows: np.ndarray, correlation: Correlation) -> Iterator[Layer]:
        """For the traces at these rows of the grid, each layer in which a well reaches them."""
        correlations = self._correlations(rows, correlation)
        reached = np.flatnonzero(correlations.any(axis=1))
        if not reached.size:
            return
        between = self._correlations(self._rows, correlation)
        between = np.minimum(between, between.T)
        numbers = self._grid.layer_numbers(rows[reached], self._times)
        for layer in np.intersect1d(numbers, self._layers):
            traces, samples = np.nonzero(numbers == layer)
            wells, their_samples = (x[self._layers == layer] for x in self._cells)
            matrix = between[np.ix_(wells, wells)] + _NUGGET * np.eye(len(wells))
            # Distances round obstacles need not make a covariance, so its variances get a floor.
            variances, axes = np.linalg.eigh(matrix)
            to_wells = correlations[np.ix_(reached[traces], wells)]
            weights = to_wells @ axes / np.maximum(variances, _NUGGET) @ axes.T
            explained = (weights * to_wells).sum(axis=1).clip(0, 1)
            yield Layer((reached[traces], samples), (wells, their_samples), weights, explained)

    def _correlations(self, rows: np.ndarray, correlation: Correlation) -> np.ndarray:
        """``[trace, logged trace]``."""
        factors = np.array([detours.to(rows) for detours in self._detours]).T[:, self._sources]
        is_reached, places = np.isfinite(factors), self._grid.places
        lags = (places[rows, None] - places[self._rows])[is_reached] * factors[is_reached, None]
        correlations = np.zeros(factors.shape)
        correlations[is_reached] = (1 - _NUGGET) * correlation(lags)
        return correlations

    def _detours_from(self, source: int) -> _Detours:
        grid = self._grid
        lags = self._prior._in_lengths(grid.places - grid.places[source])
        steps = np.abs(grid.indices - grid.indices[source])
        rows = np.flatnonzero((np.linalg.norm(lags, axis=1) <= _REACH) | (steps.max(1) <= _NEAR))
        others = grid.links[rows, :FORWARD]
        starts, directions = np.nonzero(np.isin(others, rows))
        ends = np.searchsorted(rows, others[starts, directions])
        lengths = np.linalg.norm(STEPS, axis=1)[directions]
        graph = sparse.csr_matrix((lengths, (starts, ends)), shape=(len(rows),) * 2)
        paths = csgraph.dijkstra(graph, directed=False, indices=np.searchsorted(rows, source))
        straight = steps[rows].max(axis=1) + (np.sqrt(2) - 1) * steps[rows].min(axis=1)
        factors = np.where(straight > 0, paths / np.maximum(straight, 1), 1)
        return _Detours(rows.astype(np.int32), factors.astype(np.float32))
