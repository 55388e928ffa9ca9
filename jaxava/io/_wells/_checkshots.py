"""Checkshots and other tables of time against depth."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from jaxava._errors import InputError
from jaxava.io._statements import (
    find_unit,
    says_depths_below_seismic_datum,
    stated_seismic_datum,
    stated_travel_paths,
    stated_wellhead,
)
from jaxava.io._tables._load import load_table
from jaxava.io._tables._numbers import Floats, is_null
from jaxava.io._tables._table import Column, Table, by_role, key, stated_unit
from jaxava.io._tables._text import FilePath
from jaxava.io._tables._units import LENGTH, TIME
from jaxava.io._wells._time_columns import choose_time, paths_in

DepthKind = Literal["md", "tvdss"]

_MD = "md measureddepth depthmd mdrt mdkb mdrkb mddf ahd"
_TVDSS = "tvdss depthtvdss tvdmsl subsea subseadepth depthss sstvd z elevation"
_TVD = "tvd trueverticaldepth tvdrt tvdkb tvdrkb tvdbrt tvddf"
_KINDS: tuple[DepthKind, ...] = ("md", "tvdss")
_DATUM_SCATTER = 1.0  # m; depths may be rounded to whole metres
_MAX_REVERSAL = 0.005  # s; repeated shots at nearly one level disagree by about a millisecond


@dataclass(frozen=True, eq=False)
class Checkshots:
    """Two-way `time` (s) against `depth` (m, positive downwards), both strictly rising.

    `depth_kind` is "md", along the hole, or "tvdss", vertically below sea level. `elevation`
    is that of the well's datum above sea level (m), where the header gives it or the file has both
    TVD and TVDSS.
    """

    depth: Floats = field(repr=False)
    depth_kind: DepthKind
    time: Floats = field(repr=False)
    notes: tuple[str, ...]
    elevation: float | None = None


class UnknownTravelPath(InputError):
    """Nothing says whether the times are one-way or two-way."""


def _below_seismic_datum(table: Table) -> list[Column]:
    headed = re.compile(r"(?:tvd|depth|verticaldepth|z)\w*(?:srd|seismic(?:reference)?datum)|tvdsd")
    return [column for column in table.columns if headed.match(key(column.name + column.unit))]


def _depth_kind(table: Table, column: Column) -> DepthKind:
    """The kind of a depth that is headed just "Depth", or not at all."""
    if re.search(r"tvdss|tvdmsl", key(column.unit)):
        return "tvdss"
    if "md" in key(column.unit):
        return "md"
    others = table.matches([*_TVDSS.split(), "tvd"], LENGTH) + _below_seismic_datum(table)
    if not others and says_depths_below_seismic_datum(table.titles):
        return "tvdss"
    vertical = re.search(r"tvd|sub-?sea", table.preamble + column.unit, re.IGNORECASE)
    negative = np.sum(table.numbers(column) < 0) * 2 > len(table.lines)
    if negative or (vertical and not others):
        raise table.refusal(
            f'the depth "{column.name}" may be vertical rather than measured; name it in `columns`'
            " as md or as tvdss"
        )
    table.notes.append("Depth is assumed to be measured depth; if it is not, set `columns.tvdss`.")
    return "md"


def _depth_column(table: Table, named: Mapping[str, Column]) -> tuple[Column, DepthKind] | None:
    for kind in _KINDS:
        if kind in named:
            return named[kind], kind
    if measured := table.matches(_MD.split(), LENGTH):
        return measured[0], "md"
    from_datum = _below_seismic_datum(table)
    if plain := [c for c in table.matches(("depth", "dept"), LENGTH) if c not in from_datum]:
        column = min(plain, key=lambda column: "tvd" in key(column.unit))
        return column, _depth_kind(table, column)
    vertical = table.matches(_TVDSS.split(), LENGTH) + from_datum
    return (vertical[0], "tvdss") if vertical else None


def _columns(
    table: Table, chosen: Mapping[str, str], travel_path: str | None
) -> tuple[Column, DepthKind, Column]:
    named = table.named_columns(chosen)
    depth = _depth_column(table, named)
    times = [named["time"]] if "time" in named else choose_time(table, travel_path)
    if not table.has_headings and len(table.columns) == 2:
        first, second = table.columns
        other = {first: second, second: first}
        in_seconds = [c for c in table.columns if not np.any(table.numbers(c) ** 2 > 20**2)]
        times = times or ([other[depth[0]]] if depth else in_seconds)
        if depth is None and len(times) == 1:
            depth = other[times[0]], _depth_kind(table, other[times[0]])
    if depth is None or not times:
        raise table.refusal(
            f"no {'time' if depth else 'depth (MD or TVDSS)'} was recognised; {table.headings()};"
            " set `columns` to headings or numbers, such as md = 1 (or tvdss = 1), time = 2"
        )
    return *depth, times[0]


def _travel_path(table: Table, column: Column, chosen: str | None) -> str:
    if chosen is not None:
        if len(paths := paths_in(str(chosen))) != 1:
            raise table.refusal(f'`time` is "{chosen}"; use "one-way" or "two-way"')
        if (stated := paths_in(column.name + column.unit)) not in ([], paths):
            table.notes.append(f"{column.name} is headed as {stated[0]}, but `time` overrides it.")
        return paths[0]
    paths = paths_in(column.name + column.unit) or stated_travel_paths(table.preamble)
    if len(paths) != 1:
        raise UnknownTravelPath(
            f"{table.path}: the file does not say whether its times are one-way or two-way; set"
            ' `time` to "one-way" or "two-way"'
        )
    return paths[0]


def _positive(table: Table, column: Column) -> Floats:
    values = table.numbers(column)
    nulls = is_null(values, table.null)
    known = values[np.isfinite(values) & ~nulls]
    if known.size < 2:
        raise table.refusal(f"{column.name} has fewer than two values; check `columns`")
    negative = -known.min() > known.max()
    if negative:
        table.notes.append(f"{column.name} is negative downwards, so its sign was reversed.")
    # Among negative values -999 may be true, but not twice or out of order.
    padded = np.pad(values, 1, constant_values=np.nan)
    in_order = (padded[:-2] - values) * (values - padded[2:]) > 0
    values = np.where(nulls & ~in_order, np.nan, values)
    return -values if negative else values


def _rising(table: Table, depth: Floats, time: Floats) -> tuple[Floats, Floats]:
    rows = np.flatnonzero(np.isfinite(depth + time))
    if gaps := depth.size - rows.size:
        table.notes.append(f"{gaps} rows without a depth or a time were left out.")
    levels, first, level = np.unique(depth[rows], return_index=True, return_inverse=True)
    times = np.bincount(level, time[rows]) / np.bincount(level)
    latest = np.maximum.accumulate(np.concatenate([[-np.inf], times[:-1]]))
    falling = rows[first[times < latest - _MAX_REVERSAL]]
    scattered = rows[np.abs(time[rows] - times[level]) > 2 * _MAX_REVERSAL]
    wrong = np.concatenate([falling, scattered])
    if wrong.size:
        raise table.refusal(
            f"time does not rise with depth at line {table.lines[wrong[0]]}; correct that line or"
            " the one before, or set `columns` if the wrong ones were taken"
        )
    if repeats := rows.size - levels.size:
        table.notes.append(f"{repeats} repeated levels were averaged.")
    keep = times > latest
    if not keep.all():
        table.notes.append(f"{np.sum(~keep)} levels no later than the one above were left out.")
    if keep.sum() < 2:
        raise table.refusal("fewer than two levels have both a depth and a time; check `columns`")
    return levels[keep], times[keep]


def _datum_height(table: Table, column: Column, scale: float) -> float:
    """How far above sea level (m) the zero of a column of vertical depths lies."""
    titled = key(column.name) in ("depth", "dept") and says_depths_below_seismic_datum(table.titles)
    if not titled and column not in _below_seismic_datum(table):
        return 0.0
    if (stated := stated_seismic_datum(table.titles)) is None:
        table.notes.append(
            f"{column.name} is below the seismic datum, which is assumed to be sea level; if it is"
            ' not, add a line such as "SRD: 200 m" above the table.'
        )
        return 0.0
    height = stated.value * LENGTH.get(stated.unit, scale)
    table.notes.append(f"{column.name} is below a seismic datum {height:g} m above sea level.")
    return height


def _elevation(table: Table, scale: float) -> float | None:
    """The height of the well's datum: TVD less TVDSS if that is constant, or else the header's."""
    pair = [table.matches(names.split(), LENGTH)[:1] for names in (_TVD, _TVDSS)]
    with suppress(InputError):  # a slip in a column that is not needed spoils nothing else
        if all(pair):
            tvd, subsea = (
                _positive(replace(table, notes=[]), c) * LENGTH.get(stated_unit(c, LENGTH), scale)
                for (c,) in pair
            )
            heights = (tvd - subsea)[np.isfinite(tvd - subsea)]
            if heights.size and np.ptp(np.percentile(heights, [10, 90])) <= _DATUM_SCATTER:
                return round(float(np.median(heights)), 3)
    stated = stated_wellhead(table.titles).get("elevation")
    return None if stated is None else stated.value * LENGTH.get(stated.unit, scale)


def read_checkshots(
    path: FilePath,
    *,
    columns: Mapping[str, str | int] | None = None,
    time: str | None = None,
    time_unit: str | None = None,
    depth_unit: str | None = None,
    well: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Checkshots:
    """Read checkshots from a text table, a Petrel export, LAS or an .xlsx workbook.

    Args:
        columns: For "md" or "tvdss", "time" and "well", a heading or a column number counted
            from 1. Measured depth is preferred where the file has both kinds.
        time: "one-way" or "two-way"; needed unless the file says which.
        time_unit: "s" or "ms", in place of the file's.
        depth_unit: "m" or "ft", in place of the file's.
        well, sheet, decimal, encoding: As for `read_log`.
    """
    table = load_table(path, sheet=sheet, decimal=decimal, encoding=encoding)
    chosen = by_role(table.path, columns, ("md", "tvdss", "time", "well"), "columns")
    table = table.one_well(well, chosen.pop("well", None), "columns.well")
    depth_column, kind, time_column = _columns(table, chosen, time)
    travel_path = _travel_path(table, time_column, time)
    depths, times = _positive(table, depth_column), _positive(table, time_column)
    depth_unit = find_unit(table, depth_column, "depth", depth_unit)
    stated = find_unit(table, time_column, "time", time_unit)
    time_unit = stated or ("ms" if np.nanmax(times) > 20 else "s")
    depth_name, time_name = table.label(depth_column), table.label(time_column)
    how = f"in {depth_unit}" if depth_unit else "assumed to be in m; set `depth_unit` if in feet"
    table.notes.append(f"{'Measured depth' if kind == 'md' else 'TVDSS'} is {depth_name}, {how}.")
    how = "" if stated else ", judging by its values"
    table.notes.append(f"Time is {time_name}, {travel_path}, in {time_unit}{how}.")
    scale = LENGTH[depth_unit or "m"]
    depths, times = _rising(
        table,
        depths * scale,
        times * TIME[time_unit] * (2 if travel_path == "one-way" else 1),
    )
    # Even water, at 4900 ft/s, passes the limit that is set where feet may be taken for metres.
    average = 2 * depths[-1] / max(times[-1], 1e-9)
    if not 1000 < average < ((7500 if kind == "tvdss" else 15000) if depth_unit else 4800):
        raise table.refusal(
            f"{depths[-1]:g} m at {times[-1]:g} s two-way is an average velocity of {average:.0f}"
            " m/s, which is unlikely; set `depth_unit`, `time_unit` or `time`"
        )
    if kind == "tvdss":
        depths = depths - _datum_height(table, depth_column, scale)
    elevation = _elevation(table, scale)
    return Checkshots(depths, kind, np.round(times, 10) + 0.0, tuple(table.notes), elevation)
