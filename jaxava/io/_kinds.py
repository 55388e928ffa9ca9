"""What kind of file something is, judged by its content."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from jaxava.io._horizons._arrays import holds_arrays
from jaxava.io._horizons._grids import is_binary_grid, is_text_grid
from jaxava.io._horizons._headed import is_iesx, is_landmark
from jaxava.io._horizons._pick_tables import (
    holds_named_picks,
    holds_picks,
    is_charisma,
    is_opendtect,
    top_of,
)
from jaxava.io._segy._layout import byte_order
from jaxava.io._tables._foreign import foreign_format
from jaxava.io._tables._load import load_table, text_table
from jaxava.io._tables._table import Table, by_role, key
from jaxava.io._tables._text import FilePath, decode, first_bytes, wide_encoding
from jaxava.io._wavelets import is_wavelet
from jaxava.io._wells import _curve_names
from jaxava.io._wells._deviation_columns import recognised
from jaxava.io._wells._dlis import is_dlis, read_dlis
from jaxava.io._wells._time_columns import time_columns
from jaxava.io._wells._tops_columns import lists_tops
from jaxava.io._wells._wellheads import lists_wellheads

_TELLING_OPTIONS = {
    "log": {"curves", "units", "frame"},
    "checkshots": {"time", "time_unit"},
    "wavelet": {"dt", "time_zero"},
    "deviation": {"angle_unit"},
    "tops": {"depth_kind"},
    "horizon": {"domain", "unit", "horizon", "null", "inlines", "crosslines"},
}
_TELLING_ROLES = {
    "tops": {"name"},
    "horizon": {"inline", "value"},
    "deviation": {"inclination", "tvd", "east", "x"},
    "wavelet": {"amplitude"},
    "checkshots": {"time", "md", "tvdss"},
}


def is_segy(path: FilePath) -> bool:
    head = first_bytes(path)
    if foreign_format(head) or wide_encoding(head):
        return False
    # The name counts only for a file too damaged to tell, which then gets the fitting refusal.
    named = Path(path).suffix.lower() in (".sgy", ".segy") and (b"\0" in head or b"\n" not in head)
    in_ebcdic = head[:3200].count(0x40) > max(head[:3200].count(0x20), len(head[:3200]) // 10)
    return named or in_ebcdic or (b"\0" in head and byte_order(head) is not None)


def _is_deviation(table: Table) -> bool:
    roles = recognised(table).keys()
    placed = roles >= {"x", "y"} or roles >= {"east", "north"} or len(roles) == len(table.columns)
    vertical = bool(roles & {"tvd", "tvdss"})
    return "md" in roles and (roles >= {"inclination", "azimuth"} or (vertical and placed))


def _by_content(table: Table) -> str:
    scratch = replace(table, notes=[])
    elastic = [_curve_names.find(scratch, role, {}) for role in ("vp", "vs", "rho")]
    depth = _curve_names.find(scratch, "depth", {})
    # Checkshots often carry a column called just "velocity".
    if any(column and not key(column.name).startswith("vel") for column in elastic) and depth:
        return "log"
    if holds_named_picks(table):
        return "horizon"
    if lists_tops(table):
        return "tops"
    if lists_wellheads(table):
        return "wellheads"
    timed = any(not table.is_las or "wt" in key(column.name) for column in time_columns(table))
    if not timed and _is_deviation(table):
        return "deviation"
    if holds_picks(table):
        return "horizon"
    if is_wavelet(table):
        return "wavelet"
    unlabelled_pair = not table.has_headings and len(table.columns) == 2
    return "checkshots" if timed or unlabelled_pair else "log"


def identify(
    path: FilePath, kind: str | None, options: Mapping[str, Any]
) -> tuple[str, Table | None]:
    """The kind of a file, unless it is given, and its table; SEG-Y and horizons have none."""
    if kind in (None, "log") and is_dlis(path):
        curves = by_role(path, options.get("curves"), (*_curve_names.ROLES, "well"), "curves")
        return "log", read_dlis(path, options.get("frame"), curves)
    columns = options.get("columns")
    roles = columns.keys() if isinstance(columns, Mapping) else set()
    told = [k for k, telling in _TELLING_OPTIONS.items() if options.keys() & telling]
    told += [k for k, telling in _TELLING_ROLES.items() if roles & telling]
    if kind is None and (holds_arrays(str(path)) or is_binary_grid(first_bytes(path))):
        kind = "horizon"
    kind = kind or ("segy" if is_segy(path) else next(iter(told), None))
    if kind in ("segy", "horizon"):
        return kind, None
    reading = {name: options.get(name) for name in ("sheet", "decimal", "encoding")}
    if kind is not None or first_bytes(path, 4) == b"PK\x03\x04":
        table = load_table(path, **reading)
    else:
        text, notes = decode(path, reading["encoding"])
        forms = is_text_grid, is_iesx, is_charisma, is_landmark, is_opendtect
        if any(is_form(text) for is_form in forms):
            return "horizon", None
        top = top_of(str(path), text, reading["decimal"])
        if top is not None and _by_content(top) == "horizon":
            return "horizon", None
        table = text_table(str(path), text, reading["decimal"])
        table.notes[:0] = notes
    kind = kind or _by_content(table)
    return kind, None if kind == "horizon" else table
