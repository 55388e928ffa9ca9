"""Numbers as people spell them: decimal commas, grouped thousands and words for "no value"."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

_BLANK = re.compile(
    r"|[-–—.*?]+|\(?(null|none)\)?|[-+]?(nan|inf|infinity)|n[./]?a\.?|<na>|nd|nil|err|missing"
    r"|undef(ined)?|\\n|#[a-z/0]+[!?]?|#+|-?1\.#\w+"
    r"|absent|eroded|not (present|reached|penetrated)|nde",
    re.IGNORECASE,
)
_NUMBER = re.compile(
    r"[-+]?(\d+(\.\d*|,\d+)?|[.,]\d+"
    r"|[1-9]\d{0,2}((,\d{3})+(\.\d*)?|(\.\d{3})+(,\d*)?|([ ']\d{3})+([.,]\d*)?))"
    r"([ed][-+]?\d+)?( ?(?P<unit>%|m|ft|ms|s))?",
    re.IGNORECASE | re.ASCII,
)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2019", "--'")
_NULLS = (-999.25, -999.0, -999.99, -999.9, -9999.0, -9999.25, -9999.99, -99999.0, -999999.0)


def _plain(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHY)
    return cell.removeprefix("'")  # how a spreadsheet keeps a number as text


def is_blank(cell: str) -> bool:
    return _BLANK.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(_plain(cell)) is not None


def is_word(cell: str) -> bool:
    return not (is_number(cell) or is_blank(cell))


def unit_of(cell: str) -> str:
    """The unit that follows a number, as in "507.1m"; empty for none."""
    match = _NUMBER.fullmatch(_plain(cell))
    return (match["unit"] or "").lower() if match else ""


def _digits(cell: str) -> str:
    return _plain(cell).lower().removesuffix(unit_of(cell)).rstrip()


def _mark(cell: str) -> str | None:
    """The decimal mark that a number proves; 1,234 and 1.234 prove neither."""
    marks = [character for character in cell if character in ".,"]
    if not marks or _EITHER.fullmatch(cell):
        return None
    if marks.count(marks[-1]) > 1:
        return "," if marks[-1] == "." else "."
    return marks[-1]


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of some cells, or None if they leave it open or disagree."""
    numbers = [_digits(cell) for cell in set(cells) if is_number(cell)]
    if not any("," in cell for cell in numbers):
        return "."
    marks = {_mark(cell) for cell in numbers} - {None}
    return marks.pop() if len(marks) == 1 else None


class UnreadableCell(Exception):
    """A cell is a word, or a number that could be read in two ways."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


def _convert(cell: str, decimal: str | None, row: int) -> float:
    if is_blank(cell):
        return np.nan
    if not is_number(cell):
        raise UnreadableCell(row, f'"{cell[:40]}" is not a number; correct it or leave it empty')
    cell = _digits(cell)
    if decimal is None and _EITHER.fullmatch(cell):
        raise UnreadableCell(
            row, f'"{cell}" may hold a decimal mark or group thousands; set `decimal` to "." or ","'
        )
    mark = _mark(cell) or decimal or "."
    grouping = " '," if mark == "." else " '."
    return float(cell.translate(str.maketrans(mark + "d", ".e", grouping)))


def to_floats(cells: Sequence[str], decimal: str | None) -> Floats:
    """Cells as numbers, NaN where blank. `decimal` settles those that could go either way."""
    values = None
    if decimal == "." and "_" not in "".join(cells):
        with suppress(ValueError):
            values = np.array([cell or "nan" for cell in cells], dtype=float)
    if values is None:
        values = np.array([_convert(cell, decimal, row) for row, cell in enumerate(cells)], float)
        units = {unit_of(cell): row for row, cell in enumerate(cells) if cell[-1:].isalpha()}
        units.pop("", None)
        if len(units) > 1:
            cause = f"the column mixes {' and '.join(units)}; convert it to one unit"
            raise UnreadableCell(min(units.values()), cause)
    return _bounded(values)


class NumberCells(Sequence[str]):
    """The cells of a column that a binary file holds as numbers, spelt only when asked for."""

    def __init__(self, values: NDArray[Any]) -> None:
        self._values = values

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, rows: Any) -> Any:
        values = self._values[rows]
        return NumberCells(values) if isinstance(rows, slice) else str(values)

    def numbers(self) -> Floats:
        with np.errstate(invalid="ignore"):  # any bits may stand where a value is absent
            return _bounded(self._values.astype(float))


def _bounded(values: Floats) -> Floats:
    return np.where(np.isfinite(values), np.clip(values, -1e30, 1e30), np.nan)


def is_null(values: Floats, declared: float | None) -> NDArray[np.bool_]:
    """Where values are the file's null, or one of the customary ones."""
    nulls = _NULLS if declared is None else (*_NULLS, declared)
    # Nulls that passed through single precision are a little off.
    near = [np.abs(values - null) <= 1e-7 * abs(null) for null in nulls]
    return np.any(near, axis=0) | (np.abs(values) >= 1e29)
