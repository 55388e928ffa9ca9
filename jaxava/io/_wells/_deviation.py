"""Deviation surveys."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from jaxava.io._statements import find_unit, stated_well
from jaxava.io._tables._load import load_table
from jaxava.io._tables._numbers import Floats
from jaxava.io._tables._table import Column, Table, by_role, chosen_unit, key, stated_unit
from jaxava.io._tables._text import FilePath
from jaxava.io._tables._units import ANGLE
from jaxava.io._wells._deviation_columns import ANGLES, DEVIATION_ROLES, find_columns, stations
from jaxava.io._wells._deviation_places import offsets_from_head, to_metres


@dataclass(frozen=True, eq=False)
class Deviation:
    """A well's path at its stations, in metres, from a measured depth `md` of zero.

    `tvd` is the vertical depth below the datum of `md`; `east` and `north` are offsets from the
    wellhead. The wellhead's `x` and `y`, and the `elevation` of the datum above sea level, are
    None where the file does not give them.
    """

    well: str
    md: Floats = field(repr=False)
    tvd: Floats = field(repr=False)
    east: Floats = field(repr=False)
    north: Floats = field(repr=False)
    x: float | None
    y: float | None
    elevation: float | None
    notes: tuple[str, ...]
    _directions: Floats | None = field(default=None, repr=False)

    def at(self, md: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """`tvd`, `east` and `north` at any measured depths. The path runs straight on at its ends.

        Between stations it follows arcs if it was computed from angles, and otherwise chords.
        """
        md = np.asarray(md, float)
        points = np.column_stack([self.tvd, self.east, self.north])
        leg = np.clip(np.searchsorted(self.md, md.ravel()) - 1, 0, self.md.size - 2)
        length = np.diff(self.md)[leg, None]
        along = md.reshape(-1, 1) - self.md[leg, None]
        if self._directions is None:
            result = points[leg] + np.diff(points, axis=0)[leg] * along / length
        else:
            start, end = self._directions[leg], self._directions[leg + 1]
            share = np.clip(along / length, 0, 1)
            turn = _angle(start, end)
            here = (1 - share) * np.sinc((1 - share) * turn / np.pi) * start
            here = (here + share * np.sinc(share * turn / np.pi) * end) / np.sinc(turn / np.pi)
            result = points[leg] + _arc(start, here, share * length)
            result += (along - share * length) * here
        tvd, east, north = (values.reshape(md.shape) for values in result.T)
        return tvd, east, north

    def _measured_depth(self, tvd: Floats) -> Floats:
        """Where the hole first reaches these vertical depths; inf if it never does."""
        md = np.linspace(0, 2 * self.md[-1] + 5000, 50_000)
        reached, first = np.unique(np.maximum.accumulate(self.at(md)[0]), return_index=True)
        return np.asarray(np.interp(tvd, reached, md[first], right=np.inf))


def _degrees(table: Table, column: Column, angles: Floats, chosen: str | None) -> Floats:
    """Inclination and azimuth [2, station] in degrees."""
    unit = stated_unit(column, ANGLE)
    if chosen is not None:
        unit = chosen_unit(table, chosen, ANGLE, "angle_unit")
    small = 0.02 < angles[0].max() < 2.1 and 0.5 < np.abs(angles[1]).max() < 6.3
    if small and unit not in ANGLE and "degrees" not in table.preamble.lower():
        raise table.refusal('the angles look like radians; set `angle_unit` to "rad" or "deg"')
    angles = angles * ANGLE.get(unit, 1.0)
    if angles[0].min() < 0 or angles[0].max() > 150 or np.abs(angles[1]).max() > 361:
        raise table.refusal(
            f"inclinations of {angles[0].min():g} to {angles[0].max():g}° and azimuths up to"
            f" {np.abs(angles[1]).max():g}° are not those of a well; check `columns`"
        )
    return angles


def _from_rig_floor(table: Table, md: Floats, head: Mapping[str, float]) -> Floats:
    """Depths that are measured from sea level, moved to the well's datum if the header has it."""
    if "elevation" in head:
        table.notes.append(f"MDMSL is from sea level, so {head['elevation']:g} m were added to it.")
        return md + head["elevation"]
    table.notes.append(
        "MDMSL is from sea level; if the logs are from the rig floor, add a line such as"
        ' "RKB 25" above the table.'
    )
    return md


def _vertical(table: Table, values: Mapping[str, Floats], head: dict[str, float]) -> Floats | None:
    """TVD as the file has it. The datum that it implies is added to `head`."""
    if "tvdss" in values:
        md, subsea = values["md"], values["tvdss"]
        subsea = -subsea if subsea[-1] < (subsea[0] if md.size > 1 else 0) else subsea
        if "tvd" in values:
            head["elevation"] = round(float(np.median(np.abs(values["tvd"]) - subsea)), 3)
        elif "elevation" not in head:
            head["elevation"] = round(float(md[0] - subsea[0]), 3)
            table.notes.append("The datum is found by taking the hole as vertical at its top.")
        return subsea + head["elevation"]
    return np.abs(values["tvd"]) if "tvd" in values else None


