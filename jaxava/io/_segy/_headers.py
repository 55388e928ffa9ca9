"""Times, line numbers and coordinates from the trace headers of a SEG-Y file."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxava._errors import InputError
from jaxava.io._segy._layout import DELAY, TIME_SCALAR, WEIGHT, SegyLayout, Stagger, scaled
from jaxava.io._tables._numbers import Floats, Integers
from jaxava.io._tables._units import FOOT

Field = NDArray[np.int32]

OFFSET = 37
_CDP, _KIND, _XY_SCALAR, _XY_UNIT, _SAMPLES, _INTERVAL = 21, 29, 71, 89, 115, 117
_SHORT = (_KIND, _XY_SCALAR, _XY_UNIT, _SAMPLES, _INTERVAL, DELAY, WEIGHT, TIME_SCALAR)
_STANDARD = (189, 193)
_CUSTOMARY = ((9, 21), (221, 21), (5, 21), (17, 21), (181, 185), (17, 13), (9, 13))
_COORDINATES = ((181, 185), (73, 77), (81, 85))
_SCALARS = (0, 1, 10, 100, 1000, 10000)
_MOST_SHIFT, _MOST_WEIGHT = 2**16, 64


class Headers:
    """The header fields that may matter, read in one pass, for every trace or for some `traces`."""

    def __init__(
        self, layout: SegyLayout, named: Iterable[int], traces: Integers | None = None
    ) -> None:
        self.traces = np.arange(layout.traces) if traces is None else traces
        count = self.traces.size
        pairs = (_STANDARD, *_CUSTOMARY, *_COORDINATES)
        wanted = {OFFSET, *named, *(byte for pair in pairs for byte in pair)}
        self.layout = layout
        self.notes: list[str] = []
        self.is_numbered = True
        self.long = {byte: np.empty(count, np.int32) for byte in wanted}
        self.short = {byte: np.empty(count, np.int16) for byte in _SHORT}
        extended = layout.header_bytes > 240
        self._places = np.zeros((count * extended, 2))
        for block in layout.blocks(count):
            records = layout.records(self.traces[block])
            for byte, values in self.long.items():
                values[block] = layout.field(records, byte)
            for byte, short in self.short.items():
                short[block] = layout.field(records, byte, 2)
            if extended:
                self._places[block] = layout.extended_places(records)
        if layout.declared_traces > layout.traces:
            self.notes.append(
                f"The header counts {layout.declared_traces} traces: the file may be cut short."
            )
        self.dead = np.isin(self.short[_KIND], (2, 3))
        # The headers of dead traces are often blank, so they have no say.
        self.live = ~self.dead if not self.dead.all() else self.dead

    def interval(self, dt: float | None) -> float:
        """The sample interval in seconds."""
        path = self.layout.path
        if dt is not None:
            if not 0 < dt <= 0.05:
                raise InputError(f"{path}: `dt` is {dt}; give it in seconds, such as 0.004")
            return float(dt)
        if self.layout.exact_interval >= 20:
            return self.layout.exact_interval / 1e6
        stated = {self.layout.interval, int(self.short[_INTERVAL][self.live][0])}
        stated = {value for value in stated if value > 0}
        if len(stated) != 1 or min(stated) < 20:
            found = " and ".join(f"{value} µs" for value in sorted(stated)) or "nothing"
            raise InputError(f"{path}: for the sample interval the headers give {found}; set `dt`")
        return stated.pop() / 1e6

    def time_axis(self, dt: float) -> tuple[Floats, SegyLayout]:
        """The times that any trace covers, and the layout that reads amplitudes at them."""
        layout, lengths = self.layout, self.short[_SAMPLES][self.live].view(np.uint16)
        if lengths[0] == layout.samples and not np.isin(lengths, (0, layout.samples)).all():
            raise InputError(
                f"{layout.path}: its traces differ in length (byte {_SAMPLES}); export them with"
                " one length"
            )
        # Before revision 1 the scalar's bytes were free, and may be half of another number.
        has_scalar = bool(np.isin(np.abs(self.short[TIME_SCALAR][self.live]), _SCALARS).all())
        delays = scaled(self.short[DELAY], self.short[TIME_SCALAR] * has_scalar)[self.live] / 1000
        start, last = float(delays.min()), float(delays.max())
        shifts, spread = (delays - start) / dt, f"from {start:g} to {last:g} s (byte {DELAY})"
        if np.abs(shifts - shifts.round()).max() > 0.01 or shifts.max() > _MOST_SHIFT:
            raise InputError(
                f"{layout.path}: traces start at times {spread}, which do not fit one axis of"
                f" {dt:g} s steps; export them on one time axis"
            )
        if longest := round(shifts.max()):
            self.notes.append(f"Traces start at times {spread}, and were put on one time axis.")
            stagger = Stagger(start, dt, has_scalar)
            layout = replace(layout, samples=layout.samples + longest, stagger=stagger)
        elif start:
            self.notes.append(f"The first sample is at {start:g} s, from byte {DELAY}.")
        return np.round(start + dt * np.arange(layout.samples, dtype=np.float64), 9), layout

    def weighted(self, layout: SegyLayout) -> SegyLayout:
        """Integer samples may be scaled trace by trace, by a power of two."""
        powers = self.short[WEIGHT][self.live].astype(int)
        if not (layout.holds_integers and 0 < np.abs(powers).max() <= _MOST_WEIGHT):
            return layout
        self.notes.append(f"The integers were scaled by each trace's weighting at byte {WEIGHT}.")
        return replace(layout, is_weighted=True)

    def coordinates(
        self, taken: tuple[int, ...], *, midpoints: bool = False
    ) -> tuple[Floats, Floats]:
        """X and Y in metres, from bytes other than those `taken` for line numbers."""
        pairs = [p for p in _COORDINATES if p != taken and any(self.long[b].any() for b in p)]
        scalars = self.short[_XY_SCALAR]
        if self._places.any():
            source, (x, y) = "in the first trace header extension", self._places.T
        elif midpoints and pairs == list(_COORDINATES[1:]):
            source = "midway between source and receiver, at bytes 73 to 88"
            x, y = (
                (scaled(self.long[one], scalars) + scaled(self.long[other], scalars)) / 2
                for one, other in zip(*pairs, strict=True)
            )
        elif pairs:
            source = f"at bytes {pairs[0][0]} and {pairs[0][1]}"
            x, y = (scaled(self.long[byte], scalars) for byte in pairs[0])
        else:
            self.notes.append("The headers hold no coordinates, so x and y are zero.")
            return np.zeros(self.traces.size), np.zeros(self.traces.size)
        angular = self.short[_XY_UNIT][self.live][0] in (2, 3, 4)
        in_feet = self.layout.in_feet and not angular
        how = ", as angles on the globe" if angular else ", converted from feet" if in_feet else ""
        self.notes.append(f"X and Y are {source}{how}.")
        return (x * FOOT, y * FOOT) if in_feet else (x, y)

    def line_bytes(self, offsets: Field) -> tuple[int, ...]:
        """The bytes of the inline and crossline numbers; empty if none can be recognised."""
        live = {byte: values[self.live] for byte, values in self.long.items()}
        inlines, crosslines = (live[byte] for byte in _STANDARD)
        filled = bool(inlines.any() or crosslines.any())
        distinct = not ranks(position_keys(inlines, crosslines), offsets[self.live]).any()
        if filled and _is_grid(live, _STANDARD):
            return _STANDARD
        if filled and distinct and any(np.ptp(live[byte]) == 0 for byte in _STANDARD):
            return _STANDARD
        for pair in _CUSTOMARY:
            if _is_grid(live, pair) and not any(
                _counts_offsets(live[byte], offsets[self.live]) for byte in pair
            ):
                return pair
        return _STANDARD if filled and (distinct or np.ptp(live[_CDP]) == 0) else ()

    def numbering(self, offsets: Field) -> tuple[Field, Field]:
        """Line numbers for a file that has none: a 2-D line or a single gather."""
        cdps = self.long[_CDP]
        if np.ptp(cdps[self.live]) > 0:
            how = f"crosslines are the CDP numbers at byte {_CDP}"
        else:
            how = "crosslines count the positions from 1, in the order of the file"
            self.is_numbered = False
            gathers = np.unique(offsets).size * 2 <= offsets.size or not ranks(offsets).any()
            cdps = 1 + ranks(offsets if gathers else np.zeros_like(offsets))
        self.notes.append(
            f"No line numbers were found, so the inline is 1 and {how}; if this is a cube, set"
            " `inline_byte` and `crossline_byte`."
        )
        return np.ones_like(cdps), cdps


def gather_starts(layout: SegyLayout, named: Iterable[int], offset_byte: int) -> Integers:
    """The traces at which another gather may start. `named` are bytes of line numbers.

    There the usual line numbers, the start time or being dead change, or the offsets turn, as they
    do between gathers that are numbered elsewhere. Without any such numbers they are all traces.
    """
    lines = [(byte, 4) for byte in {*_STANDARD, _CDP, *named}]
    starts, is_numbered = [np.arange(min(layout.traces, 2))], False
    for block in layout.blocks(layout.traces):
        traces = np.arange(max(block.start - 2, 0), block.stop)
        records = layout.records(traces)
        fields = [layout.field(records, *field) for field in (*lines, (_KIND, 2), (DELAY, 2))]
        changes = np.diff(fields)[:, 1:] != 0
        is_numbered |= bool((changes[: len(lines)] & ~changes[len(lines)][None]).any())
        steps = np.sign(np.diff(layout.field(records, offset_byte)))
        starts.append(traces[2:][changes.any(axis=0) | (steps[1:] * steps[:-1] <= 0)])
    return np.concatenate(starts) if is_numbered else np.arange(layout.traces)


def _counts_offsets(numbers: Field, offsets: Field) -> bool:
    """Whether a field numbers the traces of each gather, and so only looks like a line."""
    count = np.unique(numbers).size
    return np.unique(offsets).size == count == np.unique(position_keys(numbers, offsets)).size


def _is_grid(fields: Mapping[int, Field], pair: tuple[int, int]) -> bool:
    """Whether two fields number the rows and the columns of a survey."""
    lines = [np.unique(fields[byte]).astype(np.int64) for byte in pair]
    rows, columns = (numbers.size for numbers in lines)
    if min(rows, columns) < 2:
        return False
    if pair != _STANDARD and max(np.median(np.diff(numbers)) for numbers in lines) > 10:
        return False  # coordinates along the axes make a grid too
    positions = np.unique(position_keys(fields[pair[0]], fields[pair[1]])).size
    # Bytes 9 and 13 are by rights the shot and the channel: trust a full rectangle alone.
    needed = 1.0 if pair == (9, 13) else 0.25
    return positions > max(rows, columns) and positions >= needed * rows * columns


def position_keys(inlines: ArrayLike, crosslines: ArrayLike) -> Integers:
    """One integer for each pair of line numbers."""
    return np.asarray(inlines, np.int64) * 2**32 + np.asarray(crosslines, np.int64)


def ranks(*keys: NDArray[np.integer]) -> Field:
    """For each trace, how many earlier ones have the same keys."""
    order = np.lexsort(keys)
    count = np.arange(order.size)
    is_new = np.any([np.diff(key[order], prepend=key[order[:1]]) != 0 for key in keys], axis=0)
    result = np.empty(order.size, np.int32)
    result[order] = count - np.maximum.accumulate(np.where(is_new, count, 0))
    return result
