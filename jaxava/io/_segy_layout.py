"""Where the traces of a SEG-Y file lie, and how their bytes become numbers.

Traces are read as NumPy records rather than through a segyio handle: one pass then yields every
header field, and the extra trace headers of revision 2, which segyio refuses, are stepped over.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import segyio
import segyio._segyio  # segyio.tools.native needs it, and does not import it
from numpy.typing import NDArray

from jaxava._errors import InputError
from jaxava.io._text import FilePath, first_bytes, foreign_format, opened

Bytes = NDArray[np.uint8]
Integers = NDArray[np.int64]
ByteOrder = Literal["big", "little"]

_FILE_HEADER, _TEXT_HEADER, _TRACE_HEADER = 3600, 3200, 240
_IBM, _IEEE = 1, 5
_TYPES = {1: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8"}
_TYPES |= {10: "u4", 11: "u2", 12: "u8", 16: "u1"}
_BLOCK_BYTES = 8 * 2**20


@dataclass(frozen=True)
class Layout:
    path: str
    order: ByteOrder
    format: int
    samples: int
    traces: int
    first: int  # the byte at which the first trace starts
    stride: int
    interval: int  # µs, as the binary header has it
    in_feet: bool

    @property
    def format_name(self) -> str:
        return "IBM float32" if self.format == _IBM else np.dtype(_TYPES[self.format]).name

    def blocks(self, count: int) -> Iterator[slice]:
        """Slices of `count` traces that each take a few megabytes."""
        size = max(_BLOCK_BYTES // self.stride, 1)
        return (slice(start, min(start + size, count)) for start in range(0, count, size))

    def records(self, traces: Integers) -> Bytes:
        """The bytes of some traces, headers included, as [trace, byte]."""
        records = np.empty((traces.size, self.stride), np.uint8)
        starts = np.flatnonzero(np.diff(traces, prepend=-2) != 1)
        with opened(self.path) as file:
            for start, stop in zip(starts, [*starts[1:], traces.size], strict=False):
                file.seek(self.first + int(traces[start]) * self.stride)
                run = records[start:stop]
                if file.readinto(run) != run.size:  # type: ignore[attr-defined]
                    raise InputError(f"{self.path}: the file has shrunk since it was opened")
        return records

    def field(self, records: Bytes, byte: int, size: int = 4) -> NDArray[np.int32]:
        """A signed integer of the trace headers, at a byte counted from 1."""
        raw = np.ascontiguousarray(records[:, byte - 1 : byte - 1 + size])
        return raw.view(self._type(f"i{size}"))[:, 0].astype(np.int32)

    def stored(self, records: Bytes) -> NDArray[np.generic]:
        kind = self._type(_TYPES[self.format])
        return records[:, self.stride - self.samples * kind.itemsize :].view(kind)

    def amplitudes(self, records: Bytes, samples: slice) -> NDArray[np.float32]:
        stored = self.stored(records)[:, samples]
        if self.format == _IBM and stored.size:
            return segyio.tools.native(stored.astype(">u4").view(np.float32), copy=False)
        with np.errstate(over="ignore", invalid="ignore"):
            return stored.astype(np.float32)

    def _type(self, code: str) -> np.dtype[np.generic]:
        return np.dtype((">" if self.order == "big" else "<") + code)


def byte_order(head: bytes) -> ByteOrder | None:
    """The order in which the binary header has a format code; None if this is not SEG-Y."""
    orders: tuple[ByteOrder, ...] = ("big", "little")
    return next((o for o in orders if 1 <= int.from_bytes(head[3224:3226], o) <= 16), None)


def textual_header(path: FilePath) -> list[str]:
    """Its 40 lines, from EBCDIC or ASCII."""
    head = first_bytes(path, _TEXT_HEADER)
    text = head.decode("cp037" if head.count(0x40) > head.count(0x20) else "latin-1")
    return [text[start : start + 80] for start in range(0, len(text), 80)]


def _check_ibm(layout: Layout) -> None:
    """Refuse IEEE floats that are labelled IBM, a common slip that leaves plausible wiggles.

    An IBM fraction never starts with a zero hexadecimal digit. About one IEEE float in 16 does.
    """
    traces = np.unique(np.linspace(0, layout.traces - 1, 20).astype(np.int64))
    fractions = layout.stored(layout.records(traces)).astype(np.uint32) & 0xFFFFFF
    fractions = np.unique(fractions[fractions != 0])
    if np.sum(fractions < 0x100000) > 4 + 0.02 * fractions.size:
        raise InputError(
            f"{layout.path}: the header says IBM floats, but the samples look like IEEE floats;"
            ' set `sample_format` to "ieee", or to "ibm" to trust the header'
        )


def read_layout(path: str, sample_format: str | None) -> Layout:
    with opened(path) as file:
        head, size = file.read(_FILE_HEADER), os.fstat(file.fileno()).st_size
        if advice := foreign_format(head):
            raise InputError(f"{path}: this is {advice}")
        if size < _FILE_HEADER:
            raise InputError(f"{path}: {size} bytes are too few for SEG-Y; it may be cut short")
        if (order := byte_order(head)) is None:
            raise InputError(f"{path}: this is not SEG-Y: bytes 3225-3226 name no sample format")

        def number(byte: int, length: int = 2, signed: bool = False) -> int:
            return int.from_bytes(head[byte - 1 : byte - 1 + length], order, signed=signed)

        # Before revision 1 these bytes were free for any use, so they may hold anything.
        extended = number(3505, signed=True)
        if extended == -1:
            blocks = enumerate(iter(lambda: file.read(_TEXT_HEADER), b""), 1)
            ends = ("EndText".encode("cp037"), b"EndText")
            extended = next((n for n, b in blocks if n > 999 or any(e in b for e in ends)), 0)
        first = _FILE_HEADER + _TEXT_HEADER * max(extended, 0)
        first = first if first <= size else _FILE_HEADER
        file.seek(first + 114)
        in_trace = int.from_bytes(file.read(2), order)

    code = number(3225)
    if sample_format is not None:
        if str(sample_format).lower() not in ("ibm", "ieee"):
            raise InputError(f'{path}: `sample_format` is "{sample_format}"; use "ibm" or "ieee"')
        code = _IBM if sample_format.lower() == "ibm" else _IEEE
    if code not in _TYPES:
        raise InputError(f"{path}: sample format {code} is not read; export IBM or IEEE floats")
    if size == first:
        raise InputError(f"{path}: the file has headers but no traces")
    revised = 2 in head[3500:3502]
    # Revision 2.0 counts the extra trace headers in four bytes, and 2.1 in the first two.
    extra = (number(3507) or number(3507, 4)) if revised else 0
    counts = [n for n in (number(3269, 4) if revised else 0, number(3221), in_trace) if n]
    if not counts:
        raise InputError(f"{path}: no header gives the number of samples in a trace")
    width = np.dtype(_TYPES[code]).itemsize
    strides = {_TRACE_HEADER * (1 + extra) + count * width: count for count in counts}
    stride = next((stride for stride in strides if (size - first) % stride == 0), None)
    if stride is None:
        raise InputError(
            f"{path}: the file holds {(size - first) / next(iter(strides)):.2f} traces of"
            f" {counts[0]} samples; it is truncated or corrupt, or its traces differ in length"
        )
    layout = Layout(
        path=str(Path(path).absolute()),
        order=order,
        format=code,
        samples=strides[stride],
        traces=(size - first) // stride,
        first=first,
        stride=stride,
        interval=number(3217, signed=True),
        in_feet=number(3255) == 2,
    )
    if code == _IBM and sample_format is None:
        _check_ibm(layout)
    return layout
