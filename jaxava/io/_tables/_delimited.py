"""Splitting text into rows of cells, whatever separates them."""

import csv
import io
import re
from typing import NamedTuple

from jaxava._errors import InputError
from jaxava.io._tables._numbers import is_number, is_word

_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|!|%|@|//)+[ \t]*")
_COMMA_DECIMAL = re.compile(r"\s*-?\d+,\d+([eE].\d+)?\s*")
_SPACED = re.compile(r'"([^"]*)"|(\S+)')
_SINGLE_QUOTED = re.compile(r"(?<![^\s,;|])'([^'\"]{1,200})'(?![^\s,;|])")
_NAME, _DEPTH = r"([^\W\d_][^\d\t\"]{0,80}?)", r"(-?\d+(?:\.\d+)?)"
_NAME_AND_NUMBER = [re.compile(rf" *{a} +{b} *") for a, b in [(_NAME, _DEPTH), (_DEPTH, _NAME)]]


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool = False


def split(line: str, separator: str) -> list[str]:
    """The cells of one line. The separator " " stands for any run of white space."""
    if "'" in line and '"' not in line:
        line = _SINGLE_QUOTED.sub(r'"\1"', line)
    if separator == " ":
        return [a or b for a, b in _SPACED.findall(line)] if '"' in line else line.split()
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader(io.StringIO(line), delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _is_spaced(line: str) -> bool:
    """Whether white space alone parts a line into several values."""
    cells = split(line, " ")
    return len(cells) > 1 and not any(map(is_word, cells))


def _separates(lines: list[str], separator: str) -> bool:
    def fits(line: str) -> bool:
        if separator == "," and _is_spaced(line):
            return False  # in "1,5 200,5" the commas are decimal marks
        cells = split(line, separator)
        merged = any(_is_spaced(cell) and not is_number(cell) for cell in cells)
        return len(cells) > 1 and any(map(is_number, cells)) and not merged

    return sum(map(fits, lines)) * 2 >= len(lines) > 0


def _separator(lines: list[str]) -> str:
    with_digits = [line for line in lines[:: len(lines) // 300 + 1] if re.search(r"\d", line)]
    sample = with_digits[len(with_digits) // 2 :]  # the first half may be a title
    separator = next((s for s in "\t;|," if _separates(sample, s)), " ")
    if separator == "," and all(map(_COMMA_DECIMAL.fullmatch, sample)):
        wholes = {line.partition(",")[0].strip(" -") for line in sample}
        if len(wholes) <= 2 < len(sample):
            return " "  # one column with decimal commas: depths or times would not repeat
    if separator == "\t":
        values = list(filter(_is_spaced, with_digits))
        tabbed, spaced = ({len(split(line, s)) for line in values} for s in "\t ")
        if len(tabbed) > 1 and len(spaced) == 1:
            return " "  # the tabs only align the columns
    return separator


def _join_quoted(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Put back together the cells that hold a line break, such as "Depth\\n(m)"."""
    joined, index = [], 0
    while index < len(lines):
        number, line = lines[index]
        if line.count('"') % 2 and re.search(r'(^|[,;\t|])"[^"]*$', line):
            ahead = [text for _, text in lines[index + 1 : index + 6]]
            end = next((n for n, text in enumerate(ahead, 1) if '"' in text), 0)
            if end:
                index += end
                lines[index] = (number, " ".join([line, *ahead[:end]]))
                continue
        joined.append((number, line))
        index += 1
    return joined


def _names_with_depths(lines: list[str]) -> re.Pattern[str] | None:
    """How to part a list such as "1250 Upper sand", in which only spaces part name and number."""
    for pattern in _NAME_AND_NUMBER:
        if len(lines) > 1 and all(map(pattern.fullmatch, lines)):
            return pattern
    return None


def split_rows(path: str, text: str, decimal: str | None) -> tuple[list[Row], str]:
    """The rows that are not blank, and the separator."""
    lines = _join_quoted([(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()])
    if not lines:
        raise InputError(f"{path}: the file is empty")
    if max(len(line) for _, line in lines) > 100_000:
        raise InputError(f"{path}: a line has over 100,000 characters, so this is not a table")
    marks = [_COMMENT.match(line) for _, line in lines]
    bare = [
        line[mark.end() :] if mark else line for (_, line), mark in zip(lines, marks, strict=True)
    ]
    body = [line for line, mark in zip(bare, marks, strict=True) if not mark]
    # A table that was cut from the header of a LAS file has a comment mark on every line.
    commented = not any(is_number(cell) for line in body for cell in re.split(r"[\s,;|\"]", line))
    separator = _separator(bare if commented else body)
    if separator == decimal and all(line.count(",") <= 1 for line in body):
        separator = " "
    listed = _names_with_depths(body) if separator == " " else None
    rows = []
    for (number, line), plain, mark in zip(lines, bare, marks, strict=True):
        is_comment = bool(mark) and not commented
        # "#" may head a column of row numbers.
        is_heading = is_comment and separator != " " and line.lstrip().startswith(f"#{separator}")
        cells = split(line if is_heading else plain, separator)
        if listed and (parts := listed.fullmatch(line)):
            cells = list(parts.groups())
        if any(cells):
            rows.append(Row(number, cells, is_comment))
    return rows, separator
