"""Where the traces of a SEG-Y file lie, and how their bytes become numbers.

Traces are read as NumPy records rather than through a segyio handle: one pass then yields every
header field, and the extra trace headers of revision 2, which segyio refuses, can be read.
"""

import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxava._errors import InputError
from jaxava.io._segy._words import Word, from_ibm
from jaxava.io._tables._numbers import Floats, Integers
from jaxava.io._tables._text import FilePath, first_bytes, foreign_format, opened

Bytes = NDArray[np.uint8]
ByteOrder = Literal["big", "little"]

FILE_HEADER, TEXT_HEADER, TRACE_HEADER = 3600, 3200, 240
_IBM, _IEEE = 1, 5
_TYPES = {1: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8"}
_TYPES |= {10: "u4", 11: "u2", 12: "u8", 16: "u1"}
_BLOCK_BYTES = 8 * 2**20
LAG, DELAY, SAMPLES, WEIGHT, TIME_SCALAR = 105, 109, 115, 169, 215


class Stagger(NamedTuple):
    """How traces that start at different times lie on one axis, which starts at `start` s."""

    start: float
    dt: float
    has_scalar: bool


@dataclass(frozen=True)
class SegyLayout:
    path: str
    order: ByteOrder
    format: int
    samples: int  # on the time axis of all traces
    stored_samples: int
    traces: int
    declared_traces: int  # 0 if the header does not say
    first: int  # the byte at which the first trace starts
    stride: int
    interval: int  # µs, as the binary header has it
    exact_interval: float
    in_feet: bool
    has_stray_revision: bool = False
    stagger: Stagger | None = None
    is_weighted: bool = False

    @property
    def holds_integers(self) -> bool:
        return "float" not in self.format_name

    @property
    def usual_float(self) -> Word:
        """The kind that a float in a trace header is likelier to be."""
        return Word.IBM if self.format == _IBM else Word.IEEE

    @property
    def header_bytes(self) -> int:
        """Of each trace, with the extra headers of revision 2."""
        return self.stride - self.stored_samples * np.dtype(_TYPES[self.format]).itemsize

    @property
    def format_name(self) -> str:
        return "IBM float32" if self.format == _IBM else np.dtype(_TYPES[self.format]).name

    def blocks(self, count: int) -> Iterator[slice]:
        """Slices of `count` traces that each take a few megabytes."""
        size = max(_BLOCK_BYTES // max(self.stride, self.samples * 4), 1)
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
        return records[:, self.header_bytes :].view(self._type(_TYPES[self.format]))

    def extended_places(self, records: Bytes) -> Floats:
        """X and Y ``[trace, 2]`` from revision 2's first extension, and 0 where there is none."""
        extension = np.ascontiguousarray(records[:, TRACE_HEADER : 2 * TRACE_HEADER])
        names = ["SEG00001".encode(encoding) for encoding in ("ascii", "cp037")]
        places = extension[:, 160:176].view(self._type("f8"))
        known = np.isin(extension[:, 232:].view("S8"), names) & np.isfinite(places)
        return np.where(known, places, 0.0)

    def amplitudes(self, records: Bytes, samples: slice, fill: float = 0) -> NDArray[np.float32]:
        """Some samples of the common time axis, with `fill` beyond a trace's own record."""
        if self.stagger is None:
            return self._decoded(records, samples)
        scalars = self.field(records, TIME_SCALAR, 2) * self.stagger.has_scalar
        delays = scaled(self.field(records, DELAY, 2), scalars) / 1000
        shifts = np.round((delays - self.stagger.start) / self.stagger.dt).astype(np.int64)
        own = np.arange(self.samples)[samples] - shifts[:, None]
        inside = (own >= 0) & (own < self.stored_samples)
        values = np.take_along_axis(self._decoded(records, slice(None)), own * inside, axis=1)
        return np.where(inside, values, np.float32(fill))

    def _decoded(self, records: Bytes, samples: slice) -> NDArray[np.float32]:
        stored = self.stored(records)[:, samples]
        if self.format == _IBM:
            return from_ibm(stored)
        with np.errstate(over="ignore", invalid="ignore"):
            values = stored.astype(np.float32)
            if self.is_weighted:
                return np.ldexp(values, -self.field(records, WEIGHT, 2)[:, None])
            return values

    def _type(self, code: str) -> np.dtype[np.generic]:
        return np.dtype((">" if self.order == "big" else "<") + code)


def scaled(values: NDArray[np.integer] | Floats, scalars: NDArray[np.integer]) -> Floats:
    """A positive scalar multiplies, a negative one divides, and zero counts as one."""
    size = np.maximum(np.abs(scalars.astype(float)), 1)
    return np.where(scalars < 0, values / size, values * size)


def byte_order(head: bytes) -> ByteOrder | None:
    """The order in which the binary header has a format code; None if this is not SEG-Y."""
    orders: tuple[ByteOrder, ...] = ("big", "little")
    return next((o for o in orders if 1 <= int.from_bytes(head[3224:3226], o) <= 16), None)


def textual_header(path: FilePath) -> list[str]:
    """Its 40 lines, from EBCDIC or ASCII."""
    head = first_bytes(path, TEXT_HEADER)
    text = head.decode("cp037" if head.count(0x40) > head.count(0x20) else "latin-1")
    return [text[start : start + 80] for start in range(0, len(text), 80)]


def _check_ibm(layout: SegyLayout) -> None:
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


class _FileHeader:
    def __init__(self, path: str, head: bytes) -> None:
        if advice := foreign_format(head):
            raise InputError(f"{path}: this is {advice}")
        if len(head) < FILE_HEADER:
            raise InputError(
                f"{path}: {len(head)} bytes are too few for SEG-Y; it may be cut short"
            )
        if (order := byte_order(head)) is None:
            raise InputError(f"{path}: this is not SEG-Y: bytes 3225-3226 name no sample format")
        if head[3296:3300] == bytes([2, 1, 4, 3]):
            raise InputError(f"{path}: its bytes are swapped in pairs; export it as big-endian")
        self.path, self.head, self.order = path, head, order

    def unrevised(self) -> "_FileHeader":
        """The same header, as revision 0."""
        return _FileHeader(self.path, self.head[:3500] + bytes(2) + self.head[3502:])

    def number(self, byte: int, length: int = 2, *, signed: bool = False) -> int:
        return int.from_bytes(self.head[byte - 1 : byte - 1 + length], self.order, signed=signed)

    def revised(self, byte: int, length: int, *, signed: bool = False) -> int:
        """A field that revision 2 added. Older files may hold anything there, so they give 0."""
        return self.number(byte, length, signed=signed) if 2 in self.head[3500:3502] else 0

    @property
    def exact_interval(self) -> float:
        """Revision 2's sample interval in µs, which overrides the others unless it is 0."""
        (interval,) = struct.unpack(">d", self.revised(3273, 8).to_bytes(8, "big"))
        return interval if 1e-3 < interval < 1e6 else 0.0


def _sample_code(path: str, header: _FileHeader, sample_format: str | None) -> int:
    code = header.number(3225)
    if sample_format is not None:
        if str(sample_format).lower() not in ("ibm", "ieee"):
            raise InputError(f'{path}: `sample_format` is "{sample_format}"; use "ibm" or "ieee"')
        code = _IBM if sample_format.lower() == "ibm" else _IEEE
    if code not in _TYPES:
        raise InputError(f"{path}: sample format {code} is not read; export IBM or IEEE floats")
    return code


def _trace_starts(file: BinaryIO, header: _FileHeader, size: int) -> list[int]:
    """Where the traces may start, the likeliest place first."""
    extended = header.number(3505, signed=True)
    if extended == -1:
        file.seek(FILE_HEADER)
        blocks = enumerate(iter(lambda: file.read(TEXT_HEADER), b""), 1)
        extended = next((n for n, block in blocks if n > 999 or _ends_text(block)), 0)
    firsts = [header.revised(3521, 8) or FILE_HEADER + TEXT_HEADER * max(extended, 0)]
    # Before revision 1 the count's bytes were free for any use.
    firsts += [FILE_HEADER] * (not any(header.head[3500:3502]))
    return [first for first in firsts if FILE_HEADER <= first <= size] or [FILE_HEADER]


def _ends_text(block: bytes) -> bool:
    texts = (block.decode(encoding).lower().replace(" ", "") for encoding in ("cp037", "latin-1"))
    return any("endtext" in text for text in texts)


class _Extent(NamedTuple):
    first: int
    samples: int
    stride: int
    traces: float

    @property
    def is_whole(self) -> bool:
        return self.traces >= 1 and self.traces % 1 == 0


def _stated_samples(file: BinaryIO, header: _FileHeader, start: int) -> int:
    """The count in the trace header that starts at some byte."""
    file.seek(start + SAMPLES - 1)
    return int.from_bytes(file.read(2), header.order)


def _candidates(file: BinaryIO, header: _FileHeader, size: int, width: int) -> Iterator[_Extent]:
    """Where the traces lie, by each header that gives a length."""
    # Revision 2.0 counts the extra trace headers in four bytes, and 2.1 in the first two, with the
    # type of survey in the others.
    extra = header.revised(3507, 2) or header.revised(3507, 4) * (1 not in header.head[3500:3502])
    declared, trailers = header.revised(3513, 8), header.revised(3529, 4, signed=True)
    for first in _trace_starts(file, header, size):
        in_trace = _stated_samples(file, header, first)
        for samples in filter(None, (header.revised(3269, 4), header.number(3221), in_trace)):
            stride = TRACE_HEADER * (1 + extra) + samples * width
            rest = size - first - declared * stride
            if declared and trailers == -1 and rest >= 0 and rest % TEXT_HEADER == 0:
                yield _Extent(first, samples, stride, declared)
            length = size - first - TEXT_HEADER * max(trailers, 0)
            yield _Extent(first, samples, stride, length / stride)


def _extent(file: BinaryIO, header: _FileHeader, size: int, width: int) -> tuple[_Extent, bool]:
    """Where the traces lie, and whether the fields of later revisions had to be passed over.

    Before revision 1 those bytes were free, the revision's own among them. So the plain layout of
    revision 0 is taken if the trace headers are found where it puts them.
    """
    declared = list(_candidates(file, header, size, width))
    whole = next((one for one in declared if one.is_whole), None)
    plain = [one for one in _candidates(file, header.unrevised(), size, width) if one.is_whole]
    for one in sorted(plain, key=lambda one: one.first):
        starts = {one.first + int(n) * one.stride for n in (0, one.traces > 1, one.traces - 1)}
        counts = {_stated_samples(file, header, start) for start in starts}
        is_found = counts == {one.samples} and (whole is None or one.traces > 1)
        if is_found or (counts == {0} and whole is None):
            return one, one != whole and any(header.head[3500:3502])
    if not declared:
        raise InputError(f"{header.path}: no header gives the number of samples in a trace")
    if whole is None:
        raise InputError(
            f"{header.path}: the file holds {declared[0].traces:.2f} traces of"
            f" {declared[0].samples} samples; it is truncated or corrupt, or its traces differ in"
            " length"
        )
    return whole, False


def read_layout(path: str, sample_format: str | None) -> SegyLayout:
    with opened(path) as file:
        header, size = _FileHeader(path, file.read(FILE_HEADER)), os.fstat(file.fileno()).st_size
        code = _sample_code(path, header, sample_format)
        if size == _trace_starts(file, header, size)[0]:
            raise InputError(f"{path}: the file has headers but no traces")
        extent, is_stray = _extent(file, header, size, np.dtype(_TYPES[code]).itemsize)
    first, samples, stride, traces = extent
    header = header.unrevised() if is_stray else header
    layout = SegyLayout(
        path=str(Path(path).absolute()),
        order=header.order,
        format=code,
        samples=samples,
        stored_samples=samples,
        traces=int(traces),
        declared_traces=header.revised(3513, 8),
        first=first,
        stride=stride,
        interval=header.number(3217, signed=True),
        exact_interval=header.exact_interval,
        in_feet=header.number(3255) == 2,
        has_stray_revision=is_stray,
    )
    if code == _IBM and sample_format is None:
        _check_ibm(layout)
    return layout
