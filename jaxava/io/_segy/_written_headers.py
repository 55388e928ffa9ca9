"""The headers of the volumes that we write.

Each starts blank. A field is either set from what the volume is, or copied from an input because
it describes the place and not the recording. All others stay zero, since packages act on them:
a weighting scales the samples, and a lag or a static shifts them.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from segyio import BinField, TraceField

from jaxava._errors import InputError
from jaxava.io._segy._file import Segy
from jaxava.io._segy._layout import FILE_HEADER, TEXT_HEADER, TRACE_HEADER, Bytes
from jaxava.io._tables._text import FilePath, first_bytes
from jaxava.io._tables._units import FOOT

INT16, INT32 = 2**15 - 1, 2**31 - 1
_CARDS, _WIDTH = 40, 76
_IEEE, _LIVE, _DEAD, _STACKED = 5, 1, 2, 4
_ANGULAR_UNITS = {2: "SECONDS OF ARC", 3: "DEGREES", 4: "DEGREES, MINUTES AND SECONDS"}

# Fields by their first byte, with their lengths. These hold for a whole gather.
_OF_A_POSITION = {
    TraceField.CDP: 4,
    TraceField.ReceiverDatumElevation: 4,
    TraceField.SourceDatumElevation: 4,
    TraceField.ElevationScalar: 2,
    TraceField.ShotPoint: 4,
    TraceField.ShotPointScalar: 2,
}
# In a gather these belong to one shot or one receiver.
_OF_A_STACKED_TRACE = {
    TraceField.FieldRecord: 4,
    TraceField.TraceNumber: 4,
    TraceField.EnergySourcePoint: 4,
    TraceField.NStackedTraces: 2,
    TraceField.ReceiverGroupElevation: 4,
    TraceField.SourceSurfaceElevation: 4,
    TraceField.SourceWaterDepth: 4,
    TraceField.GroupWaterDepth: 4,
}
# Bytes 9 to 24 often repeat the line numbers.
_NUMBERS = np.s_[TraceField.FieldRecord - 1 : TraceField.CDP + 3]
# Line numbers may stand here without changing how a package reads the samples.
_FREE_FOR_LINES = {5, 9, 13, 17, 21, 221, 225, 233, 237}


def time_fields(path: FilePath, times: np.ndarray) -> tuple[int, int, int]:
    """The interval in µs, the delay, and the scalar that turns the delay into ms."""
    interval = np.round((times[-1] - times[0]) / max(times.size - 1, 1) * 1e6)
    even = np.allclose(times, times[0] + interval / 1e6 * np.arange(times.size), 0, 2e-6)
    if not (even and 0 < interval <= INT16 and times.size <= 2 * INT16):
        raise InputError(
            f"{path}: `times` must be 2 to 65,534 seconds that rise in equal steps of a whole"
            " number of microseconds, up to 32 ms"
        )
    for divisor in (1, 10, 100, 1000):
        delay = round(times[0] * 1000 * divisor)
        if abs(delay) <= INT16 and abs(delay / divisor / 1000 - times[0]) < 1e-6:
            return int(interval), delay, -divisor if divisor > 1 else 1
    raise InputError(f"{path}: SEG-Y cannot start at {times[0]:.9g} s; start `times` on a whole ms")


def samples_to_whole_ms(start: float, dt: float) -> int | None:
    """How many samples before `start` a whole millisecond lies; None if none does nearby.

    Many packages ignore the scalar that any other start needs, and load it ten times too late.
    """
    earlier = round(start * 1e6) - round(dt * 1e6) * np.arange(20)
    return next(map(int, np.flatnonzero(earlier % 1000 == 0)), None)


class VolumeHeaders:
    """The headers of any volume on some traces and times.

    Args:
        path: for refusals.
        lines, xy: ``[trace, 2]``, inline and crossline, and X and Y as `Segy` gives them.
        places: where each trace stands in the file, counted from 0.
        source: the input whose units of X and Y, and whose job, line and reel, are followed.
    """

    def __init__(
        self,
        path: FilePath,
        times: np.ndarray,
        *,
        lines: np.ndarray,
        xy: np.ndarray,
        places: np.ndarray,
        source: Segy | None = None,
    ) -> None:
        self.samples, self.places, self._lines, self._source = len(times), places, lines, source
        self._interval, self._delay, self._time_scalar = time_fields(path, times)
        self._angular_unit = source._findings.angular_unit if source else 0
        self._in_feet = bool(source and source._layout.in_feet)
        self._xy = xy / FOOT if self._in_feet and not self._angular_unit else xy
        # One scalar serves the whole file, since some packages read only the first.
        divisors = (10000, 1000) * bool(self._angular_unit) + (100, 10, 1)
        largest = np.abs(self._xy).max()
        self._xy_divisor = next((d for d in divisors if largest * d <= INT32), 1)
        if largest > INT32:
            self._xy = np.zeros_like(xy)  # no place on any map
        theirs = source._findings.line_bytes if source else ()
        self._line_bytes = theirs if len(set(theirs) & _FREE_FOR_LINES) == 2 else ()

    def of_file(self, text: Sequence[str]) -> bytes:
        """The textual header, which starts with `text`, and the binary header."""
        header = np.zeros((1, FILE_HEADER), np.uint8)
        if self._source is not None:
            layout = self._source._layout
            theirs = first_bytes(layout.path, FILE_HEADER)
            for byte in BinField.JobID, BinField.LineNumber, BinField.ReelNumber:
                _put(header, byte, 4, int.from_bytes(theirs[byte - 1 :][:4], layout.order))
        for byte, value in {
            BinField.Traces: 1,
            BinField.Interval: self._interval,
            BinField.Samples: self.samples,
            BinField.Format: _IEEE,
            BinField.EnsembleFold: 1,
            BinField.SortingCode: _STACKED,
            BinField.MeasurementSystem: 2 if self._in_feet else 1,
            BinField.SEGYRevision: 0x0100,
            BinField.TraceFlag: 1,
        }.items():
            _put(header, byte, 2, value)
        return _textual(text, self._loading_sheet()) + header[0, TEXT_HEADER:].tobytes()

    def of_traces(self, rows: np.ndarray) -> Bytes:
        """``[row, 240]`` with all that the volume itself settles."""
        headers = np.zeros((len(rows), TRACE_HEADER), np.uint8)
        x, y = np.round(self._xy[rows] * self._xy_divisor).astype(np.int64).T
        for byte, value in {
            TraceField.TRACE_SEQUENCE_LINE: self.places[rows] + 1,
            TraceField.TRACE_SEQUENCE_FILE: self.places[rows] + 1,
            TraceField.CDP_TRACE: 1,
            **dict.fromkeys((TraceField.SourceX, TraceField.GroupX, TraceField.CDP_X), x),
            **dict.fromkeys((TraceField.SourceY, TraceField.GroupY, TraceField.CDP_Y), y),
        }.items():
            _put(headers, byte, 4, value)
        for byte, value in {
            TraceField.DataUse: 1,
            TraceField.SourceGroupScalar: -self._xy_divisor if self._xy_divisor > 1 else 1,
            TraceField.CoordinateUnits: self._angular_unit or 1,
            # Some packages take the start from here alone. OpendTect writes it so for them.
            TraceField.LagTimeA: -self._delay,
            TraceField.DelayRecordingTime: self._delay,
            TraceField.TRACE_SAMPLE_COUNT: self.samples,
            TraceField.TRACE_SAMPLE_INTERVAL: self._interval,
            TraceField.ScalarTraceHeader: self._time_scalar,
        }.items():
            _put(headers, byte, 2, value)
        self._number(headers, rows)
        return headers

    def inherited(self, rows: np.ndarray, stack: Segy, indices: np.ndarray) -> Bytes:
        """Those `of_traces`, with the fields that still hold from some traces of an input."""
        headers, layout = self.of_traces(rows), stack._layout
        kept = _OF_A_POSITION | ({} if stack._findings.holds_gathers else _OF_A_STACKED_TRACE)
        for block in layout.blocks(len(indices)):
            records = layout.records(stack._traces[indices[block]])
            for byte, size in kept.items():
                _put(headers[block], byte, size, layout.field(records, byte, size))
        theirs = np.column_stack([stack.inlines[indices], stack.crosslines[indices]])
        headers[(theirs != self._lines[rows]).any(axis=1), _NUMBERS] = 0
        self._number(headers, rows)
        return headers

    def _number(self, headers: Bytes, rows: np.ndarray) -> None:
        for pair in filter(
            None, (self._line_bytes, (TraceField.INLINE_3D, TraceField.CROSSLINE_3D))
        ):
            for byte, numbers in zip(pair, self._lines[rows].T, strict=True):
                _put(headers, byte, 4, numbers)

    def _loading_sheet(self) -> list[str]:
        """What someone who loads the file has to know."""
        (first, left), (last, right) = self._lines.min(axis=0), self._lines.max(axis=0)
        unit = _ANGULAR_UNITS.get(self._angular_unit, "FEET" if self._in_feet else "METRES")
        held = f"IN {unit}, TIMES {self._xy_divisor}" if self._xy.any() else "UNKNOWN, AND ZERO"
        also = [f", AND {byte}-{byte + 3}" for byte in self._line_bytes] or ["", ""]
        is_scaled = self._time_scalar < 0
        return [
            f"INLINE: BYTES 189-192{also[0]}. FROM {first} TO {last}",
            f"CROSSLINE: BYTES 193-196{also[1]}. FROM {left} TO {right}",
            "X: BYTES 181-184. Y: BYTES 185-188. THEIR SCALAR: BYTES 71-72",
            f"X AND Y ARE {held}",
            f"{self.samples} SAMPLES, EVERY {self._interval / 1000:g} MS",
            f"FIRST SAMPLE AT {self._delay / abs(self._time_scalar):g} MS: BYTES 109-110"
            + ", WITH THE SCALAR AT BYTES 215-216" * is_scaled,
        ]


def flag_dead(headers: Bytes, is_dead: np.ndarray) -> None:
    _put(headers, TraceField.TraceIdentificationCode, 2, np.where(is_dead, _DEAD, _LIVE))


def _put(headers: Bytes, byte: int, size: int, values: Any) -> None:
    raw = np.atleast_1d(values).astype(f">u{size}").view(np.uint8)
    headers[:, byte - 1 : byte - 1 + size] = raw.reshape(-1, size)


def _textual(text: Sequence[str], sheet: Sequence[str]) -> bytes:
    """Forty cards of EBCDIC. A user's text is cut to its card, and cannot start another."""
    closing = [*sheet, "SEG Y REV1", "END TEXTUAL HEADER"]
    cards = [*[*text, *[""] * _CARDS][: _CARDS - len(closing)], *closing]
    printable = ("".join(c if c.isprintable() else " " for c in card) for card in cards)
    page = "".join(f"C{n:2} {card[:_WIDTH]:{_WIDTH}}" for n, card in enumerate(printable, 1))
    return page.encode("ascii", "replace").decode().encode("cp037")
