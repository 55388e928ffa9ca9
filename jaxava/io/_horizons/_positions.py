"""Line numbers and map coordinates: telling them from attributes, and completing them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from jaxava.io._horizons._interpolate import Placement
from jaxava.io._horizons._picks import Picks
from jaxava.io._tables._numbers import Floats, is_null
from jaxava.io._tables._table import Column

_MAX_LINE = 100_000
_SMALLEST_BIN = 1.0  # m from one line number to the next
_LONGEST_BIN = 16  # times its width


def are_lines(*columns: Floats) -> bool:
    known = [column[np.isfinite(column)] for column in columns]
    return all(np.all((c == np.round(c)) & (np.abs(c) < _MAX_LINE)) for c in known)


def are_far(*columns: Floats) -> bool:
    """Whether they are too large for times or depths."""
    return all(np.median(np.abs(np.nan_to_num(column))) > 20_000 for column in columns)


def _make_bins(lines: list[Floats], places: list[Floats]) -> bool:
    """Whether line numbers and X and Y agree, as they do on the bins of a survey or of a line."""
    rows = np.column_stack([*lines, *places])
    rows = rows[(np.isfinite(rows) & ~is_null(rows, None)).all(axis=1)]
    if not len(rows):
        return False
    if np.ptp(rows[:, :2], axis=0).min() == 0:
        along, x, y = np.diff(np.c_[rows[:, :2].sum(axis=1), rows[:, 2:]], axis=0).T
        bins = np.hypot(x, y)[along != 0] / np.abs(along[along != 0])
        return bool(bins.size and _SMALLEST_BIN <= bins.min() > 0.8 * bins.max())
    placement = Placement(rows[:, :2], rows[:, 2:])
    lengths = np.linalg.norm(placement.steps, axis=1)
    is_square = abs(placement.steps[0] @ placement.steps[1]) < 0.1 * lengths.prod()
    is_bin = max(_SMALLEST_BIN, lengths.max() / _LONGEST_BIN) <= placement.size
    return bool(placement.fits and is_square and is_bin)


def _count_traces(lines: list[Floats]) -> bool:
    """Whether one number mostly stays while the other moves by one step, as along 2-D lines."""
    steps, counts = np.unique(np.diff(lines[0] + 1j * lines[1]), return_counts=True)
    usual = steps[counts * 2 > counts.sum()]
    return bool(usual.size and (usual[0].real == 0) != (usual[0].imag == 0))


def roles_by_values(numbers: Mapping[Column, Floats]) -> dict[str, Column]:
    """The roles of columns that have no headings, in the orders that packages write.

    Five columns may be both pairs and a value, or one pair and three attributes. The second pair
    is taken for positions only if it behaves like them.
    """
    columns, values = list(numbers), list(numbers.values())
    if len(columns) < 3:
        return {}
    if len(columns) == 4 and are_far(*values[1:3]) and not are_far(values[0]):
        return dict(zip(("x", "y", "value"), columns[1:], strict=True))  # along a 2-D line
    first = ["inline", "crossline"] if are_lines(*values[:2]) else ["x", "y"]
    if len(columns) == 5 and first[0] == "inline":
        # Two pairs of small whole numbers could stand in either order.
        places = values[2:4]
        if not are_lines(*places) and (are_far(*places) or _make_bins(values[:2], places)):
            first += ["x", "y"]
    elif len(columns) == 5:
        after, last = (
            are_lines(*pair) and (_make_bins(pair, values[:2]) or _count_traces(pair))
            for pair in (values[2:4], values[3:])
        )
        if after != last:
            first += ["inline", "crossline"] if after else ["value", "inline", "crossline"]
    return dict(zip(first, columns, strict=False))


def _known_places(places: Floats) -> NDArray[np.bool_]:
    known = np.asarray((np.abs(places) < 1e29).all(axis=1))
    plain = known & places.all(axis=1) & ~is_null(places, None).any(axis=1)
    # Far from the origin, 0 and -999.25 can only mark a gap.
    return plain if plain.any() and np.abs(places[plain]).min() > 20_000 else known


def placed(picks: Picks, valued: NDArray[np.bool_]) -> tuple[Picks, NDArray[np.bool_]]:
    """The picks with gaps in one pair filled from the other, and those that can be used.

    `valued` says which have a value. Every one of those that is left out is counted in a note.
    """
    lines, places, notes = picks.lines, picks.places, picks.notes
    if lines is not None and places is not None and not np.nan_to_num(places).any():
        places = None
    nowhere = np.zeros_like(valued)
    numbered = nowhere if lines is None else valued & (np.abs(lines) < 1e29).all(axis=1)
    mapped = nowhere if places is None else valued & _known_places(places)
    if lines is not None and places is not None and (numbered != mapped).any():
        both = numbered & mapped
        placement = Placement(lines[both], places[both]) if both.sum() >= 3 else None
        if placement is not None and placement.fits:
            lines, places = lines.copy(), places.copy()
            places[numbered & ~both] = placement.places(lines[numbered & ~both])
            lines[mapped & ~both] = np.round(placement.nodes(places[mapped & ~both]))
            notes.append(
                f"{np.sum(numbered != mapped)} picks lack X and Y or line numbers, which were found"
                " from the grid of the others."
            )
            numbered = numbered | mapped
        elif not numbered.any():
            lines = None
        elif lacking := np.sum(numbered & ~mapped):
            notes.append(f"{lacking} picks lack X and Y, so line numbers alone are used.")
            places = None
    keep = mapped if lines is None else numbered
    if lost := np.sum(valued & ~keep):
        what = "X or Y" if lines is None else "a line number"
        notes.append(f"{lost} picks lack {what}, and were left out.")
    return replace(picks, lines=lines, places=places), keep
