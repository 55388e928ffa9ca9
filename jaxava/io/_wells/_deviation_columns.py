"""Which column of a deviation survey plays which role, and its stations in order."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from jaxava.io._tables._numbers import Floats
from jaxava.io._tables._table import Column, Table, key
from jaxava.io._tables._units import ANGLE, LENGTH

_HEADINGS = {
    "md": "md measureddepth depthmd measdepth mdrt mdkb mdrkb mddf ahd mdmsl depth dept",
    "inclination": "inclination incl inc inclin dev devi deviation drift driftangle angle hdev",
    "azimuth": "azimgn azimgrid azimuthgrid gridazimuth azimuth azim azi az azm hazi azimtn"
    " azimtrue azimuthtrue direction",
    "tvd": "tvd trueverticaldepth verticaldepth tvdrt tvdkb tvdrkb tvdbrt",
    "tvdss": "tvdss tvdmsl sstvd subsea subseadepth z elevation",
    "east": "dx ew eastwest xoffset offsetx eoffset eastoffset offsetew ewoffset dispew deltax e",
    "north": "dy ns northsouth yoffset offsety noffset northoffset offsetns nsoffset dispns deltay"
    " n",
    "x": "x easting east utmx xutm utme utmew mapeasting xcoord xcoordinate",
    "y": "y northing north utmy yutm utmn utmns mapnorthing ycoord ycoordinate",
}
_Value = TypeVar("_Value")
DEVIATION_ROLES = (*_HEADINGS, "well")
_COMPASS = re.compile(r"([NSEW]?) *(\d[\d.,]*) *([NSEW]?)")
ANGLES = ("inclination", "azimuth")
_PAIRS = (ANGLES, ("east", "north"), ("x", "y"))


def recognised(table: Table) -> dict[str, Column]:
    """The role of each column that its heading, or else its values, give away."""
    if not table.has_headings:
        return _by_values(table)
    found = {}
    for role, names in _HEADINGS.items():
        matches = table.matches(names.split(), ANGLE if role in ANGLES else LENGTH)
        if role in ANGLES:  # whatever else was made of the word, misspelt or not
            start = "incl" if role == "inclination" else "azi"
            matches += [column for column in table.columns if key(column.name).startswith(start)]
        if matches:
            found[role] = matches[0]
    return found


def _by_values(table: Table) -> dict[str, Column]:
    if len(table.columns) not in (3, 4):
        return {}
    values = np.array([table.numbers(column) for column in table.columns])
    steps = np.diff(values)
    roles: tuple[str, ...] = ()
    if len(values) == 3 and np.all(steps[0] > 0) and np.all(np.abs(values[1:].T) <= [120, 360]):
        roles = ("md", *ANGLES)
    elif len(values) == 4 and np.all(np.abs(steps[:3]) <= steps[3] + 0.1) and steps[3].sum() > 50:
        roles = ("x", "y", "tvdss", "md")  # as OpendTect has it
    return dict(zip(roles, table.columns, strict=False))


def _paired(found: dict[str, _Value]) -> dict[str, _Value]:
    """Without the roles whose partner is missing."""
    lone = {role for pair in _PAIRS if not found.keys() >= set(pair) for role in pair}
    return {role: value for role, value in found.items() if role not in lone}


def find_columns(table: Table, chosen: Mapping[str, str]) -> dict[str, Column]:
    named = table.named_columns(chosen)
    found = {} if named and not table.has_headings else recognised(table)
    found = {r: c for r, c in found.items() if r not in chosen and c not in named.values()} | named
    found = _paired(found)
    if "md" not in found or not found.keys() & {"inclination", "tvd", "tvdss"}:
        raise table.refusal(
            "a deviation survey needs a measured depth, and inclination and azimuth or a vertical"
            f" depth; {table.headings()}; set `columns` to headings or numbers, such as md = 1,"
            " inclination = 2, azimuth = 3"
        )
    taken = ", ".join(f"{role} is {table.label(column)}" for role, column in found.items())
    table.notes.append(f"The {taken}.")
    return found


def _signed(column: Column) -> Column:
    """Reports write offsets as "12.5 W" or "S 3.1"."""
    matches = [_COMPASS.fullmatch(cell) for cell in column.cells]
    cells = [
        "-" * ((m[1] or m[3]) in "SW") + m[2] if m and bool(m[1]) != bool(m[3]) else cell
        for m, cell in zip(matches, column.cells, strict=True)
    ]
    return replace(column, cells=cells)


def stations(table: Table, columns: Mapping[str, Column]) -> tuple[dict[str, Floats], list[int]]:
    """The columns in order of measured depth, without gaps or repeats, and their lines."""
    values = {role: table.without_nulls(_signed(column)) for role, column in columns.items()}
    values["md"][np.abs(values["md"]) < 1e-3] = 0  # zero but for rounding
    if "azimuth" in values:  # a vertical hole has none
        values["azimuth"][np.isnan(values["azimuth"]) & (values["inclination"] == 0)] = 0
    values = _paired({r: v for r, v in values.items() if r == "md" or np.isfinite(v).any()})
    rows = np.flatnonzero(np.isfinite(list(values.values())).all(axis=0))
    steps = np.diff(values["md"][rows])
    if np.any(steps > 0) and np.any(steps < 0):
        turn = int(rows[np.argmax(steps * np.median(steps) < 0) + 1])
        raise table.refusal(
            f"the measured depth turns back at line {table.lines[turn]}; correct"
            " it, or set `columns.well` if the file holds several wells"
        )
    rows = rows[np.unique(values["md"][rows], return_index=True)[1]]
    if not rows.size or values["md"][rows[0]] < 0 or values["md"][rows[-1]] <= 0:
        raise table.refusal("no stations have a positive measured depth and a position")
    if left_out := len(table.lines) - rows.size:
        table.notes.append(f"{left_out} stations with a gap or a repeated depth were left out.")
    return {role: v[rows] for role, v in values.items()}, [table.lines[int(n)] for n in rows]
