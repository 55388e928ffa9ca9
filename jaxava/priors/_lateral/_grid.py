"""Which traces are neighbours, and which of their samples lie in one layer."""

import numpy as np

from jaxava._errors import InputError
from jaxava._rounding import line_steps

# To the eight neighbours. Each of the last four reverses one of the first four.
STEPS = np.array([(0, 1), (1, 0), (1, 1), (1, -1), (0, -1), (-1, 0), (-1, -1), (-1, 1)])
FORWARD = 4
# Traces that lie more than so many usual steps apart have a hole between them.
_WIDEST_STEP = 1.75
# A horizon's dip is the median of its steps over so many traces on each side.
_STEPS_OF_A_DIP = 2


class TraceGrid:
    """Traces on their inlines and crosslines, linked wherever the layers continue between them.

    Args:
        positions: ``[trace, 2]``, the lines. One column stands for the crosslines of inline 0.
        xy: ``[trace, 2]``. If they are missing or do not tell traces apart, `spacing` serves.
        horizons: ``[trace, horizon]``, in true time.
        shifts: how much later than the window's own times each trace's window lies.
        is_live: a trace that has no data is a hole.
        jump: as in `LateralPrior`.
        spacing: the distances from one inline number to the next, and from one crossline number.

    Attributes:
        places: ``[trace, 2]`` on the map, which is in line numbers unless it `has_coordinates`.
        basis: ``[axis, 2]``, the usual map vector of one step along each axis of the grid.
        links: ``[trace, step]``, the neighbour at each of `STEPS`, or −1. A last row of −1 lets
            links be followed from −1.
        jumps: ``[trace, step]``, in the same way for the first four steps, the neighbours from
            which only a jump parts a trace.
    """

    def __init__(
        self,
        positions: np.ndarray,
        xy: np.ndarray | None,
        horizons: np.ndarray,
        shifts: np.ndarray,
        is_live: np.ndarray,
        *,
        jump: float,
        spacing: np.ndarray | None = None,
    ) -> None:
        self.lines, self.is_live, self.shifts = _as_lines(positions), is_live, shifts
        self._first, self._steps = self.lines.min(axis=0), line_steps(self.lines)
        self.indices = (self.lines - self._first) // self._steps
        self._shape = self.indices.max(axis=0) + 1
        keys = self._keys_of(self.indices)
        self._order = np.argsort(keys)
        self._keys = keys[self._order]
        if (twice := np.flatnonzero(np.diff(self._keys) == 0)).size:
            place = self.lines[self._order[twice[0]]].tolist()
            raise InputError(f"several traces lie at {place}; keep one")

        self._picks = horizons - shifts[:, None]
        whole = self._picks[np.isfinite(self._picks).all(axis=1)]
        self._typical = np.median(whole, axis=0) if whole.size else np.zeros(horizons.shape[1])
        beside = np.column_stack([self._at(self.indices + step) for step in STEPS[:FORWARD]])
        basis = None if xy is None else _basis(xy, beside)
        self.has_coordinates = basis is not None or spacing is not None
        spacing = np.ones(2) if spacing is None else spacing
        self.basis = np.diag(self._steps * spacing) if basis is None else basis
        self.places = self.lines * spacing if xy is None or basis is None else xy
        self.links, self.jumps = self._linked(beside, horizons, jump)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def is_line(self) -> bool:
        """Whether the traces cover no area: no four of them make a cell of the grid."""
        corners = [self._at(self.indices + step) >= 0 for step in STEPS[:3]]
        return not np.all(corners, axis=0).any()

    def rows(self, positions: np.ndarray) -> np.ndarray:
        """The index of the trace at each position, or −1."""
        indices, rest = np.divmod(_as_lines(positions) - self._first, self._steps)
        return np.where(rest.any(axis=1), -1, self._at(indices))

    def nearest(self, lines: np.ndarray) -> np.ndarray:
        """The trace whose bin holds each fractional inline and crossline, or −1."""
        indices = np.nan_to_num((lines - self._first) / self._steps, nan=-1).clip(-1, 2**31)
        return self._at(indices.round().astype(np.int64))

    def within(self, rows: np.ndarray, radius: int) -> np.ndarray:
        """``[trace, offset]``: the trace at each of `offsets`, or −1 unless it is linked to this
        one by a path of the fewest steps."""
        places = [tuple(offset) for offset in offsets(radius).tolist()]
        found = {places[0]: rows.astype(np.int32)}
        for place in places[1:]:
            ring, found[place] = max(map(abs, place)), np.full(len(rows), -1, np.int32)
            for number, before in enumerate(map(tuple, (place - STEPS).tolist())):
                if max(map(abs, before)) < ring:
                    found[place] = np.maximum(found[place], self.links[found[before], number])
        return np.column_stack(list(found.values()))

    def layers(self, rows: np.ndarray, times: np.ndarray) -> np.ndarray:
        """``[trace, sample]``: for window times, those of the same layers at a typical trace."""
        moves = self._typical - self._picks[rows]
        return np.asarray(times + np.einsum("nth,nh->nt", self.shares(rows, times), moves))

    def shares(self, rows: np.ndarray, times: np.ndarray) -> np.ndarray:
        """``[trace, sample, horizon]``: how far each sample moves when a horizon moves by one.

        Between horizons the layers stretch evenly, and beyond them they keep their thickness.
        """
        picks = self._picks[rows, None]
        if not picks.size:
            return np.zeros((len(rows), len(times), picks.shape[-1]))
        passed = (times[None, :, None] - picks[..., :-1]) / np.maximum(np.diff(picks), 1e-9)
        return -np.diff(passed.clip(0, 1), prepend=1, append=0)

    def moves(self, rows: np.ndarray, others: np.ndarray) -> np.ndarray:
        """``[trace, horizon]``: how much later in their windows the others have each horizon."""
        return np.asarray(self._picks[others] - self._picks[rows])

    def slots(self, rows: np.ndarray, times: np.ndarray, count: int) -> np.ndarray:
        """``[trace, sample]``: which of `count` shared rows of random numbers each sample takes.

        It is the number of the sample's layer, counted round and round. No trace takes a row
        twice, so where a zone is thicker than usual, its extra samples take rows that are left.
        """
        slots = self.layer_numbers(rows, times) % count
        is_repeated = np.diff(np.sort(slots, axis=1), axis=1) == 0
        for own in np.flatnonzero(is_repeated.any(axis=1)):
            taken, firsts = np.unique(slots[own], return_index=True)
            extra = np.setdiff1d(np.arange(len(times)), firsts)
            slots[own, extra] = np.setdiff1d(np.arange(count), taken)[: len(extra)]
        return slots

    def layer_numbers(self, rows: np.ndarray, times: np.ndarray) -> np.ndarray:
        """`layers`, in whole samples from the first of `times`."""
        steps = (np.nan_to_num(self.layers(rows, times)) - times[0]) / (times[1] - times[0])
        # Picks are often whole milliseconds, and so lie midway between samples.
        return np.floor(steps + 0.5001).astype(int)

    def _keys_of(self, indices: np.ndarray) -> np.ndarray:
        return np.asarray(indices[:, 0] * self._shape[1] + indices[:, 1])

    def _at(self, indices: np.ndarray) -> np.ndarray:
        keys = self._keys_of(indices)
        found = np.searchsorted(self._keys, keys).clip(max=len(self) - 1)
        is_there = (self._keys[found] == keys) & ((indices >= 0) & (indices < self._shape)).all(1)
        return np.where(is_there, self._order[found], -1).astype(np.int32)

    def _linked(
        self, beside: np.ndarray, horizons: np.ndarray, jump: float
    ) -> tuple[np.ndarray, np.ndarray]:
        links = np.full((len(self) + 1, len(STEPS)), -1, np.int32)
        jumps = np.full((len(self) + 1, FORWARD), -1, np.int32)
        is_hole = np.r_[~self.is_live, False]
        for number, (step, others) in enumerate(zip(STEPS[:FORWARD], beside.T, strict=True)):
            distances = np.linalg.norm(self.places[others] - self.places, axis=1)
            is_open = (others >= 0) & self.is_live & ~is_hole[others]
            is_open &= ~(distances > _WIDEST_STEP * np.linalg.norm(step @ self.basis))
            if step.all():
                # A diagonal row of holes parts its two sides.
                sides = [self._at(self.indices + step * axis) for axis in np.eye(2, dtype=int)]
                is_open &= ~(is_hole[sides[0]] & is_hole[sides[1]])
            others = np.where(is_open, others, -1)
            is_jump = _is_jump(horizons, others, jump)
            links[:-1, number], jumps[:-1, number] = np.where([~is_jump, is_jump], others, -1)
            rows = np.flatnonzero(links[:, number] >= 0)
            links[links[rows, number], number + FORWARD] = rows
        return links, jumps


