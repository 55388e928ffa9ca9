"""Writing SEG-Y a block of traces at a time."""

from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from jaxava._durable import writing
from jaxava._errors import InputError
from jaxava.io._segy._layout import FILE_HEADER, TRACE_HEADER, Bytes
from jaxava.io._segy._written_headers import INT32, VolumeHeaders, flag_dead
from jaxava.io._tables._text import FilePath

_BLOCK_TRACES = 1024


def volume_bytes(traces: int, samples: int) -> int:
    return FILE_HEADER + traces * (TRACE_HEADER + 4 * samples)


class Volume:
    """A file of IEEE floats, whose traces may be given in any order.

    Args:
        file: open for writing.
        text: the first lines of the textual header.
    """

    def __init__(self, file: BinaryIO, headers: VolumeHeaders, text: Sequence[str]) -> None:
        self._file, self._samples, self._places = file, headers.samples, headers.places
        file.write(headers.of_file(text))

    def write(self, rows: np.ndarray, headers: Bytes, values: np.ndarray) -> None:
        """Some `rows` of the volume, as ``[row, sample]``. NaN is written as zero."""
        missing, places = np.isnan(values), self._places[rows]
        records = np.empty((len(rows), TRACE_HEADER + 4 * self._samples), np.uint8)
        records[:, :TRACE_HEADER] = headers
        records[:, TRACE_HEADER:].view(">f4")[:] = np.where(missing, 0, values)
        flag_dead(records, missing.all(axis=1))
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
    columns = []
    for name, values, scale in (
        ("inlines", inlines, 1),
        ("crosslines", crosslines, 1),
        ("x", x, 100),
        ("y", y, 100),
    ):
        numbers = np.asarray(values, float)
        if numbers.shape not in ((), traces.shape[:1]) or not np.all(abs(numbers) * scale <= INT32):
            raise InputError(
                f"{path}: `{name}` needs a number below {INT32 // scale:,} for each of the"
                f" {len(traces)} traces"
            )
        columns.append(np.broadcast_to(numbers, len(traces)))
    lines, xy = np.column_stack(columns[:2]).round().astype(int), np.column_stack(columns[2:])
    places = np.arange(len(traces))
    headers = VolumeHeaders(path, times, lines=lines, xy=xy, places=places)
    with writing(path), Path(path).open("wb") as file:
        volume = Volume(file, headers, ["WRITTEN BY JAXAVA. TWO-WAY TIME, IEEE FLOATS"])
        for rows in np.split(places, places[_BLOCK_TRACES::_BLOCK_TRACES]):
            volume.write(rows, headers.of_traces(rows), traces[rows])
