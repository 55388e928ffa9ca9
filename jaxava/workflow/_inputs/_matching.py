"""Which traces of different stacks lie at the same place."""

import numpy as np
from scipy.spatial import KDTree

from jaxava._errors import InputError
from jaxava.io import Segy
from jaxava.io._internal import position_keys

_ROUNDING = 1.5  # m; headers often hold whole metres
_USUAL_BIN = 25.0
_SOME = 5000


def extent(lines: np.ndarray) -> str:
    low, high = lines.min(axis=0), lines.max(axis=0)
    return f"inlines {low[0]} to {high[0]}, crosslines {low[1]} to {high[1]}"


class Placed:
    """The traces of a stack that have a position, one for each, in order of line numbers."""

    def __init__(self, stack: Segy) -> None:
        keys = position_keys(stack.inlines, stack.crosslines)
        order = np.lexsort((stack.dead, keys))
        is_new = np.diff(keys[order], prepend=keys.min() - 1) != 0
        if np.any(~is_new & ~stack.dead[order]):
            raise InputError(
                f"{stack.path} has several traces at one position; if it holds angle gathers, set "
                "groups in place of angles, or pick one with offset; if it holds gathers by "
                "offset, set offset_to_angle"
            )
        # The headers of a dead trace are often blank.
        self.traces = order[is_new & ~(stack.dead & (keys == 0))[order]]
        if not self.traces.size:
            raise InputError(f"{stack.path}: every trace is flagged as dead")
        self.keys, self.is_numbered = keys[self.traces], stack.is_numbered
        self.lines = np.column_stack([stack.inlines, stack.crosslines])[self.traces]
        self.places = np.column_stack([stack.x, stack.y])[self.traces]

    @property
    def is_located(self) -> bool:
        single = len(self.places) == 1
        return bool(self.places.any() and (single or np.ptp(self.places, axis=0).any()))

    def tolerance(self) -> float:
        """A quarter of the distance between neighbours."""
        steps = np.linalg.norm(np.diff(self.places[:_SOME], axis=0), axis=1)
        return max(float(np.median(steps) if steps.size else _USUAL_BIN) / 4, _ROUNDING)

    def area(self) -> str:
        low, high = self.places.min(axis=0), self.places.max(axis=0)
        at = f", X {low[0]:.0f} to {high[0]:.0f}, Y {low[1]:.0f} to {high[1]:.0f}"
        return extent(self.lines) + at * self.is_located


def match(first: Placed, other: Placed, how: str | None) -> str | None:
    """Give `other` the line numbers of `first`. Returns a note if that was done by X and Y."""
    located = first.is_located and other.is_located
    if how == "coordinates" and not located:
        raise InputError('match is "coordinates", but this stack or the first has no X and Y')
    _, ours, theirs = np.intersect1d(first.keys, other.keys, True, return_indices=True)
    both = f"it has {other.area()}, and the first stack {first.area()}"
    if how == "lines" or not located:
        if not ours.size:
            raise InputError(f"it shares no trace with the first stack: {both}")
        counted = not (first.is_numbered and other.is_numbered)
        if counted and how is None and not np.array_equal(first.keys, other.keys):
            raise InputError(
                f"neither line numbers nor X and Y match its {other.keys.size} traces to the "
                f"{first.keys.size} of the first stack; set inline_byte and crossline_byte, or "
                'match = "lines" if they start together'
            )
        return None
    known = first.places[ours].any(axis=1) & other.places[theirs].any(axis=1)
    apart = np.linalg.norm(first.places[ours] - other.places[theirs], axis=1)[known]
    if how is None and apart.size and np.quantile(apart, 0.95) <= first.tolerance():
        return None

    distance, rows = KDTree(other.places).query(first.places)
    partners = np.flatnonzero(distance <= first.tolerance())
    if partners.size * 2 <= min(first.keys.size, other.keys.size) * (how is None):
        advice = (
            f"traces of the same line numbers lie {np.median(apart):.4g} m apart; if X and Y are "
            'wrong, set match = "lines"'
            if apart.size
            else "they share no line numbers either; export the stacks on one grid"
        )
        raise InputError(
            f"only {partners.size} of its traces lie on those of the first stack: {both}; {advice}"
        )
    count, kept = other.keys.size, rows[partners]
    other.traces, other.places = other.traces[kept], other.places[kept]
    other.keys, other.lines = first.keys[partners], first.lines[partners]
    return (
        f"is numbered otherwise than the first stack, so {partners.size} of its {count} traces "
        'were matched by X and Y; match = "lines" prevents that'
    )