def offsets(radius: int) -> np.ndarray:
    """``[offset, 2]`` in a square of grid steps, ring by ring from the middle."""
    square = np.indices((2 * radius + 1,) * 2).reshape(2, -1).T - radius
    return np.asarray(square[np.argsort(np.abs(square).max(axis=1), kind="stable")])


def _as_lines(positions: np.ndarray) -> np.ndarray:
    return np.pad(positions.astype(np.int64), ((0, 0), (2 - positions.shape[1], 0)))


def _basis(xy: np.ndarray, beside: np.ndarray) -> np.ndarray | None:
    """From the usual map vector of each step that occurs. A line's bins are taken as square."""
    steps: list[np.ndarray] = []
    vectors = []
    for step, others in zip(STEPS[:FORWARD], beside.T, strict=True):
        moves = (xy[others] - xy)[others >= 0]
        moves = moves[np.isfinite(moves).all(axis=1)]
        if not len(moves) or (len(steps) and np.linalg.matrix_rank(steps) == 2):
            continue
        lengths = np.linalg.norm(moves, axis=1)
        if not (usual := np.median(lengths)) > 0:
            return None
        is_usual = lengths < _WIDEST_STEP * usual
        # A crooked line's mean step is shorter than its steps are.
        angle = np.arctan2(*moves[is_usual].mean(axis=0)[::-1])
        steps.append(step)
        vectors.append(lengths[is_usual].mean() * np.array([np.cos(angle), np.sin(angle)]))
    if len(steps) == 1:
        steps.append(steps[0][::-1] * [1, -1])
        vectors.append(vectors[0][::-1] * [1, -1])
    return np.linalg.solve(steps, vectors) if steps else None


def _is_jump(horizons: np.ndarray, following: np.ndarray, jump: float) -> np.ndarray:
    """``[trace]``: whether any horizon's step to the following trace departs from its dip."""
    rows = np.flatnonzero(following >= 0)
    onward, back = np.r_[following, -1], np.full(len(following) + 1, -1)
    back[following[rows]] = rows
    is_jump = np.zeros(len(following), bool)
    for times in horizons.T:
        steps = np.r_[np.where(following >= 0, times[following] - times, np.nan), np.nan]
        near, after, before = [steps[rows]], rows, rows
        for _ in range(_STEPS_OF_A_DIP):
            after, before = onward[after], back[before]
            near += [steps[after], steps[before]]
        ordered, counts = np.sort(near, axis=0), np.isfinite(near).sum(axis=0)
        # Fewer than three steps show no dip.
        dips = np.where(counts < 3, 0, ordered[counts // 2, np.arange(len(rows))])
        is_jump[rows] |= np.abs(steps[rows] - dips) > jump
    return is_jump