def read_deviation(
    path: FilePath,
    *,
    columns: Mapping[str, str | int] | None = None,
    depth_unit: str | None = None,
    angle_unit: str | None = None,
    well: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Deviation:
    """Read a deviation survey from a text table, a Petrel export, LAS or an .xlsx workbook.

    The file's own vertical depths and positions are kept. What it lacks is computed from
    inclination and azimuth by minimum curvature.

    Args:
        columns: For "md", "inclination", "azimuth", "tvd", "tvdss", "east", "north", "x", "y" and
            "well", a heading or a column number counted from 1; "" leaves a role out.
        depth_unit: "m" or "ft", in place of the file's.
        angle_unit: "deg" or "rad", in place of the file's.
        well, sheet, decimal, encoding: As for `read_log`.
    """
    table = load_table(path, sheet=sheet, decimal=decimal, encoding=encoding)
    chosen = by_role(table.path, columns, DEVIATION_ROLES, "columns")
    table = table.one_well(well, chosen.pop("well", None), "columns.well")
    found = find_columns(table, chosen)
    values, lines = stations(table, found)
    unit = find_unit(table, found["md"], "depth", depth_unit)
    if not unit and values["md"][-1] > 8000:
        raise table.refusal(
            f"the depth has no unit and reaches {values['md'][-1]:g}, which is deep for metres; set"
            ' `depth_unit` to "ft" or "m"'
        )
    how = f"in {unit}" if unit else "assumed to be in m; set `depth_unit` if in feet"
    table.notes.append(f"Lengths are {how}.")
    head = to_metres(table, found, values, unit or "m")
    if key(found["md"].name) == "mdmsl":
        values["md"] = _from_rig_floor(table, values["md"], head)
    md, tvd = values["md"], _vertical(table, values, head)
    offsets = offsets_from_head(table, found, values, head)
    top = int(md[0] > 0)  # a station is added at the datum
    directions = None
    if values.keys() >= set(ANGLES) and (tvd is None or offsets is None):
        angles = np.array([values[role] for role in ANGLES])
        angles = _degrees(table, found["inclination"], angles, angle_unit)
        if tvd is None and md[0] > 100 and angles[0, 0] > 10:
            raise table.refusal(
                f"the survey starts at {md[0]:g} m, already {angles[0, 0]:g}° from the vertical;"
                " add the stations above, or a column of TVD"
            )
        if offsets is None and md[0] > 100 and angles[0, 0] > 10:
            table.notes.append(f"No offsets are given, so the path above {md[0]:g} m is a guess.")
        padded = np.pad(angles, ((0, 0), (top, 0)))
        points, directions = minimum_curvature(np.pad(md, (top, 0)), *padded)
        directions = directions if tvd is None and offsets is None else None
        tvd = points[top:, 0] if tvd is None else tvd
        offsets = points[top:, 1:].T if offsets is None else offsets
        table.notes.append("The path is by minimum curvature, with azimuths from grid north.")
    if tvd is None:
        raise table.refusal("neither the angles nor a vertical depth hold values; check `columns`")
    if offsets is None:
        table.notes.append("The file has no azimuths or offsets, so the hole stays below its head.")
        offsets = np.zeros((2, md.size))
    hole = np.pad([md, tvd, *offsets], ((0, 0), (top, 0)))
    legs = np.diff(hole)
    if (long := np.linalg.norm(legs[1:], axis=0) > 1.02 * legs[0] + 2).any():
        raise table.refusal(
            f"at line {lines[long.argmax() + 1 - top]} the hole moves further than its measured"
            " depth; correct that line, or check `columns` and `depth_unit`"
        )
    name = table.well or stated_well(table.preamble) or Path(table.path).stem
    x, y = (head["x"], head["y"]) if head.keys() >= {"x", "y"} else (None, None)
    md, tvd, east, north = hole
    notes = tuple(table.notes)
    return Deviation(name, md, tvd, east, north, x, y, head.get("elevation"), notes, directions)


def _angle(start: Floats, end: Floats) -> Floats:
    half = np.linalg.norm(end - start, axis=1, keepdims=True) / 2
    return 2 * np.arcsin(np.minimum(half, 1))


def _arc(start: Floats, end: Floats, length: Floats) -> Floats:
    """The chord of a circular arc: L (t₁ + t₂) tan(β / 2) / β, for a dogleg β."""
    half = _angle(start, end) / 2
    return length * (start + end) / 2 * np.sinc(half / np.pi) / np.cos(half)


def minimum_curvature(md: Floats, inclination: Floats, azimuth: Floats) -> tuple[Floats, Floats]:
    """Points from the first station, and directions, as [station, (down, east, north)].

    The angles are in degrees, from the vertical and clockwise from north.
    """
    tilt, bearing = np.radians(inclination), np.radians(azimuth)
    directions = np.column_stack(
        [np.cos(tilt), np.sin(tilt) * np.sin(bearing), np.sin(tilt) * np.cos(bearing)]
    )
    legs = _arc(directions[:-1], directions[1:], np.diff(md)[:, None])
    return np.vstack([np.zeros(3), np.cumsum(legs, axis=0)]), directions
