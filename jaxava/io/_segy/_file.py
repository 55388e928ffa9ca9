"""Reading SEG-Y."""

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxava._errors import InputError
from jaxava.io._segy._headers import OFFSET, Headers, gather_starts
from jaxava.io._segy._layout import SegyLayout, read_layout
from jaxava.io._segy._lines import STANDARD, position_keys, ranks
from jaxava.io._segy._words import Field, Word, number_kind
from jaxava.io._tables._numbers import Floats, Integers
from jaxava.io._tables._text import FilePath, listing

_ALL = slice(None)
_LONGEST_OFFSET = 1e5


class Findings(NamedTuple):
    """How the trace headers were read, for those who read more of them or write others.

    Attributes:
        line_bytes: of the inline and the crossline; empty if the file has none.
        angular_unit: the code at byte 89 if X and Y are angles on the globe, else 0.
        doubtful_lag: what is wrong with a lag that was passed over.
    """

    line_bytes: tuple[int, ...]
    offset_kind: Word
    holds_gathers: bool
    angular_unit: int
    starts_by_lag: bool
    doubtful_lag: str


@dataclass(frozen=True, eq=False, init=False)
class Segy:
    """The headers of a SEG-Y file, and its traces on request.

    No file stays open and no amplitudes are kept, so the object can be sent to other processes.
    `times` and `dt` are in seconds. `inlines`, `crosslines`, `offsets`, `x`, `y` (m) and `dead`
    (flagged so in its header) have one value for each trace. `domain` is "depth" if the headers
    say so, and then `times` are no times; otherwise it is "time".

    A file without line numbers is inline 1. Its crosslines are the CDP numbers if it has any, and
    otherwise count its positions from 1; then `is_numbered` is false. Gathers without offsets get
    0, 1, 2... in file order.

    Args:
        inline_byte, crossline_byte: Where the line numbers start in a trace header, counted from
            1. By default 189 and 193, or another customary pair. Floats and two-byte integers are
            recognised.
        offset: Keep only the traces with this offset or angle, which makes a stack of gathers.
        offset_byte: Where the offset or angle starts; by default 37.
        dt: The sample interval in seconds, in place of the headers'.
        start_time: The time of every trace's first sample in seconds, in place of the headers'.
        sample_format: "ibm" or "ieee", in place of the header's.
    """

    path: str
    dt: float
    times: Floats = field(repr=False)
    inlines: Field = field(repr=False)
    crosslines: Field = field(repr=False)
    offsets: Field = field(repr=False)
    x: Floats = field(repr=False)
    y: Floats = field(repr=False)
    dead: NDArray[np.bool_] = field(repr=False)
    is_numbered: bool
    domain: Literal["time", "depth"]
    notes: tuple[str, ...]
    _findings: Findings = field(repr=False)
    _layout: SegyLayout = field(repr=False)
    _traces: Integers = field(repr=False)

    def __init__(
        self,
        path: FilePath,
        *,
        inline_byte: int | None = None,
        crossline_byte: int | None = None,
        offset: float | None = None,
        offset_byte: int | None = None,
        dt: float | None = None,
        start_time: float | None = None,
        sample_format: str | None = None,
    ) -> None:
        named = _named_bytes(
            path, inline_byte=inline_byte, crossline_byte=crossline_byte, offset_byte=offset_byte
        )
        layout = read_layout(str(path), sample_format)
        headers = Headers(layout, named)
        self._describe(path, headers, inline_byte, crossline_byte, offset_byte, dt, start_time)
        if offset is not None:
            vars(self).update(vars(at_offset(self, offset)))

    def _describe(
        self,
        path: FilePath,
        headers: Headers,
        inline_byte: int | None = None,
        crossline_byte: int | None = None,
        offset_byte: int | None = None,
        dt: float | None = None,
        start_time: float | None = None,
        *,
        by_offset: bool = False,
    ) -> None:
        layout = headers.layout
        headers.notes.append(f"Samples are {layout.format_name}, {layout.order}-endian.")
        dt = headers.interval(dt)
        times, layout = headers.time_axis(dt, start_time)
        layout = headers.weighted(layout)
        positions = _positions(
            headers, inline_byte, crossline_byte, offset_byte or OFFSET, by_offset
        )
        vars(self).update(
            positions,
            path=str(path),
            dt=dt,
            times=times,
            dead=headers.dead,
            is_numbered=headers.is_numbered,
            domain=headers.domain,
            notes=tuple(headers.notes),
            _layout=layout,
            _traces=headers.traces,
        )

    def __len__(self) -> int:
        return self._traces.size

    def read(self, indices: ArrayLike, *, samples: slice = _ALL) -> NDArray[np.float32]:
        """Amplitudes as [trace, sample].

        The index -1, from `locate`, gives NaN, and so do times beyond a trace's own record.
        """
        indices = np.ravel(indices)
        if indices.size and (
            indices.dtype.kind not in "iu" or indices.min() < -1 or indices.max() >= len(self)
        ):
            raise InputError(f"{self.path}: traces are counted in integers, 0 to {len(self) - 1}")
        amplitudes = np.full((indices.size, self.times[samples].size), np.nan, np.float32)
        present = np.flatnonzero(indices >= 0)
        for block in self._layout.blocks(present.size):
            records = self._layout.records(self._traces[indices[present[block]]])
            amplitudes[present[block]] = self._layout.amplitudes(records, samples, np.nan)
        return amplitudes

    def locate(
        self, inlines: ArrayLike, crosslines: ArrayLike, *, offset: float | None = None
    ) -> Integers:
        """The indices of the traces at some positions, -1 where there is none.

        The arguments broadcast. In a file of gathers, `offset` says which trace of each is meant.
        """
        keys, order = self._index
        if offset is not None:
            keep = _at(self.path, self.offsets[order], offset)
            keys, order = keys[keep], order[keep]
        repeated = order[1:][(keys[1:] == keys[:-1]) & ~self.dead[order[1:]]]
        if repeated.size:
            raise InputError(
                f"{self.path}: inline {self.inlines[repeated[0]]}, crossline"
                f" {self.crosslines[repeated[0]]} has several traces; set `offset` to one of"
                f" {listing(np.unique(self.offsets), 12)}, or `inline_byte` and `crossline_byte`"
            )
        lines = np.array(np.broadcast_arrays(inlines, crosslines), float)
        whole = np.all((lines == np.round(lines)) & (np.abs(lines) < 2**31), axis=0)
        wanted = position_keys(*np.where(whole, lines, 0))
        found = np.minimum(np.searchsorted(keys, wanted), keys.size - 1)
        return np.where(whole & (keys[found] == wanted), order[found], -1)

    @cached_property
    def _index(self) -> tuple[Integers, Integers]:
        keys = position_keys(self.inlines, self.crosslines)
        order = np.lexsort((self.dead, keys))
        return keys[order], order


