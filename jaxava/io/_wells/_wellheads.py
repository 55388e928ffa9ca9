"""Tables that give each well's position and datum in one row."""

from typing import NamedTuple

import numpy as np

from jaxava.io._tables._numbers import is_null
from jaxava.io._tables._table import Column, Table, stated_unit
from jaxava.io._tables._units import LENGTH, standard

_HEADINGS = {
    "name": "well wellname wellbore wellborename name uwi wellid",
    "x": "x surfacex wellheadx easting east utmx utmew xcoord xcoordinate",
    "y": "y surfacey wellheady northing north utmy utmns ycoord ycoordinate",
    "elevation": "kb rkb ekb kbelevation kellybushing dfe df rte rt datum welldatumvalue"
    " datumelevation elevation",
}


class Wellhead(NamedTuple):
    """In metres; `elevation` is that of the datum of measured depths above sea level."""

    x: float | None
    y: float | None
    elevation: float | None


def _columns(table: Table) -> dict[str, Column]:
    found = {role: table.matches(names.split(), LENGTH) for role, names in _HEADINGS.items()}
    return {role: columns[0] for role, columns in found.items() if columns}


def lists_wellheads(table: Table) -> bool:
    columns = _columns(table)
    placed = columns.keys() >= {"name", "x", "y"}
    return placed and len(set(columns["name"].cells)) == len(table.lines)


def wellheads_from_table(table: Table) -> dict[str, Wellhead]:
    if not lists_wellheads(table):
        raise table.refusal(f"wellheads need one row each, with name, X and Y; {table.headings()}")
    columns = _columns(table)
    values = np.full((len(Wellhead._fields), len(table.lines)), np.nan)
    for row, role in zip(values, Wellhead._fields, strict=True):
        if (column := columns.get(role)) is None:
            continue
        unit = stated_unit(column, LENGTH)
        numbers = table.numbers(column)
        row[:] = np.where(is_null(numbers, None), np.nan, numbers) * LENGTH.get(unit, 1.0)
        how = f"in {unit}" if unit in LENGTH else "assumed to be in m"
        table.notes.append(f"The {role} is {column.name}, {how}.")
    return {
        " ".join(name.split()): Wellhead(
            *(None if np.isnan(value) else float(value) for value in head)
        )
        for name, head in zip(columns["name"].cells, values.T, strict=True)
    }


def las_wellhead(table: Table) -> Wellhead:
    """As far as the header of a LAS file gives it. Zero is what programs write for "unknown"."""

    def first(*names: str) -> float | None:
        for value, unit in (table.header[name] for name in names if name in table.header):
            scale = LENGTH.get(standard(unit or table.columns[0].unit) or "m")
            if scale and value and np.isfinite(value) and not is_null(np.array(value), table.null):
                return value * scale
        return None

    x, y = first("X", "XCOORD", "XWELL"), first("Y", "YCOORD", "YWELL")
    if x is None or y is None:
        x = y = None
    return Wellhead(x, y, first("EREF", "EKB", "EDF"))
