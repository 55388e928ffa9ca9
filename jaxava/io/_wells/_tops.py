"""Formation tops."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from jaxava._errors import InputError
from jaxava.io._statements import find_unit
from jaxava.io._tables._load import load_table
from jaxava.io._tables._numbers import Floats
from jaxava.io._tables._table import Column, Table, by_role, stated_unit
from jaxava.io._tables._text import FilePath, listing
from jaxava.io._tables._units import LENGTH, TIME
from jaxava.io._wells._formations import are_one_formation, closest_formations
from jaxava.io._wells._names import closest_wells
from jaxava.io._wells._tops_columns import Layout, find_layout, kind_of, kinds_in, without_kind

DEPTH_KINDS = {
    "md": "measured depths",
    "tvd": "vertical depths below the well's datum",
    "tvdss": "vertical depths below sea level",
}
_DEEPEST_METRES = 8000


@dataclass(frozen=True, eq=False)
class Tops:
    """Formation tops, one entry for each pick, by well from the top down. `read_tops` makes them.

    Attributes:
        wells: each pick's well. A file that names none is taken to be named after its well.
        names: each pick's top, as the file spells it. A well may meet one more than once.
        depth: in metres, positive downwards.
        depth_kind: "md", "tvd" (below the well's datum) or "tvdss".
        notes: which columns and units were taken.
    """

    wells: tuple[str, ...] = field(repr=False)
    names: tuple[str, ...] = field(repr=False)
    depth: Floats = field(repr=False)
    depth_kind: str
    notes: tuple[str, ...]
    _is_kind_assumed: bool = field(default=False, repr=False)

    def of_well(self, well: str) -> "Tops":
        """The picks of one well, however its name is spelt: "15_9-F-1" finds "15/9-F-1"."""
        found = closest_wells(well, self.wells)
        if not found:
            known = listing(dict.fromkeys(self.wells))
            raise InputError(f'no one well of the tops is "{well}"; they have {known}')
        return self._take(np.isin(self.wells, found))

    def depths_of(self, name: str) -> dict[str, float]:
        """By well, the shallowest pick of one top: "Top Draupne" finds "Draupne Fm. Top"."""
        found = self._spellings(name)
        if not found:
            raise InputError(f'no top is "{name}"; there are {listing(dict.fromkeys(self.names))}')
        picks = self._take(np.isin(self.names, found))
        depths: dict[str, float] = {}
        for well, depth in zip(picks.wells, picks.depth.tolist(), strict=True):
            depths.setdefault(well, depth)
        return depths

    def _spellings(self, name: str) -> list[str]:
        found = closest_formations(name, self.names)
        if not are_one_formation(found):
            raise InputError(f'"{name}" fits several tops: {listing(found)}; name one in full')
        return found

    def _take(self, rows: np.ndarray) -> "Tops":
        wells, names = (tuple(np.array(x, object)[rows]) for x in (self.wells, self.names))
        return replace(self, wells=wells, names=names, depth=self.depth[rows])


def read_tops(
    path: FilePath,
    *,
    columns: Mapping[str, str | int] | None = None,
    depth_kind: str | None = None,
    depth_unit: str | None = None,
    well: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Tops:
    """Read formation tops from a text table, a Petrel export or an .xlsx workbook.

    The table has a row for each pick, or a row for each well and a column for each top, or the
    reverse. Measured depth is taken where there is a choice.

    Args:
        columns: For the roles "well", "name" and one of "md", "tvd" and "tvdss", a heading or a
            column number counted from 1.
        depth_kind: "md", "tvd" or "tvdss", where the file has several or does not say. Depths that
            nothing describes are taken as measured, with a note.
        depth_unit: "m" or "ft", in place of the file's.
        well: One of several wells in the table, or the name of a well that it does not name.
        sheet: One of several sheets in a workbook.
        decimal: "." or ",", where the numbers leave it open.
        encoding: The code page of text that is neither Unicode nor Windows-1252.
    """
    table = load_table(path, sheet=sheet, decimal=decimal, encoding=encoding)
    table = replace(table, notes=list(table.notes))
    chosen = table.named_columns(by_role(path, columns, ("well", "name", *DEPTH_KINDS), "columns"))
    if depth_kind not in (None, *DEPTH_KINDS):
        raise table.refusal(f'`depth_kind` is "{depth_kind}"; use one of {listing(DEPTH_KINDS)}')
    stated = {depth_kind, *(chosen.keys() & DEPTH_KINDS.keys())} - {None}
    if len(stated) > 1:
        raise table.refusal("`columns` and `depth_kind` name several kinds of depth; keep one")
    kind = next(iter(stated), None)
    layout = find_layout(table, chosen, kind)
    if not layout.depths or (layout.wells is None and layout.names is None):
        raise table.refusal(
            f"no tops with depths were recognised; {table.headings()}; set `columns.name` and "
            "`columns.md`, or for a row for each well, `columns.well` alone"
        )
    if not table.has_headings and not chosen and layout.names is not None:
        table.notes.append(f"The names of the tops are in {table.label(layout.names)}.")
    # In a wide table, one heading may give the unit for all.
    units = {stated_unit(column, LENGTH) for column in layout.depths} & LENGTH.keys()
    depth_unit = depth_unit or (units.pop() if len(units) == 1 and layout.is_wide else None)
    depth = np.column_stack([_metres(table, column, depth_unit) for column in layout.depths])
    kind, assumed = _kind(table, layout, kind, is_forced=bool(chosen.keys() & DEPTH_KINDS.keys()))
    depth = _downwards(table, depth, kind)

    wells, names = _labels(table, layout, well)
    rows = np.isfinite(depth) & (names != "") & (wells != "")
    if not rows.any():
        raise table.refusal("no top has both a name and a depth")
    order = {name: number for number, name in enumerate(dict.fromkeys(wells[rows]))}
    picks = dict.fromkeys(zip(wells[rows], names[rows], depth[rows].tolist(), strict=True))
    ours, tops, depths = zip(*sorted(picks, key=lambda x: (order[x[0]], x[2])), strict=True)
    found = Tops(ours, tops, np.array(depths), kind, tuple(dict.fromkeys(table.notes)), assumed)
    try:
        return found if well is None else found.of_well(well)
    except InputError as refusal:
        raise table.refusal(f"`well`: {refusal}") from None


def _metres(table: Table, column: Column, chosen: str | None) -> Floats:
    if stated_unit(column, TIME) in TIME or re.search(
        r"(?i)\b[ot]wt\b", column.name + " " + column.unit
    ):
        raise table.refusal(f"{column.name} holds times, and tops are depths; set `columns.md`")
    # In a wide table, what follows a top's name in brackets need not be a unit.
    if stated_unit(column, LENGTH) not in LENGTH and len(column.unit) > 5:
        column = replace(column, unit="")
    values, unit = (
        table.without_nulls(column),
        find_unit(table, column, "depth", chosen),
    )
    if not unit and (np.abs(values) > _DEEPEST_METRES).any():
        raise table.refusal(
            f"{column.name} has no unit and reaches {np.nanmax(np.abs(values)):g}, which is deep "
            'for metres; set `depth_unit` to "ft" or "m"'
        )
    assumed = "Depths are assumed to be in m; set `depth_unit` if they are in feet."
    table.notes.append(f"Depths are in {unit}." if unit else assumed)
    return values * LENGTH[unit or "m"]


def _kind(table: Table, layout: Layout, stated: str | None, *, is_forced: bool) -> tuple[str, bool]:
    """The kind of depth, and whether it is only assumed."""
    headed = next(filter(None, map(kind_of, layout.depths)), None)
    if stated and headed and stated != headed and not is_forced:
        raise table.refusal(f'`depth_kind` is "{stated}", but the file has {DEPTH_KINDS[headed]}')
    titled = kinds_in(table.preamble) or kinds_in(Path(table.path).stem)
    kind = stated or headed or (titled[0] if len(titled) == 1 else None)
    source = "The columns hold" if layout.is_wide else f"{table.label(layout.depths[0])} holds"
    if kind is None:
        table.notes.append(
            'Depths are assumed to be measured; if not, set `depth_kind` to "tvd" or "tvdss".'
        )
    else:
        table.notes.append(f"{source} {DEPTH_KINDS[kind]}.")
    return kind or "md", kind is None


def _downwards(table: Table, depth: Floats, kind: str) -> Floats:
    if np.sum(depth < 0) <= np.sum(depth > 0):
        return depth
    if kind == "md":
        raise table.refusal(
            'the depths are negative, which measured ones are not; set `depth_kind` to "tvdss" if '
            "they are elevations"
        )
    table.notes.append("The depths are negative, so their sign was reversed.")
    return -depth


def _tidy(name: str) -> str:
    return unicodedata.normalize("NFC", " ".join(name.split()))


def _labels(table: Table, layout: Layout, well: str | None) -> tuple[np.ndarray, np.ndarray]:
    """The well and the top of each depth, both ``[row, column]``."""

    def down(column: Column) -> np.ndarray:
        return np.array([_tidy(cell) for cell in column.cells], object)[:, None]

    def heading(column: Column) -> str:
        is_part = len(column.unit) > 5 and not kinds_in(column.unit) and column.unit != "metres"
        return _tidy(without_kind(column.name)) + f" ({column.unit})" * is_part

    across = np.array([[heading(column) for column in layout.depths]], object)
    names = across if layout.names is None else down(layout.names)
    if layout.wells is not None:
        wells = down(layout.wells)
        # Merged cells name a well on its first row alone.
        filled = np.maximum.accumulate(np.arange(len(wells)) * (wells[:, 0] != ""))
        wells = wells if layout.is_wide else wells[filled]
    elif layout.is_wide:
        wells = across
    else:
        wells = np.array([[well or table.well or Path(table.path).stem]], object)
    if layout.is_wide:
        table.notes.append(f"Each column is one {'top' if layout.names is None else 'well'}.")
    shape = len(table.lines), len(layout.depths)
    return np.broadcast_to(wells, shape), np.broadcast_to(names, shape)
