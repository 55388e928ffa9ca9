"""SEG-Y volumes that keep an input's trace headers, written a block of traces at a time."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from segyio import BinField, TraceField

from jaxava.io._segy._file import Segy
from jaxava.io._segy._layout import FILE_HEADER, TEXT_HEADER, TRACE_HEADER, Bytes
from jaxava.io._write import time_fields

_LINES, _WIDTH = 40, 76
_IEEE, _LIVE, _DEAD = 5, 1, 2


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
        source: the input whose binary header is followed.
        text: lines for the textual header.
    """

    def __init__(
        self, file: BinaryIO, source: Segy, times: np.ndarray, text: Sequence[str]
    ) -> None:
        self._file, self._samples = file, len(times)
        self._interval, self._delay, self._scalar = time_fields(file.name, times)
        with Path(source._layout.path).open("rb") as original:
            theirs = original.read(FILE_HEADER)
        header = np.zeros((1, FILE_HEADER), np.uint8)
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


def _put(headers: Bytes, byte: int, size: int, values: Any) -> None:
    raw = np.atleast_1d(values).astype(f">u{size}").view(np.uint8)
    headers[:, byte - 1 : byte - 1 + size] = raw.reshape(-1, size)


def _textual(text: Sequence[str]) -> bytes:
    """Forty cards of EBCDIC. A user's text is cut to its card, and cannot start another."""
    cards = [*[*text, *[""] * _LINES][: _LINES - 2], "SEG Y REV1", "END TEXTUAL HEADER"]
    printable = ("".join(c if c.isprintable() else " " for c in card) for card in cards)
    page = "".join(f"C{n:2} {card[:_WIDTH]:{_WIDTH}}" for n, card in enumerate(printable, 1))
    return page.encode("ascii", "replace").decode().encode("cp037")
