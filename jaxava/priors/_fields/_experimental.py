"""Variograms measured on grids and on scattered points."""

from dataclasses import dataclass

import numpy as np

from jaxava._errors import InputError
from jaxava.priors._fields._grid import Numbers, checked_grid, checked_points, observed


@dataclass(frozen=True, eq=False)
class ExperimentalVariogram:
    """Half the mean squared difference of values, at each lag that has pairs.

    Attributes:
        lags: vectors ``[lag, axis]``; one column of distances if all directions are pooled.
        semivariance: at each lag.
        pairs: how many pairs of values each rests on.
        direction: the index of each lag's direction.
    """

    lags: np.ndarray
    semivariance: np.ndarray
    pairs: np.ndarray
    direction: np.ndarray

    @property
    def distance(self) -> np.ndarray:
        """The length of each lag."""
        return np.linalg.norm(self.lags, axis=1)


def grid_variogram(
    values: Numbers,
    *,
    spacing: Numbers = 1.0,
    directions: Numbers | None = None,
    max_lag: int | None = None,
    dimensions: int | None = None,
) -> ExperimentalVariogram:
    """The variogram of values on a regular grid, along each of some directions.

    Args:
        values: the grid, with NaN in its holes.
        spacing: between cells, for all axes or for each.
        directions: steps in cells ``[direction, axis]``; by default the axes. Add the diagonals
            ``[1, 1]`` and ``[1, -1]`` to see an azimuth.
        max_lag: the most steps to take; by default half the way across.
        dimensions: how many of the last axes are the grid; by default all. Axes before them hold
            separate fields, which are pooled.
    """
    array = np.asarray(values, float)
    dimensions = array.ndim if dimensions is None else dimensions
    if not 1 <= dimensions <= min(3, array.ndim) or np.isinf(array).any():
        raise InputError(
            f"the values have shape {array.shape}; give finite values or NaN, and say with "
            "dimensions= how many of the last axes, one to three, are the grid"
        )
    shape, spacings = checked_grid(array.shape[-dimensions:], spacing)
    steps = np.eye(dimensions) if directions is None else _directions(directions, dimensions)
    if (steps != np.round(steps)).any():
        raise InputError("directions on a grid are steps of whole cells, as in [[1, 0], [1, 1]]")
    if max_lag is not None and max_lag < 1:
        raise InputError(f"max_lag counts steps and must be at least 1; got {max_lag}")
    rows = []
    for index, step in enumerate(steps.astype(int)):
        across = min((n - 1) // abs(s) for n, s in zip(shape, step, strict=True) if s)
        for count in range(1, min(across, max_lag or (across + 1) // 2) + 1):
            difference = array[_shifted(count * step)] - array[_shifted(-count * step)]
            known = difference[~np.isnan(difference)]
            rows.append((count * step * spacings, known @ known, known.size, index))
    return _collected(rows)


def scattered_variogram(
    points: Numbers,
    values: Numbers,
    *,
    bins: int | Numbers = 15,
    directions: Numbers | None = None,
    tolerance: float = 22.5,
) -> ExperimentalVariogram:
    """The variogram of scattered values. A lag is the mean distance of the pairs in its bin.

    Args:
        points: coordinates ``[point, axis]``; on a line, ``[point]``.
        values: one for each point; NaN is left out.
        bins: the edges of the distance bins, or how many to lay evenly out to a third of the
            diagonal of the points' extent. Coincident points are in no bin.
        directions: vectors ``[direction, axis]``; by default all directions are pooled.
        tolerance: the largest angle between a pair and its direction, in degrees.
    """
    places, value, _ = observed(checked_points("the points", points), values, 0.0)
    if len(places) < 2 or not (extent := np.linalg.norm(np.ptp(places, axis=0))):
        raise InputError("a variogram needs values that are not NaN at two places or more")
    edges = np.asarray(bins, float)
    if edges.ndim == 0 and edges >= 1:
        edges = np.linspace(0, extent / 3, int(edges) + 1)
    if edges.ndim != 1 or len(edges) < 2 or not (edges[0] >= 0 and (np.diff(edges) > 0).all()):
        raise InputError(f"bins is a count, or increasing distances from 0 or more; got {bins!r}")
    if not 0 < tolerance <= 90:
        raise InputError(f"tolerance is an angle above 0, up to 90 degrees; got {tolerance}")
    units = np.ones((1, 1)) if directions is None else _directions(directions, places.shape[1])
    units = units / np.linalg.norm(units, axis=1, keepdims=True)
    cosine = np.cos(np.radians(tolerance)) - 1e-12
    totals = np.zeros((len(units), 3, len(edges) + 1))
    for first in range(len(places) - 1):
        lags = places[first + 1 :] - places[first]
        squares = (value[first + 1 :] - value[first]) ** 2
        distance = np.linalg.norm(lags, axis=1)
        slot = np.searchsorted(edges, distance)
        for total, unit in zip(totals, units, strict=True):
            near = slice(None) if directions is None else np.abs(lags @ unit) >= cosine * distance
            for row, weights in zip(total, (distance[near], squares[near], None), strict=True):
                row += np.bincount(slot[near], weights, len(row))
    return _collected(
        [
            (unit * distance / max(pairs, 1), squares, pairs, index)
            for index, (unit, total) in enumerate(zip(units, totals, strict=True))
            for distance, squares, pairs in total.T[1:-1]
        ]
    )


def _shifted(lag: np.ndarray) -> tuple:
    """The cells whose partner, one lag back, is on the grid."""
    return (..., *(slice(step, None) if step >= 0 else slice(step) for step in lag))


def _directions(directions: Numbers, dimensions: int) -> np.ndarray:
    vectors = np.atleast_2d(np.asarray(directions, float))
    if vectors.shape[1:] != (dimensions,) or not (np.isfinite(vectors).all() and vectors.size):
        raise InputError(f"give each direction as a vector of {dimensions} numbers, not an angle")
    if not vectors.any(axis=1).all():
        raise InputError("a direction cannot be the zero vector")
    return vectors


def _collected(rows: list[tuple]) -> ExperimentalVariogram:
    """From each lag's vector, sum of squares, count of pairs and direction."""
    if not (rows := [row for row in rows if row[2]]):
        raise InputError("no two values that are not NaN lie at any of these lags; widen the lags")
    lags, squares, pairs, direction = map(np.array, zip(*rows, strict=True))
    return ExperimentalVariogram(lags, squares / pairs / 2, pairs.astype(int), direction)