def at_offset(segy: Segy, offset: float) -> Segy:
    """The traces with one offset or angle, without reading the headers again."""
    return some_traces(segy, _at(segy.path, segy.offsets, offset))


def gather_heads(path: FilePath, *, sample_format: str | None = None, **options: Any) -> Segy:
    """The first trace of each run that belongs to one gather, with the options of `Segy`.

    A file that is sorted by gather then takes about as much memory as two of its stacks.
    """
    named = {name: byte for name, byte in options.items() if name.endswith("_byte")}
    checked, layout = _named_bytes(path, **named), read_layout(str(path), sample_format)
    offset_byte = named.pop("offset_byte", OFFSET)
    starts = gather_starts(layout, named.values(), offset_byte)
    heads = object.__new__(Segy)
    heads._describe(path, Headers(layout, checked, starts), **options, by_offset=True)
    return heads


def some_traces(segy: Segy, keep: Integers) -> Segy:
    """Some of the traces, without reading the headers again."""
    subset = object.__new__(Segy)
    vars(subset).update({item.name: getattr(segy, item.name) for item in fields(Segy)})
    for name in "inlines", "crosslines", "offsets", "x", "y", "dead", "_traces":
        vars(subset)[name] = getattr(segy, name)[keep]
    return subset


def _named_bytes(path: FilePath, **options: int | None) -> list[int]:
    for name, byte in options.items():
        if byte is not None and not (isinstance(byte, int | np.integer) and 1 <= byte <= 237):
            raise InputError(f"{path}: `{name}` is {byte!r}; use a whole number from 1 to 237")
    return [byte for byte in options.values() if byte is not None]


def _at(path: FilePath, offsets: Field, offset: float) -> Integers:
    keep = np.flatnonzero(offsets == offset)
    if not keep.size:
        raise InputError(
            f"{path}: no trace has the `offset` {offset}; the file has"
            f" {listing(np.unique(offsets), 12)}; `offset_byte` reads them from elsewhere"
        )
    return keep


def _positions(
    headers: Headers,
    inline_byte: int | None,
    crossline_byte: int | None,
    offset_byte: int,
    by_offset: bool,
) -> dict[str, Any]:
    live, usual = headers.live, headers.layout.usual_float
    kind = number_kind(headers.long[offset_byte][live], usual, largest=_LONGEST_OFFSET, whole=False)
    offsets = kind.integers(headers.long[offset_byte])
    if kind is not Word.INTEGER:
        headers.notes.append(f"Offsets or angles are at byte {offset_byte}{kind.aside}.")
    named = (inline_byte or STANDARD[0], crossline_byte or STANDARD[1])
    if words := headers.line_words(named if inline_byte or crossline_byte else None, offsets):
        inlines, crosslines = words.read(headers.long)
        headers.notes.append(words.note)
    else:
        inlines, crosslines = headers.numbering(offsets)
    keys, pair = position_keys(inlines, crosslines), words.starts if words else ()
    repeats = ranks(keys, live.astype(np.int8))
    if by_offset:
        headers.notes.append(f"The file holds gathers, with offsets at byte {offset_byte}.")
    elif repeats[live].any() and np.ptp(offsets[live]) == 0:
        offsets = repeats
        headers.notes.append(
            f"Positions have up to {repeats[live].max() + 1} traces and no offsets at byte"
            f" {offset_byte}, so `offset` counts them from 0; `offset_byte` names another byte."
        )
    elif repeats[live].any():
        headers.notes.append(
            f"The file holds gathers, with offsets or angles at byte {offset_byte}."
        )
    x, y = headers.coordinates(pair, keys, offsets, by_offset=by_offset)
    findings = Findings(
        line_bytes=pair,
        offset_kind=kind,
        holds_gathers=by_offset or bool(repeats[live].any()),
        angular_unit=headers.angular_unit,
        starts_by_lag=headers.starts_by_lag,
        doubtful_lag=headers.doubtful_lag,
    )
    lines = {"inlines": inlines, "crosslines": crosslines, "offsets": offsets}
    return lines | {"x": x, "y": y, "_findings": findings}
