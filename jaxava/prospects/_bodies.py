"""Connected bodies of some cells, in each of many realisations.

A bed is a run of those cells down one trace. Beds are joined where they touch in the next trace:
along the layers, or at equal times across a jump in a horizon. So no fault is taken to seal.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from jaxava.priors._internal import FORWARD, TraceGrid

_CELLS_AT_ONCE = 500_000


class Bodies(NamedTuple):
    """Of one realisation.

    Attributes:
        cells: ``[trace, byte]``, which cells are in any, packed in bits.
        firsts: the number of each trace's first bed, and then the count of all beds.
        of_beds: the body of each bed.
    """

    cells: np.ndarray
    firsts: np.ndarray
    of_beds: np.ndarray

    def at(self, rows: np.ndarray, samples: int) -> np.ndarray:
        """``[trace, sample]``, the body of each cell, or −1."""
        return np.asarray(np.r_[self.of_beds, -1][_beds(self.cells, self.firsts, rows, samples)])

    def reach(self, chosen: np.ndarray) -> np.ndarray:
        """``[trace]``, whether it has a bed of any of the `chosen` bodies."""
        counts = np.r_[0, np.cumsum(np.isin(self.of_beds, chosen))]
        return np.asarray(np.diff(counts[self.firsts]) > 0)


def bed_tops(cells: np.ndarray) -> np.ndarray:
    """``[..., sample]``, where a run of cells begins."""
    return np.asarray(np.diff(cells.astype(np.int8), prepend=np.int8(0)) > 0)


class Contacts:
    """Which cell of the next trace each cell touches."""

    def __init__(self, grid: TraceGrid, times: np.ndarray) -> None:
        self._samples = len(times)
        self._parts = list(self._lay_out(grid, times))

    def bodies(self, cells: np.ndarray, beds: np.ndarray) -> Bodies:
        """From one realisation's packed `cells`, and the number of `beds` in each trace."""
        firsts = np.r_[0, np.cumsum(beds)]
        pairs = [np.empty((2, 0), int)]
        for rows, others, maps, which in self._parts:
            own, theirs = (_beds(cells, firsts, x, self._samples) for x in (rows, others))
            at = maps[which]
            theirs = np.where(at < 0, -1, np.take_along_axis(theirs, at, axis=1))
            found = np.stack([own, theirs])[:, (own >= 0) & (theirs >= 0)]
            pairs.append(found[:, (np.diff(found, prepend=-1) != 0).any(axis=0)])
        joined = np.hstack(pairs)
        graph = sparse.coo_matrix((np.ones(joined.shape[1], bool), joined), shape=(firsts[-1],) * 2)
        return Bodies(cells, firsts, csgraph.connected_components(graph, directed=False)[1])

    def _lay_out(self, grid: TraceGrid, times: np.ndarray) -> Iterator[tuple[np.ndarray, ...]]:
        """Rows, their neighbours, the distinct maps of samples, and each row's map."""
        size, dt = max(_CELLS_AT_ONCE // len(times), 1), times[1] - times[0]
        # Cells that share only an edge do not connect, unless a line of traces runs that way.
        for step in range(FORWARD if grid.is_line else 2):
            beside = np.maximum(grid.links[:-1, step], grid.jumps[:-1, step])
            linked = np.flatnonzero(beside >= 0)
            for rows in (linked[start : start + size] for start in range(0, len(linked), size)):
                others = beside[rows]
                along = np.einsum("nth,nh->nt", grid.shares(rows, times), grid.moves(rows, others))
                level = (grid.shifts[rows] - grid.shifts[others])[:, None]
                later = np.where(grid.jumps[rows, step, None] >= 0, level, along)
                at = np.arange(len(times)) + np.round(later / dt).astype(int)
                at = np.where((at >= 0) & (at < len(times)), at, -1).astype(np.int16)
                maps, which = np.unique(at, axis=0, return_inverse=True)
                yield rows, others, maps, which.ravel()


def _beds(cells: np.ndarray, firsts: np.ndarray, rows: np.ndarray, samples: int) -> np.ndarray:
    """``[trace, sample]``, the number of each cell's bed, or −1."""
    own = np.unpackbits(cells[rows], axis=1, count=samples).view(bool)
    return np.where(own, firsts[rows, None] + bed_tops(own).cumsum(axis=1) - 1, -1)
