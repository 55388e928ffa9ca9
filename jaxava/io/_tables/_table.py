"""Named columns of text: what every log, checkshot and wavelet file is first read into."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from jaxava._errors import InputError
from jaxava.io._tables._numbers import (
    Floats,
    NumberCells,
    UnreadableCell,
    decimal_mark,
    is_null,
    to_floats,
)
from jaxava.io._tables._text import listing
from jaxava.io._tables._units import from_suffix, standard

WELL_HEADINGS = ("well", "wellname", "wellbore", "wellborename", "wellid", "uwi", "borehole")


def key(name: str) -> str:
    """A heading without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    unit: str
    cells: Sequence[str]
    description: str = ""


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length. Those of a file without headings are named "1", "2" and so on.

    A table can stand for its path, so that a file which was loaded to find its kind can be given
    to that kind's reader and is not parsed again.
    """

    path: str
    columns: Sequence[Column]
    lines: Sequence[int]  # of the file, for each row
    preamble: str = ""  # every line above the data
    titles: str = ""  # the same, without the headings and their units
    well: str = ""
    null: float | None = None
    decimal: str | None = None  # where the user or the format fixes it
    is_las: bool = False  # or DLIS: the first column is the index, and there is a `header`
    header: Mapping[str, tuple[float, str]] = field(default_factory=dict)  # of LAS, with units
    notes: list[str] = field(default_factory=list)

    def __fspath__(self) -> str:
        return self.path

    @property
    def has_headings(self) -> bool:
        return not all(column.name.isdigit() for column in self.columns)

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}")

    def headings(self) -> str:
        if not self.has_headings:
            return f"the file has {len(self.columns)} columns and no headings"
        return f"the file has {listing(column.name for column in self.columns)}"

    def label(self, column: Column) -> str:
        """What a note calls a column."""
        return column.name if self.has_headings else f"column {column.name}"

    def named(self, name: str | int, option: str) -> Column:
        """The column that the user chose, by heading or by position counted from 1."""
        text = str(name).strip()
        for same in (str, str.casefold, key):
            for column in self.columns:
                if same(text) in (same(column.name), same(f"{column.name} ({column.unit})")):
                    return column
        if text.isdecimal() and 1 <= int(text) <= len(self.columns):
            return self.columns[int(text) - 1]
        raise self.refusal(f'`{option}` names "{name}", but {self.headings()}')

    def named_columns(self, chosen: Mapping[str, str]) -> dict[str, Column]:
        """The user's `columns` by role, without the roles that "" leaves out."""
        return {role: self.named(name, f"columns.{role}") for role, name in chosen.items() if name}

    def matches(self, names: Iterable[str], units: Mapping[str, float]) -> list[Column]:
        """The columns with one of these keys, in their order. A heading may end in a unit."""
        found: dict[str, list[Column]] = {}
        for column in self.columns:
            found.setdefault(key(column.name.partition(":")[0]), []).append(column)
            if split := _split_unit(column, units):
                found.setdefault(key(split[0]), []).append(column)
        return [column for name in names for column in found.get(name, [])]

    @cached_property
    def _decimal(self) -> str | None:
        step = len(self.lines) // 500 + 1
        return decimal_mark(cell for column in self.columns for cell in column.cells[::step])

    def numbers(self, column: Column) -> Floats:
        if isinstance(column.cells, NumberCells):
            return column.cells.numbers()
        decimal = self.decimal or self._decimal
        if decimal is None and not any("," in cell for cell in column.cells):
            decimal = "."
        try:
            return to_floats(column.cells, decimal)
        except UnreadableCell as error:
            raise self.refusal(f"line {self.lines[error.row]}, {column.name}: {error}") from None

    def without_nulls(self, column: Column) -> Floats:
        values = self.numbers(column)
        return np.where(is_null(values, self.null), np.nan, values)

    def wells(self, heading: str | int | None, option: str) -> dict[str, list[int]]:
        """The rows of each well; empty if no column names wells."""
        columns = [self.named(heading, option)] if heading else self.matches(WELL_HEADINGS, {})
        rows: dict[str, list[int]] = {}
        if columns and any(columns[0].cells):
            name = next(filter(None, columns[0].cells))
            for row, cell in enumerate(columns[0].cells):
                # Merged cells name a well on its first row alone.
                name = " ".join(cell.split()) or name
                rows.setdefault(name, []).append(row)
        return rows

    def one_well(self, well: str | None, heading: str | int | None, option: str) -> "Table":
        wells = self.wells(heading, option)
        if not wells:
            return self
        names = list(wells)
        if well is not None:
            wanted = " ".join(str(well).split())
            loosely = [name for name in wells if name.casefold() == wanted.casefold()]
            names = [wanted] if wanted in wells else loosely
        if len(names) != 1:
            cause = f"holds {len(wells)} wells" if well is None else f'has no well "{well}"'
            raise self.refusal(f"the table {cause}; set `well` to one of {listing(wells)}")
        return self.of_well(names[0], wells[names[0]])

    def of_well(self, name: str, rows: Sequence[int]) -> "Table":
        return replace(
            self,
            columns=[replace(c, cells=[c.cells[row] for row in rows]) for c in self.columns],
            lines=[self.lines[row] for row in rows],
            well=name,
            notes=list(self.notes),
        )


def _split_unit(column: Column, units: Mapping[str, float]) -> tuple[str, str] | None:
    for gap in re.finditer(r"[\s_.,]+(in )?", column.name):
        if unit := from_suffix(column.name[gap.end() :], units):
            return column.name[: gap.start()], unit
    return None


def stated_unit(column: Column, units: Mapping[str, float]) -> str:
    """The unit that the file gives a column, which need not be among `units`; empty for none."""
    split = _split_unit(column, units)
    return standard(column.unit) or (split[1] if split else "")


def chosen_unit(table: Table, unit: str, units: Mapping[str, float], option: str) -> str:
    """The standard spelling of a unit that the user set."""
    if standard(str(unit)) not in units:
        raise table.refusal(f'`{option}` is "{unit}"; use one of {listing(units)}')
    return standard(unit)


def by_role(
    path: object, mapping: Mapping[str, str | int] | None, roles: Sequence[str], option: str
) -> dict[str, str]:
    """An option that maps roles to headings or units, checked for misspelt roles."""
    if not isinstance(mapping, Mapping | None):
        raise InputError(f"{path}: `{option}` must be a table with keys among {listing(roles)}")
    for role in mapping or {}:
        if role not in roles:
            raise InputError(f'{path}: `{option}` has the key "{role}"; use {listing(roles)}')
    return {role: str(value) for role, value in (mapping or {}).items() if value is not None}
