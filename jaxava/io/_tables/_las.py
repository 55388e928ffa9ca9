"""LAS 1.2, 2.0 and 3.0.

The parser is our own, because lasio reshapes a section that has lost a value, which moves every
later value into the wrong curve.
"""

import re
from collections import Counter
from typing import NamedTuple

from jaxava._errors import InputError
from jaxava.io._tables._delimited import Row, split
from jaxava.io._tables._numbers import is_number
from jaxava.io._tables._table import Column, Table, key
from jaxava.io._tables._units import is_known, standard

Lines = list[tuple[int, str]]

_SECTION = re.compile(r"^[ \t]*~[ \t]*(v|w|c|log_)", re.IGNORECASE | re.MULTILINE)
_TITLES = {
    "version": r"v",
    "well": r"w",
    "parameters": r"p(?!\w*_(def|dat|par))|log_parameter",
    "curves": r"log_definition|c(?!o|\w*_(def|dat|par))|curve",
    "data": r"log_data|a(?!\w*_(def|dat|par))|ascii",
}
_SEPARATORS = {"COMMA": ",", "TAB": "\t"}


class _HeaderLine(NamedTuple):
    name: str = ""
    unit: str = ""
    value: str = ""
    description: str = ""


def is_las(text: str) -> bool:
    return _SECTION.search(text[:200_000]) is not None


def _sections(path: str, text: str) -> dict[str, Lines]:
    sections: dict[str, Lines] = {}
    current: Lines = []
    for number, line in enumerate(text.split("\n"), 1):
        start = line.lstrip()[:1]
        if start == "~":
            title = line.lstrip("~ \t").lower()
            kind = next((k for k, pattern in _TITLES.items() if re.match(pattern, title)), None)
            current = []
            if kind == "data" and kind in sections:
                raise InputError(
                    f"{path}: line {number} starts a second section of log data; save each run or"
                    " well as a file of its own"
                )
            if kind:
                sections.setdefault(kind, current)
        elif start and start != "#":
            current.append((number, line))
    return sections


def _header_line(line: str) -> _HeaderLine:
    """`MNEM.UNIT VALUE : DESCRIPTION`, parted at the first dot and the last colon."""
    line = line.strip()
    before, colon, after = line.partition(":")
    if "." not in before:
        return _HeaderLine(before.strip(), value=after.strip())
    body, _, description = line.rpartition(":") if colon else (line, "", "")
    if "." in body[1:]:
        body = body.removeprefix(".")
    # A mnemonic may be an abbreviation with dots of its own, as in "Cond..mS/m".
    dot = body.find("..") + 1 if re.match(r"\S+\.\.", body) else body.find(".")
    name, rest = body[:dot].strip(), body[dot + 1 :]
    unit = re.split(r"\s", rest, maxsplit=1)[0]
    value = rest.removeprefix(unit).strip()
    if unit.upper() == "1IN" and name.endswith("."):  # tenths of an inch
        name, unit = name.removesuffix("."), ".1in"
    return _HeaderLine(name, unit.rstrip("."), value, description.strip())


def _number(text: str) -> float | None:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def _well_name(item: _HeaderLine, version: float) -> str:
    """LAS 1.2 puts the name after the colon and later versions before it; files mix them up."""
    sides = [item.description, item.value] if version < 2 else [item.value, item.description]
    return next((side for side in sides if key(side) not in ("", "well", "wellname", "name")), "")


def _header_number(item: _HeaderLine, version: float) -> float | None:
    """LAS 1.2 puts most of a well's values after the colon."""
    number = _number(item.value)
    return _number(item.description) if number is None and version < 2 else number


def _separator(line: str, declared: str, width: int) -> str:
    """The declared separator, unless another parts a line of data better."""

    def fit(separator: str) -> int:
        cells = split(line, separator)
        return sum(map(is_number, cells)) if len(cells) == width else 0

    return max((_SEPARATORS.get(declared.upper(), " "), ",", ";", "\t"), key=fit)


def _run_on(cells: list[str]) -> list[str]:
    """Part values that overflowed their fixed width. Only a minus sign shows where one starts."""
    parts = [part for cell in cells for part in re.split(r"(?<=\d)(?=-\d*\.\d)", cell)]
    merged = re.compile(r"-?\d*\.\d+\.\d+")
    return [cell for part in parts for cell in (["", ""] if merged.fullmatch(part) else [part])]


