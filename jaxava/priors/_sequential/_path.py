"""A random path through the cells, with each cell's neighbours and kriging weights.

None of these depends on the simulated values, so they are found once, in double precision. A cell
waits only for its neighbours. Cells are therefore sorted into levels, each of which reads earlier
levels alone, and simulating a level at once gives exactly what visiting its cells in turn would.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import spatial

from jaxava._rounding import ceil_div
from jaxava.priors._fields._variogram import Variogram

# Below this a Gaussian variogram's weights grow large, and amplify rounding and rough hard data.
LEAST_NUGGET = 0.002
_GRIDS = 4
_SYSTEMS_AT_ONCE = 2048


class RandomPath(NamedTuple):
    """By cell: its `neighbours` (−1 for none), their `weights`, its kriging `variance` in sills,
    and its `level`, which is above that of all its neighbours."""

    neighbours: np.ndarray
    weights: np.ndarray
    variance: np.ndarray
    level: np.ndarray


class Schedule(NamedTuple):
    """A path laid out as steps of equal width. Places ``[step, lane]`` are counted row by row.

    Attributes:
        cell: the cell at each place; a spare place repeats cell 0, and is never read.
        place: ``[cell]``, the place of each cell.
        neighbours, weights: ``[step, neighbour, lane]``; the neighbours are places.
        variance: ``[step, lane]``.
    """

    cell: np.ndarray
    place: np.ndarray
    neighbours: np.ndarray
    weights: np.ndarray
    variance: np.ndarray


def random_path(
    cells: np.ndarray,
    spacing: np.ndarray,
    variogram: Variogram,
    known: np.ndarray,
    neighbours: int,
    generator: np.random.Generator,
) -> RandomPath:
    """A path that takes the hard data first, then ever finer grids, each in random order.

    Args:
        cells: ``[cell, axis]`` indices into a grid, which they need not fill.
        spacing: ``[axis]``, in the unit of the variogram's lengths.
        variogram: only its shape matters.
        known: ``[cell]``, how many of the properties are hard data there.
        neighbours: how many earlier cells each is kriged from.
        generator: of the order.
    """
    metric = variogram._metric(cells.shape[1]) * spacing
    steps = np.linalg.norm(metric, axis=0)
    coarseness = _coarseness(cells, steps, generator)
    order = np.lexsort((generator.random(len(cells)), -coarseness, -known))
    points = cells[order] @ metric.T
    # Where one length spans many more cells than another, the nearest cells in lengths all lie
    # along it, and continuity across it would be lost. The search meets the grid halfway.
    left, stretch, right = np.linalg.svd(metric)
    earlier = _nearest_earlier(cells[order] @ (left * np.sqrt(stretch) @ right).T, neighbours)
    weights, variance = _krige(points, earlier, variogram)
    rank = np.argsort(order)
    named = np.where(earlier < 0, -1, order[earlier])
    return RandomPath(named[rank], weights[rank], variance[rank], _levels(earlier)[rank])


def schedules(paths: Sequence[RandomPath]) -> list[Schedule]:
    """The paths in steps, all of one shape so that one compiled program serves them."""
    counts = [np.bincount(path.level) for path in paths]
    width = max(len(paths[0].level) // (3 * len(counts[0])), 1)
    rows = [ceil_div(count, width) for count in counts]
    steps = max(int(x.sum()) for x in rows)
    laid_out = []
    for path, count, row in zip(paths, counts, rows, strict=True):
        order = np.argsort(path.level, kind="stable")
        spare = row * width - count
        place = np.empty(len(order), np.int32)
        place[order] = np.arange(len(order)) + (np.cumsum(spare) - spare)[path.level[order]]
        cell = np.zeros((steps, width), np.int32)
        cell.flat[place] = np.arange(len(order))
        neighbours = np.ascontiguousarray(place[path.neighbours][cell].swapaxes(1, 2))
        weights = np.ascontiguousarray(path.weights[cell].swapaxes(1, 2))
        laid_out.append(Schedule(cell, place, neighbours, weights, path.variance[cell]))
    return laid_out


def _coarseness(cells: np.ndarray, steps: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """How many of the coarser grids each cell lies on. They are about square, in lengths."""
    finest = steps[np.ptp(cells, axis=0) > 0].min(initial=steps.max())
    shifted = cells + generator.integers(2**_GRIDS, size=len(steps))
    halvings = np.arange(1, _GRIDS + 1)[:, None] - np.round(np.log2(steps / finest)).clip(0)
    strides = 2 ** halvings.clip(0).astype(int)
    strides[:, np.ptp(cells, axis=0) == 0] = 1
    return np.sum([(shifted % stride == 0).all(axis=1) for stride in strides], axis=0)


def _stretches(count: int, growth: float) -> Iterator[tuple[int, int]]:
    """Parts of the path, each a fixed share of all that went before it."""
    start = 0
    while start < count:
        end = min(max(int(start * growth), start + 32), count)
        yield start, end
        start = end


def _nearest_earlier(points: np.ndarray, count: int) -> np.ndarray:
    """``[point, count]``: the nearest points that come before each, padded with −1."""
    found = np.full((len(points), count), -1, np.int32)
    for start, end in _stretches(len(points), 1.25):
        tree = spatial.KDTree(points[:end], balanced_tree=False, compact_nodes=False)
        rows, asked = np.arange(start, end), count + count // 2 + 1
        while rows.size:
            near = tree.query(points[rows], asked)[1]
            usable = near < rows[:, None]
            first = np.argsort(~usable, axis=1, kind="stable")[:, :count]
            found[rows] = np.take_along_axis(np.where(usable, near, -1), first, axis=1)
            rows, asked = rows[usable.sum(axis=1) < np.minimum(rows, count)], 2 * asked
    return found


def _krige(
    points: np.ndarray, neighbours: np.ndarray, variogram: Variogram
) -> tuple[np.ndarray, np.ndarray]:
    """Simple kriging weights and variances, for points counted in lengths."""
    share, shape = 1 - max(variogram.nugget, LEAST_NUGGET), variogram.correlation.shape
    count = neighbours.shape[1]
    weights, variance = np.empty(neighbours.shape), np.empty(len(points))
    first, second = np.triu_indices(count, 1)
    entries = np.full((count, count), len(first))
    entries[first, second] = entries[second, first] = np.arange(len(first))
    for start in range(0, len(points), _SYSTEMS_AT_ONCE):
        rows = slice(start, start + _SYSTEMS_AT_ONCE)
        present = neighbours[rows].T >= 0
        lags = points.T[:, neighbours[rows].T] - points.T[:, None, rows]
        toward = (present * share * shape(np.sqrt(sum(x**2 for x in lags)))).T
        among = share * shape(np.sqrt(sum((x[first] - x[second]) ** 2 for x in lags)))
        among = np.vstack([among * (present[first] & present[second]), np.ones(len(toward))])
        matrices = np.moveaxis(among[entries], -1, 0)
        weights[rows] = np.linalg.solve(matrices, toward[..., None])[..., 0]
        variance[rows] = 1 - (weights[rows] * toward).sum(axis=1)
    return weights, variance.clip(1 - share, 1)


def _levels(neighbours: np.ndarray) -> np.ndarray:
    """One more than the highest level among each point's neighbours."""
    level = np.r_[np.zeros(len(neighbours), np.int32), -1]
    for start, end in _stretches(len(neighbours), 1.05):
        while True:
            raised = level[neighbours[start:end]].max(axis=1) + 1
            if (raised == level[start:end]).all():
                break
            level[start:end] = raised
    return level[:-1]
