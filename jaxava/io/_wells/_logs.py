"""Well logs."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxava._errors import InputError
from jaxava.io._tables._load import load_table
from jaxava.io._tables._numbers import Floats, is_number, is_word
from jaxava.io._tables._table import Column, Table, by_role, key
from jaxava.io._tables._text import FilePath, listing
from jaxava.io._wells import _curve_names, _curves
from jaxava.io._wells._dlis import is_dlis, read_dlis

_GROUP = re.compile(r"facies|lith|^lfc|class|rocktype|fluid|zone|formation")


@dataclass(frozen=True, eq=False)
class WellLog:
    """The curves of one well, all on `depth` (m, strictly rising), with NaN for no value.

    `vp`, `vs` (m/s) and `rho` (kg/m³) are None where the file has no such curve. `notes` says
    which curves and units were taken.
    """

    name: str
    depth: Floats = field(repr=False)
    vp: Floats | None = field(repr=False)
    vs: Floats | None = field(repr=False)
    rho: Floats | None = field(repr=False)
    notes: tuple[str, ...]
    _path: str = field(repr=False)
    # A string is the refusal of a curve that could not be read, kept until somebody asks for it.
    _curves: Mapping[str, NDArray[Any] | str] = field(repr=False)
    _fractions: Mapping[str, Floats | str] = field(repr=False)

    @property
    def mnemonics(self) -> tuple[str, ...]:
        """The names of all the curves, in the order of the file."""
        return tuple(self._curves)

    def curve(self, name: str) -> NDArray[Any]:
        """Any curve in the file's own unit, whatever the case of its name.

        A curve of words, such as facies names, is an array of strings with "" for no value.
        """
        for same in (str, str.casefold, key, lambda text: key(text.partition("(")[0])):
            for mnemonic, values in self._curves.items():
                if same(mnemonic) == same(name):
                    return _unless_refused(values)
        raise InputError(
            f'{self._path}: there is no curve "{name}"; the file has {listing(self._curves)}'
        )

    def fraction(self, role: str) -> Floats:
        """The curve for "porosity", "sw" or "vsh", in 0..1."""
        if role not in _curve_names.FRACTIONS:
            raise InputError(f'"{role}" is not a fraction; use {listing(_curve_names.FRACTIONS)}')
        if role not in self._fractions:
            raise InputError(
                f"{self._path}: no curve was recognised as {role}; set `curves.{role}` to one of"
                f" {listing(self._curves)}"
            )
        return _unless_refused(self._fractions[role])

    def check_velocities(
        self, top: float = -np.inf, base: float = np.inf, *, tolerance: float = 0.2
    ) -> NDArray[np.bool_]:
        """Mark the samples from `top` to `base` (m) where Vs is not below Vp.

        A few are ordinary in real logs. The log is refused if they are more than `tolerance` of
        the samples in the range that have both curves. The result has the shape of `depth`.
        """
        if self.vp is None or self.vs is None:
            return np.zeros(self.depth.shape, bool)
        both = (self.depth >= top) & (self.depth <= base) & np.isfinite(self.vp + self.vs)
        bad = both & (self.vs >= self.vp)
        if bad.sum() > tolerance * both.sum():
            first, last = self.depth[bad][[0, -1]]
            raise InputError(
                f"{self._path}: Vs is above Vp in {bad.sum()} of {both.sum()} samples, from"
                f" {first:g} to {last:g} m; if the curves are swapped or a unit is wrong, set"
                " `curves.vp` and `curves.vs`, or `units`"
            )
        return bad


def _unless_refused(values: NDArray[Any] | str) -> NDArray[Any]:
    if isinstance(values, str):
        raise InputError(values)
    return values


def _as_logged(table: Table, column: Column, rows: NDArray[np.intp]) -> NDArray[Any] | str:
    try:
        return table.without_nulls(column)[rows]
    except InputError as refusal:
        words = sum(map(is_word, column.cells))
        numbers = {cell for cell in column.cells if is_number(cell)}
        nulls = {cell for cell in numbers if cell.startswith("-99")}
        if words < sum(cell in numbers and cell not in nulls for cell in column.cells) / 20:
            return str(refusal)  # a slip in a curve of numbers, not a curve of words
        gaps = nulls | {"NaN", "nan", "NULL", "null", "NA", "N/A", "#N/A", "-"}
        return np.array(["" if cell in gaps else cell for cell in column.cells])[rows]


def _is_grouped(table: Table, depth: Floats, rows: NDArray[np.intp], is_one_well: bool) -> bool:
    """Whether the depth starts again because one well's rows are sorted by facies or the like."""
    if np.unique(depth[rows]).size < 0.98 * rows.size:
        return False
    steps = np.diff(depth[rows])
    restarts = np.flatnonzero(steps * np.median(steps) < 0)
    labels = [column.cells for column in table.columns if _GROUP.search(key(column.name))]
    changing = (all(c[rows[n]] != c[rows[n + 1]] for n in restarts) for c in labels)
    return is_one_well or any(changing)


