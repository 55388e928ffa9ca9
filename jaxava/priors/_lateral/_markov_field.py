"""Standard normals on linked traces, each of which depends on its neighbours alone."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from jaxava.priors._lateral._grid import FORWARD, TraceGrid


class MarkovField(NamedTuple):
    """Given all others, a trace's value is ``N(Σ weights × its neighbours' values, scale²)``.

    Attributes:
        neighbours, weights: ``[trace, neighbour]``; spare places have no weight.
        scales: ``[trace]``.
    """

    neighbours: Any
    weights: Any
    scales: Any

    def precision(self) -> np.ndarray:
        """``[trace, trace]``, whose inverse has a unit diagonal."""
        matrix = np.eye(len(self.scales))
        np.subtract.at(matrix, (np.arange(len(matrix))[:, None], self.neighbours), self.weights)
        return np.asarray(matrix / self.scales[:, None] ** 2)


def markov_field(grid: TraceGrid, correlation: Callable[[np.ndarray], np.ndarray]) -> MarkovField:
    """Each trace is kriged from its linked neighbours that come before it (Vecchia 1988).

    On a line the correlation of adjacent traces is then exactly that of their distance, and on a
    grid nearly so, though less beside a hole. Every variance is scaled to exactly one.
    """
    count = len(grid)
    whitening = np.eye(count)
    for trace, earlier in enumerate(grid.links[:-1, FORWARD:]):
        earlier = earlier[earlier >= 0]
        lags = grid.places[earlier] - grid.places[trace]
        between = correlation(lags[:, None] - lags) + 1e-9 * np.eye(len(lags))
        weights = np.linalg.solve(between, correlation(lags))
        whitening[trace, earlier] = -weights
        whitening[trace] /= np.sqrt(max(1 - weights @ correlation(lags), 1e-6))
    whitening *= np.linalg.norm(linalg.inv(whitening), axis=1)
    root = sparse.csr_array(whitening)
    precision = (root.T @ root).toarray()
    diagonal = precision.diagonal().copy()
    np.fill_diagonal(precision, 0)
    most = max(int(np.count_nonzero(precision, axis=1).max()), 1)
    neighbours = np.argsort(precision == 0, axis=1, kind="stable")[:, :most]
    weights = -np.take_along_axis(precision, neighbours, axis=1) / diagonal[:, None]
    return MarkovField(neighbours.astype(np.int32), weights, diagonal**-0.5)


def colours(*fields: MarkovField) -> np.ndarray:
    """``[trace]``: numbers such that no two traces of one number are neighbours in any field."""
    found = np.full(len(fields[0].scales), -1)
    for trace in range(len(found)):
        near = [x.neighbours[trace][x.weights[trace] != 0] for x in fields]
        taken = set(found[np.concatenate(near)].tolist())
        found[trace] = min(set(range(len(taken) + 1)) - taken)
    return found
