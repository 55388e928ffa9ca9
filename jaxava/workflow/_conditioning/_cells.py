"""A coarse grid over the survey, on which slowly varying quantities are measured."""

import numpy as np
from scipy import ndimage, sparse

from jaxava._rounding import ceil_div
from jaxava.workflow._inputs._grid import neighbour_gaps

_FEWEST_LINES, _MOST_CELLS = 3, 10_000
# The standard deviations of the smoothings, in cells. The first takes the whole survey as one.
_WIDTHS = np.inf, 4.0, 2.0, 1.0
# Traces that lie more metres apart than this are not each other's neighbours.
_SCATTERED = 300.0


class Cells:
    """Squares of `size` lines each way. Arrays on them begin with the two axes of `shape`.

    Attributes:
        widths: the smoothings that the survey can resolve, from the widest to the narrowest.
    """

    def __init__(self, positions: np.ndarray, xy: np.ndarray) -> None:
        self._lines = [np.unique(lines) for lines in positions.T]
        counts = np.array([len(lines) for lines in self._lines])
        self.size = _FEWEST_LINES
        while ceil_div(counts, self.size).prod() > _MOST_CELLS:
            self.size += 1
        self.shape = tuple(ceil_div(counts, self.size).tolist())
        gaps = np.concatenate([neighbour_gaps(positions, xy, axis)[0] for axis in (0, 1)])
        self.has_neighbours = bool(gaps.size and np.median(gaps) <= _SCATTERED)
        self.widths = [np.inf] + [
            width for width in _WIDTHS[1:] if self.has_neighbours and 3 * width <= max(self.shape)
        ]

    @property
    def refinements(self) -> list[float]:
        """The finite `widths`. The narrowest comes twice, to restore peaks that it flattened."""
        return self.widths[1:] + self.widths[1:][-1:]

    def ranks(self, positions: np.ndarray) -> np.ndarray:
        """``[position, 2]``, the place of each one's lines among those of the survey."""
        return np.column_stack(list(map(np.searchsorted, self._lines, positions.T)))

    def following(self, positions: np.ndarray) -> np.ndarray:
        """``[direction, position, 2]``, those on the next inline and crossline, or the last."""
        found = np.array([positions, positions])
        for axis, (lines, ranks) in enumerate(
            zip(self._lines, self.ranks(positions).T, strict=True)
        ):
            found[axis, :, axis] = lines.take(ranks + 1, mode="clip")
        return found

    def lattice(self, positions: np.ndarray, most: int) -> np.ndarray:
        """All the positions, or if they are over `most`, those on lines that cross every cell."""
        every = min(ceil_div(2 * len(positions), most), self.size)
        if len(positions) <= most or min(self.shape) == 1:
            return positions
        return np.asarray(positions[(self.ranks(positions) % every == 0).any(axis=1)])

    def add(self, sums: np.ndarray, positions: np.ndarray, values: np.ndarray) -> None:
        """Add values ``[position, ...]`` to the sums of their cells."""
        flat = np.ravel_multi_index(tuple((self.ranks(positions) // self.size).T), self.shape)
        cells, which = np.unique(flat, return_inverse=True)
        members = sparse.csr_array((np.ones(len(flat), np.float32), (which, np.arange(len(flat)))))
        totals = members @ values.reshape(len(flat), -1)
        sums[np.unravel_index(cells, self.shape)] += totals.reshape(len(cells), *values.shape[1:])

    def at(self, values: np.ndarray, positions: np.ndarray) -> np.ndarray:
        """``[position, ...]``, interpolated between the cells' middles and level beyond them."""
        last = np.array(self.shape) - 1
        place = np.clip((self.ranks(positions) + 0.5) / self.size - 0.5, 0, last)
        below = place.astype(int)
        found = np.zeros((len(positions), *values.shape[2:]))
        for corner in np.ndindex(2, 2):
            weights = np.abs(1 - np.array(corner) - (place - below)).prod(axis=1)
            found += (weights * values[tuple(np.minimum(below + corner, last).T)].T).T
        return found


def smoothed(values: np.ndarray, width: float) -> np.ndarray:
    """Sums over a Gaussian neighbourhood of each cell. An infinite width leaves one cell."""
    if np.isinf(width):
        return np.asarray(values.sum(axis=(0, 1), keepdims=True))
    return ndimage.gaussian_filter(values, width, mode="constant", axes=(0, 1))


def local_mean(values: np.ndarray, weights: np.ndarray, width: float) -> np.ndarray:
    """The weighted mean around each cell, and zero where nothing has weight."""
    weights = np.broadcast_to(weights, np.broadcast_shapes(values.shape, weights.shape)) * 1.0
    total = smoothed(np.where(weights > 0, values, 0) * weights, width)
    return np.asarray(total / np.maximum(smoothed(weights, width), 1e-30))
