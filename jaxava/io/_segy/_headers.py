"""Times, line numbers and coordinates from the trace headers of a SEG-Y file."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from jaxava._errors import InputError
from jaxava.io._segy._coordinates import PAIRS, CoordinateFinder
from jaxava.io._segy._layout import (
    DELAY,
    LAG,
    SAMPLES,
    TIME_SCALAR,
    WEIGHT,
    SegyLayout,
    Stagger,
    scaled,
    textual_header,
)
from jaxava.io._segy._lines import CDP, CUSTOMARY, STANDARD, LineFinder, LineWords, ranks
from jaxava.io._segy._words import Field, number_kind
from jaxava.io._statements import VerticalDomain, stated_domain
from jaxava.io._tables._numbers import Floats, Integers
from jaxava.io._tables._units import FOOT

OFFSET = 37
_KIND, _XY_SCALAR, _XY_UNIT, _INTERVAL = 29, 71, 89, 117
_SHORT = (_KIND, _XY_SCALAR, _XY_UNIT, SAMPLES, _INTERVAL, LAG, DELAY, WEIGHT, TIME_SCALAR)
_SCALARS = (0, 1, 10, 100, 1000, 10000)
_MOST_SHIFT, _MOST_WEIGHT = 2**16, 64
_DEPTH_TRACE = 25  # revision 2's code at byte 29
_SOME = 20_000  # traces


class Headers:
    """The header fields that may matter, read in one pass, for every trace or for some `traces`."""

    def __init__(
        self, layout: SegyLayout, named: Iterable[int], traces: Integers | None = None
    ) -> None:
        self.traces = np.arange(layout.traces) if traces is None else traces
        count = self.traces.size
        pairs = (STANDARD, *CUSTOMARY, *PAIRS)
        wanted = {OFFSET, *named, *(byte for pair in pairs for byte in pair)}
        self.layout = layout
        self.notes: list[str] = []
        self.is_numbered, self.starts_by_lag, self.doubtful_lag = True, False, ""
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
        if layout.has_stray_revision:
            self.notes.append(
                "The revision at byte 3501 does not fit the file, which was read as revision 0."
            )
        self.dead = np.isin(self.short[_KIND], (2, 3))
        # The headers of dead traces are often blank, so they have no say.
        self.live = ~self.dead if not self.dead.all() else self.dead
        unit = int(self.short[_XY_UNIT][self.live][0])
        self.angular_unit = unit if unit in (2, 3, 4) else 0
        self.domain = self._domain()

    def _domain(self) -> VerticalDomain:
        if (self.short[_KIND][self.live] == _DEPTH_TRACE).all():
            source = f"Byte {_KIND} of the trace headers"
        elif stated_domain(textual_header(self.layout.path)) == "depth":
            source = "The textual header"
        else:
            return "time"
        self.notes.append(
            f"{source} says that the samples are in depth; if so, the times are kilometres or"
            " thousands of feet."
        )
        return "depth"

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
            advice = "set `dt`"
            if self.domain == "depth":
                advice = f"they also say that it is in depth, so convert it to time, or {advice}"
            raise InputError(f"{path}: for the sample interval the headers give {found}; {advice}")
        return stated.pop() / 1e6

    def time_axis(self, dt: float, start_time: float | None) -> tuple[Floats, SegyLayout]:
        """The times that any trace covers, and the layout that reads amplitudes at them."""
        layout, lengths = self.layout, self.short[SAMPLES][self.live].view(np.uint16)
        if lengths[0] == layout.samples and not np.isin(lengths, (0, layout.samples)).all():
            raise InputError(
                f"{layout.path}: its traces differ in length (byte {SAMPLES}); export them with"
                " one length"
            )
        if start_time is None:
            start_time, layout = self._start(dt)
        elif not -30 <= start_time <= 30:
            raise InputError(f"{layout.path}: `start_time` is {start_time}; give it in seconds")
        return np.round(start_time + dt * np.arange(layout.samples, dtype=np.float64), 9), layout

    def _start(self, dt: float) -> tuple[float, SegyLayout]:
        layout = self.layout
        # Before revision 1 the scalar's bytes were free, and may be half of another number.
        has_scalar = bool(np.isin(np.abs(self.short[TIME_SCALAR][self.live]), _SCALARS).all())
        delays = scaled(self.short[DELAY], self.short[TIME_SCALAR] * has_scalar)[self.live] / 1000
        if not delays.any() and self.short[LAG][self.live].any():
            lags = scaled(self.short[LAG], self.short[TIME_SCALAR] * has_scalar)[self.live] / 1000
            return self._start_by_lag(lags, dt * layout.samples), layout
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
        return start, layout

    def _start_by_lag(self, lags: Floats, length: float) -> float:
        """The lag is how long after the first sample time zero comes, so the start is minus it."""
        start = -float(lags[0])
        if np.ptp(lags) == 0 and -length / 2 < start <= 30:
            self.starts_by_lag = True
            self.notes.append(
                f"The first sample is at {start:g} s, from the lag at byte {LAG}; `start_time`"
                " overrides it."
            )
            return start
        found = f"{lags[0]:g}" + f" and other values up to {np.abs(lags).max():g}" * bool(
            np.ptp(lags)
        )
        self.doubtful_lag = f"the lag at byte {LAG} is {found} s, which gives no start time"
        self.notes.append(
            f"The first sample was taken to be at 0 s, though {self.doubtful_lag}; `start_time`"
            " overrides it."
        )
        return 0.0

    def weighted(self, layout: SegyLayout) -> SegyLayout:
        """Integer samples may be scaled trace by trace, by a power of two."""
        powers = self.short[WEIGHT][self.live].astype(int)
        if not (layout.holds_integers and 0 < np.abs(powers).max() <= _MOST_WEIGHT):
            return layout
        self.notes.append(f"The integers were scaled by each trace's weighting at byte {WEIGHT}.")
        return replace(layout, is_weighted=True)

    def coordinates(
        self, taken: tuple[int, ...], keys: Integers, offsets: Field, *, by_offset: bool
    ) -> tuple[Floats, Floats]:
        """X and Y in metres, from bytes other than those `taken` for line numbers."""
        pairs = [p for p in PAIRS if p != taken and any(self.long[b].any() for b in p)]
        scalars = self.short[_XY_SCALAR]
        if self._places.any():
            source, (x, y) = "in the first trace header extension", self._places.T
        elif pairs:
            placed = np.any([self.long[byte] != 0 for pair in pairs for byte in pair], axis=0)
            rows = np.flatnonzero(placed & self.live if (placed & self.live).any() else placed)
            rows = rows[max(rows.size - _SOME, 0) // 2 :][:_SOME]
            some = {byte: self.long[byte][rows] for pair in PAIRS for byte in pair}
            finder = CoordinateFinder(
                some, scalars[rows], keys[rows], offsets[rows], self.layout.usual_float
            )
            words = finder.best(pairs, by_offset=by_offset)
            source, (x, y) = words.where, words.read(self.long, scalars)
            if pairs[0] not in words.pairs:
                source += ", as those at {} and {} place the traces less well".format(*pairs[0])
        else:
            self.notes.append("The headers hold no coordinates, so x and y are zero.")
            return np.zeros(self.traces.size), np.zeros(self.traces.size)
        angular = bool(self.angular_unit)
        in_feet = self.layout.in_feet and not angular
        how = ", as angles on the globe" if angular else ", converted from feet" if in_feet else ""
        self.notes.append(f"X and Y are {source}{how}.")
        return (x * FOOT, y * FOOT) if in_feet else (x, y)

    def line_words(self, named: tuple[int, int] | None, offsets: Field) -> LineWords | None:
        """How to read the line numbers at the `named` bytes, or wherever they are recognised."""
        if named and not any(self.long[byte].any() for byte in named):
            raise InputError(
                f"{self.layout.path}: bytes {named[0]} and {named[1]} are zero in every trace;"
                " change `inline_byte` and `crossline_byte`, or leave them out"
            )
        rows = slice(None) if self.live.all() else self.live
        live = {byte: values[rows] for byte, values in self.long.items()}
        layout = self.layout
        finder = LineFinder(live, offsets[rows], layout.order == "big", layout.usual_float)
        return finder.at(named) if named else finder.find()

    def numbering(self, offsets: Field) -> tuple[Field, Field]:
        """Line numbers for a file that has none: a 2-D line or a single gather."""
        cdps = self.long[CDP]
        if np.ptp(cdps[self.live]) > 0:
            kind = number_kind(cdps[self.live], self.layout.usual_float)
            cdps = kind.integers(cdps)
            how = f"crosslines are the CDP numbers at byte {CDP}{kind.aside}"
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
    lines = [(byte, 4) for byte in {*STANDARD, CDP, *named}]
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
