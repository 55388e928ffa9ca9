"""Regular grids in X and Y: IRAP classic, as text or binary, ZMAP+ and CPS-3."""

import re
import struct
from dataclasses import replace

import numpy as np

from jaxava._errors import InputError
from jaxava.io._horizons._picks import Picks, check_last_value
from jaxava.io._tables._numbers import Floats, UnreadableCell, to_floats

IRAP_NULL = 9999900.0

_IRAP_BINARY = struct.pack(">2i", 32, -996)
_IRAP = re.compile(r"\s*-996\s+\d+\s+\S+\s+\S+[ \t]*\n")
_ZMAP = re.compile(r"^[ \t]*@[^\n]*,\s*GRID\s*,[^\n]*\n([^@]*)@", re.IGNORECASE | re.MULTILINE)
_CPS = re.compile(r"^FSASCI\b", re.MULTILINE)
_REMARK = re.compile(r"^[ \t]*(!|#|\+ |->|FS[A-Z]{4}).*", re.MULTILINE)


def is_binary_grid(head: bytes) -> bool:
    return head.startswith(_IRAP_BINARY)


def is_text_grid(text: str) -> bool:
    head = text[:20_000]
    return bool(_IRAP.match(head) or _ZMAP.search(head) or _CPS.search(head))


def text_grid(path: str, text: str) -> Picks:
    check_last_value(path, text)
    if _IRAP.match(text):
        numbers = _numbers(path, text.split())
        if numbers.size < 19:
            raise InputError(f"{path}: this IRAP grid is cut short in its header")
        return _irap(path, numbers[1:12], numbers[19:])
    picks = _zmap(path, text) if _ZMAP.search(text[:20_000]) else _cps(path, text)
    remarks = (remark[0].lstrip(" \t->") for remark in _REMARK.finditer(text[:20_000]))
    return replace(picks, titles="\n".join(remarks))


def _numbers(path: str, cells: list[str]) -> Floats:
    try:
        return to_floats([cell.replace(",", ".") for cell in cells], ".")
    except UnreadableCell as error:
        raise InputError(f"{path}: in this grid, {error}") from None


def _shape(path: str, columns: float, rows: float, count: int) -> tuple[int, int]:
    if not (columns >= 1 and rows >= 1 and columns % 1 == rows % 1 == 0):
        raise InputError(f"{path}: the grid's header is damaged: {columns:g} by {rows:g} nodes")
    if columns * rows != count:
        raise InputError(
            f"{path}: the header declares {columns:g} by {rows:g} nodes, and {count} values follow;"
            " the file is cut short or damaged"
        )
    return int(columns), int(rows)


def _picks(values: Floats, origin: Floats, steps: Floats, null: float, note: str) -> Picks:
    """`values` is [column, row], and `steps` has X and Y of a step along each of the two."""
    nodes = np.indices(values.shape, float).reshape(2, -1).T
    return Picks(values.ravel(), None, origin + nodes @ steps, nodes, null=null, notes=[note])


def _irap(path: str, header: Floats, values: Floats) -> Picks:
    """X runs fastest. The grid is turned anticlockwise about a pivot, usually its origin."""
    rows, dx, dy, x, _, y, _, columns, degrees, *pivot = header
    shape = _shape(path, columns, rows, values.size)
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turn = np.array([[cos, sin], [-sin, cos]])
    centre = np.array(pivot if any(pivot) else [x, y])
    origin = centre + (np.array([x, y]) - centre) @ turn
    note = f"The file is an IRAP grid of {shape[0]} by {shape[1]} nodes, turned by {degrees:.4g}°."
    values = np.where(values >= IRAP_NULL, np.nan, values).reshape(shape, order="F")
    return _picks(values, origin, np.array([[dx], [dy]]) * turn, IRAP_NULL, note)


def binary_grid(path: str, data: bytes) -> Picks:
    """Big-endian Fortran records: three of header, and then the values."""
    records, start = [], 0
    while start < len(data):
        size = int.from_bytes(data[start : start + 4], "big")
        if size % 4 or data[start + 4 + size : start + 8 + size] != data[start : start + 4]:
            raise InputError(f"{path}: this IRAP grid is cut short or damaged at byte {start}")
        records.append(data[start + 4 : start + 4 + size])
        start += size + 8
    if len(records) < 4 or len(records[1]) != 16:
        raise InputError(f"{path}: this IRAP grid is cut short or damaged in its header")
    _, rows, *limits, dx, dy = struct.unpack(">2i6f", records[0])
    header = np.array([rows, dx, dy, *limits, *struct.unpack(">i3f", records[1])])
    with np.errstate(invalid="ignore"):
        return _irap(path, header, np.frombuffer(b"".join(records[3:]), ">f4").astype(float))


def _from_top_left(
    path: str, kind: str, size: Floats, limits: Floats, values: Floats, null: float
) -> Picks:
    """Each column runs from north to south, and the columns from west to east."""
    shape = _shape(path, size[1], size[0], values.size)
    left, right, bottom, top = limits
    steps = np.diag([right - left, bottom - top]) / np.maximum(np.array(shape) - 1, 1)
    note = f"The file is a {kind} grid of {shape[0]} by {shape[1]} nodes."
    return _picks(values.reshape(shape), np.array([left, top]), steps, null, note)


def _zmap(path: str, text: str) -> Picks:
    match = _ZMAP.search(text)
    assert match is not None
    lines = [line.split(",") for line in _REMARK.sub("", match[1]).split("\n") if line.strip()]
    if len(lines) < 2 or len(lines[0]) < 5 or len(lines[1]) < 6:
        raise InputError(f"{path}: the header of this ZMAP+ grid is damaged")
    width, null, null_text, decimals, first = (cell.strip() for cell in lines[0][:5])
    extent = _numbers(path, [cell.strip() for cell in lines[1][:6]])
    body = _REMARK.sub("", text[match.end() :].partition("\n")[2])
    cells = body.split()
    if len(cells) < extent[0] * extent[1] and width.isdecimal() and int(width):
        # Values that fill their fields run together.
        skip = int(first) - 1 if first.isdecimal() else 0
        fields = re.compile(f".{{1,{min(int(width), 99)}}}")
        cells = [
            c.strip() for line in body.split("\n") for c in fields.findall(line[skip:].rstrip())
        ]
    values = _numbers(path, cells)
    missing = _numbers(path, [null or null_text])[0]
    if not re.search("[.,eE]", body) and decimals.isdecimal():  # the point may be left implied
        values = np.where(values == missing, np.nan, values / 10 ** min(int(decimals), 30))
    return _from_top_left(path, "ZMAP+", extent[:2], extent[2:], values, missing)


def _cps(path: str, text: str) -> Picks:
    header = {
        line[0]: line[1:] for line in map(str.split, re.findall(r"^FS.*", text, re.MULTILINE))
    }
    if any(len(header.get(k, [])) < n for k, n in (("FSASCI", 5), ("FSLIMI", 4), ("FSNROW", 2))):
        raise InputError(f"{path}: this CPS-3 file lacks FSLIMI or FSNROW; export it as a grid")
    size, limits = _numbers(path, header["FSNROW"][:2]), _numbers(path, header["FSLIMI"][:4])
    values = _numbers(path, _REMARK.sub("", text).split())
    null = _numbers(path, header["FSASCI"][4:5])[0]
    return _from_top_left(path, "CPS-3", size, limits, values, null)
