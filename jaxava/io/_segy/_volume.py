"""Writing SEG-Y a block of traces at a time, with an input's headers or with standard ones."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import ArrayLike
from segyio import BinField, TraceField

from jaxava._durable import writing
from jaxava._errors import InputError
from jaxava.io._segy._file import Segy
from jaxava.io._segy._layout import FILE_HEADER, TEXT_HEADER, TRACE_HEADER, Bytes
from jaxava.io._tables._text import FilePath

_LINES, _WIDTH = 40, 76
_IEEE, _LIVE, _DEAD = 5, 1, 2
_INT16, _INT32 = 2**15 - 1, 2**31 - 1
_BLOCK_TRACES = 1024
_TEXT = (
    "WRITTEN BY JAXAVA. TWO-WAY TIME, IEEE FLOATS, METRES",
    "INLINE: BYTES 189-192. CROSSLINE: BYTES 193-196",
    "X: BYTES 181-184. Y: BYTES 185-188. THEIR SCALAR: BYTES 71-72",
)


def time_fields(path: FilePath, times: np.ndarray) -> tuple[int, int, int]:
    """The interval in µs, the delay, and the scalar that turns the delay into ms."""
    interval = np.round((times[-1] - times[0]) / max(times.size - 1, 1) * 1e6)
    even = np.allclose(times, times[0] + interval / 1e6 * np.arange(times.size), 0, 2e-6)
    if not (even and 0 < interval <= _INT16 and times.size <= 2 * _INT16):
        raise InputError(
            f"{path}: `times` must be 2 to 65,534 seconds that rise in equal steps of a whole"
            " number of microseconds, up to 32 ms"
        )
    for divisor in (1, 10, 100, 1000):
        delay = round(times[0] * 1000 * divisor)
        if abs(delay) <= _INT16 and abs(delay / divisor / 1000 - times[0]) < 1e-6:
            return int(interval), delay, -divisor if divisor > 1 else 1
    raise InputError(f"{path}: SEG-Y cannot start at {times[0]:.9g} s; start `times` on a whole ms")


def trace_headers(source: Segy, indices: np.ndarray) -> Bytes:
    """``[trace, 240]``, big-endian whatever the file is."""
    layout = source._layout
    headers = np.empty((len(indices), TRACE_HEADER), np.uint8)
    for block in layout.blocks(len(indices)):
        headers[block] = layout.records(source._traces[indices[block]])[:, :TRACE_HEADER]
    if layout.order == "little":
        starts = sorted(int(field) - 1 for field in TraceField.enums())
        fields = np.split(np.arange(TRACE_HEADER), starts[1:])
        headers = headers[:, np.concatenate([field[::-1] for field in fields])]
    return headers


def volume_bytes(traces: int, samples: int) -> int:
    return FILE_HEADER + traces * (TRACE_HEADER + 4 * samples)


class Volume:
    """A file of IEEE floats at `times`, whose traces may be given in any order.

    Args:
        file: open for writing.
        source: the input whose binary header is followed, if there is one.
        text: lines for the textual header.
    """

    def __init__(
        self, file: BinaryIO, source: Segy | None, times: np.ndarray, text: Sequence[str]
    ) -> None:
        self._file, self._samples = file, len(times)
        self._interval, self._delay, self._scalar = time_fields(file.name, times)
        header = np.zeros((1, FILE_HEADER), np.uint8)
        if source is None:
            _put(header, BinField.IntervalOriginal, 2, self._interval)
            _put(header, BinField.SamplesOriginal, 2, self._samples)
            _put(header, BinField.MeasurementSystem, 2, 1)
        else:
            with Path(source._layout.path).open("rb") as original:
                theirs = original.read(FILE_HEADER)
            kept = {BinField.JobID: 4, BinField.LineNumber: 4, BinField.ReelNumber: 4}
            for byte, size in (kept | {BinField.MeasurementSystem: 2}).items():
                value = int.from_bytes(theirs[byte - 1 :][:size], source._layout.order)
                _put(header, byte, size, value)
        for byte, value in {
            BinField.Traces: 1,
            BinField.Interval: self._interval,
            BinField.Samples: self._samples,
            BinField.Format: _IEEE,
            BinField.EnsembleFold: 1,
            BinField.SortingCode: 4,
            BinField.SEGYRevision: 0x0100,
            BinField.TraceFlag: 1,
        }.items():
            _put(header, byte, 2, value)
        file.write(_textual(text) + header[0, TEXT_HEADER:].tobytes())

    def write(
        self, places: np.ndarray, headers: Bytes, lines: np.ndarray, values: np.ndarray
    ) -> None:
        """Traces ``[trace, sample]`` at their places in the file. NaN is written as zero.

        `lines` ``[trace, 2]`` go to bytes 189 and 193 where the input left both empty.
        """
        missing = np.isnan(values)
        records = np.empty((len(places), TRACE_HEADER + 4 * self._samples), np.uint8)
        records[:, :TRACE_HEADER] = headers
        records[:, TRACE_HEADER:].view(">f4")[:] = np.where(missing, 0, values)
        for byte, value in {
            TraceField.TraceIdentificationCode: np.where(missing.all(axis=1), _DEAD, _LIVE),
            TraceField.DelayRecordingTime: self._delay,
            TraceField.TRACE_SAMPLE_COUNT: self._samples,
            TraceField.TRACE_SAMPLE_INTERVAL: self._interval,
            TraceField.ScalarTraceHeader: self._scalar,
        }.items():
            _put(records, byte, 2, value)
        both = np.s_[TraceField.INLINE_3D - 1 : TraceField.CROSSLINE_3D + 3]
        unnumbered = ~records[:, both].any(axis=1)
        records[unnumbered, both] = np.ascontiguousarray(lines[unnumbered], ">i4").view(np.uint8)

        order = np.argsort(places)
        for run in np.split(order, np.flatnonzero(np.diff(places[order]) != 1) + 1):
            self._file.seek(volume_bytes(int(places[run[0]]), self._samples))
            self._file.write(records[run].data)


def write_segy(
    path: FilePath,
    traces: ArrayLike,
    *,
    times: ArrayLike,
    inlines: ArrayLike,
    crosslines: ArrayLike,
    x: ArrayLike,
    y: ArrayLike,
) -> None:
    """Write `traces` [trace, sample] as SEG-Y revision 1, with IEEE floats and standard bytes.

    `times` is in seconds. The other arguments have one value for each trace; `x` and `y` are kept
    to a centimetre. NaN is written as zero, and a trace of nothing else is flagged as dead.
    """
    traces, times = np.asarray(traces, np.float32), np.asarray(times, float)
    if traces.ndim != 2 or not traces.size or times.shape != traces.shape[1:]:
        raise InputError(
            f"{path}: `traces` has the shape {traces.shape} and `times` {times.shape}; they must"
            " be [trace, sample] and [sample]"
        )
    time_fields(path, times)  # to refuse them before a file is replaced
    places, headers = np.arange(len(traces)), np.zeros((len(traces), TRACE_HEADER), np.uint8)
    for name, byte, values, scale in (
        ("inlines", TraceField.INLINE_3D, inlines, 1),
        ("crosslines", TraceField.CROSSLINE_3D, crosslines, 1),
        ("x", TraceField.CDP_X, x, 100),
        ("y", TraceField.CDP_Y, y, 100),
    ):
        scaled = np.round(np.asarray(values, float) * scale)
        if scaled.shape not in ((), traces.shape[:1]) or not np.all(np.abs(scaled) <= _INT32):
            raise InputError(
                f"{path}: `{name}` needs a number below {_INT32 // scale:,} for each of the"
                f" {len(traces)} traces"
            )
        _put(headers, byte, 4, scaled.astype(int))
    _put(headers, TraceField.TRACE_SEQUENCE_LINE, 4, places + 1)
    _put(headers, TraceField.TRACE_SEQUENCE_FILE, 4, places + 1)
    _put(headers, TraceField.SourceGroupScalar, 2, -100)
    _put(headers, TraceField.CoordinateUnits, 2, 1)
    with writing(path), Path(path).open("wb") as file:
        volume = Volume(file, None, times, _TEXT)
        for rows in np.split(places, places[_BLOCK_TRACES::_BLOCK_TRACES]):
            volume.write(rows, headers[rows], np.zeros((len(rows), 2)), traces[rows])


def _put(headers: Bytes, byte: int, size: int, values: Any) -> None:
    raw = np.atleast_1d(values).astype(f">u{size}").view(np.uint8)
    headers[:, byte - 1 : byte - 1 + size] = raw.reshape(-1, size)


def _textual(text: Sequence[str]) -> bytes:
    """Forty cards of EBCDIC. A user's text is cut to its card, and cannot start another."""
    cards = [*[*text, *[""] * _LINES][: _LINES - 2], "SEG Y REV1", "END TEXTUAL HEADER"]
    printable = ("".join(c if c.isprintable() else " " for c in card) for card in cards)
    page = "".join(f"C{n:2} {card[:_WIDTH]:{_WIDTH}}" for n, card in enumerate(printable, 1))
    return page.encode("ascii", "replace").decode().encode("cp037")