def _records(path: str, rows: list[Row], width: int, wrapped: bool, notes: list[str]) -> list[Row]:
    """One row of `width` cells for each depth."""
    records: list[Row] = []
    repaired = []
    for row in rows:
        cells = row.cells
        if (wrapped or len(cells) < width) and (parts := _run_on(cells)) != cells:
            cells = parts
            repaired.append(row.line)
        if wrapped and records and len(records[-1].cells) < width:
            records[-1].cells.extend(cells)
        else:
            records.append(Row(row.line, cells))
    for record in records:
        if len(record.cells) < width or any(record.cells[width:]):
            cause = "the data do not match the ~Curve section"
            if record is records[-1] and len(record.cells) < width:
                cause = "the file is cut short" + (", or a value is lost above" if wrapped else "")
            raise InputError(
                f"{path}: line {record.line} has {len(record.cells)} values for {width} curves;"
                f" {cause}"
            )
    if repaired:
        notes.append(
            f"Values run together on {len(repaired)} lines, from line {repaired[0]}; those that"
            " cannot be parted are missing."
        )
    return records


def _check_end(path: str, text: str, records: list[Row], stop: str, notes: list[str]) -> None:
    ends = [_number(record.cells[0]) for record in (records[0], *records[-2:])]
    expected = _number(stop)
    if expected is None or None in ends:
        return
    first, before, last = (end or 0.0 for end in (ends[0], *ends[-2:]))
    if (expected - last) * (1 if last >= first else -1) <= 1.5 * abs(last - before):
        return
    decimals = [len(record.cells[-1].partition(".")[2]) for record in records[-20:]]
    if not text[-1].isspace() and decimals[-1] < min(decimals[:-1], default=0):
        raise InputError(f"{path}: the file is cut short in the middle of line {records[-1].line}")
    notes.append(f"The data end at {last:g} but STOP is {expected:g}: the file may be cut short.")


def parse_las(path: str, text: str) -> Table:
    sections = _sections(path, text)
    header: dict[str, _HeaderLine] = {}
    for kind in "version", "well", "parameters":
        for _, line in sections.get(kind, []):
            item = _header_line(line)
            header.setdefault(item.name.upper(), item)
    version, wrap, delimiter, null, well, start, stop = (
        header.get(name, _HeaderLine())
        for name in ("VERS", "WRAP", "DLM", "NULL", "WELL", "STRT", "STOP")
    )
    curves = [_header_line(line) for _, line in sections.get("curves", [])]
    if not curves:
        raise InputError(f"{path}: this LAS file has no ~Curve section to name its columns")
    if not (lines := sections.get("data")):
        raise InputError(f"{path}: this LAS file has a header but no data; it may be cut short")

    separator = _separator(lines[0][1], delimiter.value, len(curves))
    rows = [Row(number, split(line, separator)) for number, line in lines]
    names = [key(curve.name) for curve in curves]
    if len(rows) > 1 and key(rows[0].cells[0]) == names[0] and not is_number(rows[0].cells[0]):
        rows = rows[1:]
    notes: list[str] = []
    wrapped = wrap.value.upper().startswith("Y") or len(rows[0].cells) == 1 < len(curves)
    records = _records(path, rows, len(curves), wrapped, notes)
    _check_end(path, text, records, stop.value, notes)

    columns, seen, revision = [], Counter[str](), _number(version.value) or 2.0
    for index, curve in enumerate(curves):
        seen[curve.name] += 1
        name = curve.name or str(index + 1)
        name += f":{seen[curve.name]}" if seen[curve.name] > 1 else ""
        cells = [record.cells[index] for record in records]
        if separator != "," and "," in "".join(cells):  # LAS never groups thousands
            cells = [cell.replace(",", ".") if is_number(cell) else cell for cell in cells]
        # A unit is sometimes parted from its dot by a space, which puts it where the value goes.
        unit = curve.unit or (curve.value if is_known(curve.value) else "")
        unit = unit.strip("[]()") or (start.unit if index == 0 else "")
        columns.append(Column(name, unit, cells, curve.description))
    if len({standard(unit) for unit in (columns[0].unit, start.unit, stop.unit)} - {""}) > 1:
        notes.append(f"STRT or STOP has another unit than {columns[0].name}, whose own is used.")
    return Table(
        path,
        columns,
        [record.line for record in records],
        well=_well_name(well, revision),
        null=_number(null.value),
        decimal=".",
        is_las=True,
        header={
            name: (number, item.unit)
            for name, item in header.items()
            if (number := _header_number(item, revision)) is not None
        },
        notes=notes,
    )