def _rising(table: Table, depth: Floats, is_one_well: bool) -> NDArray[np.intp]:
    """The rows that put the depths in strictly rising order."""
    rows = np.flatnonzero(np.isfinite(depth))
    if missing := depth.size - rows.size:
        table.notes.append(f"{missing} rows without a depth were left out.")
    steps = np.diff(depth[rows])
    if np.sum(steps < 0) > np.sum(steps > 0):
        table.notes.append("Depth falls down the file, so the rows were reversed.")
        steps = -steps
    if np.any(steps < 0):
        # Splices overlap a little and shuffled rows jump all the time; a new well jumps once.
        restarts = -steps.min() > 0.3 * np.ptp(depth[rows]) and np.mean(steps < 0) < 0.2
        if restarts and not _is_grouped(table, depth, rows, is_one_well):
            raise table.refusal(
                f"the depth starts again at line {table.lines[rows[steps.argmin() + 1]]}; if the"
                " file holds several wells, set `curves.well` to the column that names them"
            )
        table.notes.append("The rows were out of order and were sorted by depth.")
    _, first = np.unique(depth[rows], return_index=True)
    if repeats := rows.size - first.size:
        table.notes.append(f"{repeats} rows that repeat a depth were left out.")
    return rows[first]


def read_log(
    path: FilePath,
    *,
    curves: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    well: str | None = None,
    frame: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> WellLog:
    """Read a well log from LAS 1.2 to 3.0, DLIS, a text table or an .xlsx workbook.

    Args:
        curves: For the roles "depth", "vp", "vs", "rho", "porosity", "sw", "vsh" and "well", a
            mnemonic or a column number counted from 1; "" leaves a role out. Others are found by
            their customary names, or by description and unit. Vp and Vs may be velocities or
            slownesses.
        units: For the same roles, a unit that replaces the file's, such as "us/ft".
        well: One of several wells in a table.
        frame: One of several frames in a DLIS file.
        sheet: One of several sheets in a workbook.
        decimal: "." or ",", where the numbers leave it open.
        encoding: The code page of text that is neither Unicode nor Windows-1252.
    """
    names = by_role(os.fspath(path), curves, (*_curve_names.ROLES, "well"), "curves")
    if not isinstance(path, Table) and is_dlis(path):
        path = read_dlis(path, frame, names)
    table = load_table(path, sheet=sheet, decimal=decimal, encoding=encoding)
    if frame is not None and not is_dlis(table):
        raise table.refusal("`frame` is for DLIS files, which this is not; leave it out")
    units = by_role(table.path, units, _curve_names.ROLES, "units")
    table = table.one_well(well, names.get("well"), "curves.well")
    found = {role: _curve_names.find(table, role, names) for role in _curve_names.ROLES}
    columns = {role: column for role, column in found.items() if column is not None}
    if "depth" not in columns:
        if not table.has_headings:
            raise table.refusal(
                f"this is not a LAS file, and its {len(table.columns)} columns have no headings;"
                " if it is a log, number them in `curves`, such as depth = 1, vp = 2"
            )
        raise table.refusal(f"no depth was recognised; {table.headings()}; set `curves.depth`")
    depth = _curves.depth(table, columns["depth"], units)
    rows = _rising(table, depth, is_one_well=bool(table.well) and not table.is_las)
    _curve_names.note_unused(table, columns, names)
    elastic = {r: values[rows] for r, values in _curves.elastic(table, columns, units).items()}
    fractions: dict[str, Floats | str] = {}
    for role in (role for role in _curve_names.FRACTIONS if role in columns):
        try:
            fractions[role] = _curves.fraction(table, columns[role], role, units)[rows]
        except InputError as refusal:
            if role in names or role in units:
                raise
            fractions[role] = str(refusal)
    logged: dict[str, NDArray[Any] | str] = {}
    for index, column in enumerate(table.columns, 1):
        name = f"{column.name}:{index}" if column.name in logged else column.name
        logged[name] = _as_logged(table, column, rows)
    log = WellLog(
        table.well or Path(table.path).stem,
        depth[rows],
        elastic.get("vp"),
        elastic.get("vs"),
        elastic.get("rho"),
        tuple(table.notes),
        table.path,
        logged,
        fractions,
    )
    log.check_velocities(tolerance=0.5)
    return log
