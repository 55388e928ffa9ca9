"""Horizons as tables of picks: plain, Charisma, OpendTect, EarthVision and Petrel points."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from jaxava._errors import InputError
from jaxava.io._horizons._picks import Picks, WrongDomain, check_last_value, choose
from jaxava.io._horizons._positions import are_far, are_lines, roles_by_values
from jaxava.io._statements import units_above
from jaxava.io._tables._las import is_las
from jaxava.io._tables._load import text_table
from jaxava.io._tables._numbers import Floats, is_word
from jaxava.io._tables._table import Column, Table, key, stated_unit
from jaxava.io._tables._text import listing
from jaxava.io._tables._units import FOOT, LENGTH, TIME

ROLES = ("inline", "crossline", "x", "y", "value", "horizon")
HEADINGS = {
    "inline": "inline inlines il iline ilines inl inlineno inlinenumber inline3d line",
    "crossline": "crossline crosslines xl xline xlines crl crosslineno crosslinenumber"
    " crossline3d trace cdp",
    "x": "x easting east cdpx utmx xutm xcoord xcoordinate",
    "y": "y northing north cdpy utmy yutm ycoord ycoordinate",
    "horizon": "horizon horizonname surface surfacename",
}
_DEPTHS = "depth tvdss tvd elevation"
_TIMES = "twt twtauto twtpicked time twowaytime owt"
_CHARISMA_PICK = re.compile(r"^\s*INLINE *[:=-]? *\d.*XLINE *[:=-]? *\d", re.I | re.M)
_CHARISMA_LABEL = re.compile(r"\b(?:INLINE|XLINE) *[:=-]?", re.IGNORECASE)
_NUMBERED = re.compile(r"^(\d+): *(.+?)(?: *\((.+)\))?$", re.MULTILINE)
_FIELD = re.compile(r"^Field: (\d+) (\S+) ?(.*)$", re.MULTILINE)
_ATTRIBUTE = re.compile(r"amp|rms|intercept|gradient|impedance|poros|thick|prob|veloc|attrib")
# Petrel's wording, and then EarthVision's.
_IN_FEET = re.compile(r"(unit in x and y direction|^units:)\W+(ft|feet)", re.I | re.M)
_OF_PLACES = re.compile(r"^.*(?:\bx|coord|easting|horizontal).*", re.I | re.M)
# OpendTect's headings, and the quote that opens a horizon's name, which older releases do not head.
_OPENDTECT = re.compile(r'\s*#\s*((?:Name\s+)?"(?:X|Inline)".*\n\s*#(?: -){3}.*\n\s*)("?)')
_NULL = re.compile(r"^null_value: *([-+]?\d+\.?\d*(e[-+]?\d+)?)$", re.I | re.M)
_HEAD = 50_000


def domain_of(heading: str, unit: str) -> str | None:
    """Whether a heading and its unit say "time", "depth" or "attribute"."""
    if _ATTRIBUTE.search(key(heading)):
        return "attribute"
    word = key(re.split(r"[\s_]", heading)[0])
    if unit in TIME or (unit not in LENGTH and word in _TIMES.split()):
        return "time"
    return "depth" if unit in LENGTH or word in _DEPTHS.split() else None


def _with_listed_headings(table: Table) -> Table:
    """Headings may be listed above the table, as "# 1: Inline" or "# Field: 3 z meters"."""
    listed = _NUMBERED.findall(table.preamble) or _FIELD.findall(table.preamble)
    if [int(number) for number, _, _ in listed] != list(range(1, len(listed) + 1)) or not listed:
        return table
    skipped = len(table.columns) - len(listed)  # a leading column of names is not counted
    if skipped not in (0, 1):
        return table
    names = [("", "horizon", "")] * skipped + listed
    pairs = zip(table.columns, names, strict=True)
    return replace(table, columns=[Column(n.strip('"'), u, c.cells) for c, (_, n, u) in pairs])


def _names_positions(table: Table) -> bool:
    return any(table.matches(HEADINGS[role].split(), LENGTH) for role in ROLES[:4])


def _with_true_headings(table: Table) -> Table:
    """A line such as "# Z unit: m" may have a word for each column, and yet be no headings."""
    table = _with_listed_headings(table)
    if not table.has_headings or _names_positions(table):
        return table
    table = replace(table, titles=table.preamble)
    if not any(column.name.endswith((":", "=")) for column in table.columns):
        return table
    columns = [Column(str(n), "", column.cells) for n, column in enumerate(table.columns, 1)]
    return replace(table, columns=columns)


def _is_words(column: Column) -> bool:
    return sum(map(is_word, column.cells[:50])) * 2 > len(column.cells[:50])


def top_of(path: str, text: str, decimal: str | None) -> Table | None:
    """The first rows of a long table, if they make a table of their own."""
    if len(text) < 2 * _HEAD or is_las(text):
        return None
    try:
        return text_table(path, text[: text.rfind("\n", 0, _HEAD) + 1], decimal)
    except InputError:
        return None


def _quickly(top: Table, text: str) -> list[Floats] | None:
    """All the columns of a long table, if they hold plain numbers alone."""
    first = text.split("\n", top.lines[0])[top.lines[0] - 1]
    separator = next((mark for mark in ";|," if mark in first), None)
    try:
        expected = np.column_stack([top.numbers(column) for column in top.columns])
        rows = np.loadtxt(text.split("\n")[top.lines[0] - 1 :], delimiter=separator, ndmin=2)
    except ValueError:  # which includes a refusal; the careful way will name the cause
        return None
    rows = np.where(np.isfinite(rows), np.clip(rows, -1e30, 1e30), np.nan)
    return list(rows.T) if np.array_equal(rows[: len(expected)], expected, True) else None


def holds_picks(table: Table) -> bool:
    table = _with_true_headings(table)
    if table.has_headings:
        roles = {role for role, names in HEADINGS.items() if table.matches(names.split(), LENGTH)}
        in_well = table.is_las or table.matches(("md", "measureddepth", "well", "wellname"), LENGTH)
        return ("crossline" in roles or roles >= {"x", "y"}) and not in_well
    columns = [column for column in table.columns if not _is_words(column)]
    if len(columns) < 3:
        return False
    first, second, third = (np.nan_to_num(table.numbers(column)) for column in columns[:3])
    repeats = min(np.unique(first).size, np.unique(second).size) * 2 <= first.size
    far = are_far(first, second) or are_far(second, third)
    return bool(far or (are_lines(first, second) and repeats))


def holds_named_picks(table: Table) -> bool:
    """Whether rows without headings are many picks of a few horizons, and so no tops or wells."""
    if table.has_headings:
        return False
    names = [column.cells for column in table.columns if _is_words(column)]
    return len(names) == 1 and 4 * len(set(names[0])) <= len(names[0]) and holds_picks(table)


def _roles(
    table: Table, numbers: Mapping[Column, Floats], chosen: Mapping[str, str], domain: str
) -> dict[str, Column]:
    found = {
        role: match[0]
        for role, names in HEADINGS.items()
        if (match := [c for c in table.matches(names.split(), LENGTH) if c in numbers])
    }
    named = table.named_columns(chosen)
    if not table.has_headings and not named.keys() & {"crossline", "x"}:
        found = roles_by_values(numbers)
    found = {role: column for role, column in found.items() if column not in named.values()}
    rest = [c for c in numbers if c not in (*found.values(), *named.values())]
    found = {role: column for role, column in found.items() if role not in chosen} | named
    if not found.keys() >= {"x", "y"}:
        found = {role: column for role, column in found.items() if role not in ("x", "y")}
    # A crossline alone is the CDP number of a 2-D line, which X and Y place better.
    if "crossline" not in found or ("inline" not in found and "x" in found):
        found = {role: c for role, c in found.items() if role not in ("inline", "crossline")}
    if not found.keys() & {"crossline", "x"}:
        raise table.refusal(
            f"neither inline and crossline nor X and Y were recognised; {table.headings()}; set"
            " `columns` to headings or numbers, such as inline = 1, crossline = 2, value = 3"
        )
    if "value" not in found:
        found["value"] = _value(table, rest, domain)
    return found


def _value(table: Table, columns: list[Column], domain: str) -> Column:
    """The only one of some columns, or else the only one that is headed as the domain asks."""
    if len(columns) == 1:
        return columns[0]
    names = {"time": f"{_TIMES} z", "depth": f"{_DEPTHS} z"}.get(domain, "").split()
    matches = ([c for c in table.matches([name], TIME | LENGTH) if c in columns] for name in names)
    best = next(filter(None, matches), [])
    # One heading may stand twice, for one quantity in two units.
    if not best or len({stated_unit(column, TIME | LENGTH) for column in best}) < len(best):
        in_depth = domain == "time" and not best and table.matches(_DEPTHS.split(), LENGTH)
        what = "times" if in_depth else "values"
        raise (WrongDomain if in_depth else InputError)(
            f"{table.path}: it is not clear which column holds the {what}; {table.headings()}; set"
            " `columns.value` to a heading or a number"
        )
    others = listing(column.name for column in columns if column is not best[0])
    table.notes.append(f"The file also has {others}; `columns.value` takes one of those.")
    return best[0]


def _names_heading(table: Table, chosen: Mapping[str, str]) -> str:
    """The heading of the column that names the horizons; empty for none."""
    if "horizon" in chosen:
        return chosen["horizon"]
    headed = table.matches(HEADINGS["horizon"].split(), {})
    # "Name" is the horizon's under OpendTect's ruled header, and elsewhere the point's.
    if "- - -" in table.preamble and key(table.columns[0].name) in ("name", "horizon"):
        return table.columns[0].name
    columns = [c for c in (headed if table.has_headings else table.columns) if _is_words(c)]
    return columns[0].name if columns else ""


def table_picks(
    table: Table,
    chosen: Mapping[str, str],
    domain: str,
    horizon: str | None,
    whole: list[Floats] | None = None,
) -> Picks:
    """The picks in a table, or in the `whole` columns of which it is the top."""
    table = _with_true_headings(table)
    if heading := _names_heading(table, chosen):
        rows = table.wells(heading, "columns.horizon")
        name = choose(table.path, list(rows), horizon)
        table, chosen = table.of_well(name, rows[name]), {**chosen, "horizon": heading}
    if whole is None:
        numbers = {c: table.numbers(c) for c in table.columns if not _is_words(c)}
    else:
        numbers = dict(zip(table.columns, whole, strict=True))
    roles = _roles(table, numbers, chosen, domain)
    if "horizon" in roles:
        numbers.pop(roles.pop("horizon"), None)
    arrays = {r: numbers[c] if c in numbers else table.numbers(c) for r, c in roles.items()}
    taken = ", ".join(f"{role} is {table.label(column)}" for role, column in roles.items())
    table.notes.append(f"The {taken}{'' if table.has_headings else '; `columns` changes that'}.")
    ends = np.all([array == 999 for array in arrays.values()], axis=0)  # as RMS ends its points
    if "x" in arrays and ends.any():
        arrays = {role: array[~ends] for role, array in arrays.items()}
    lines = places = None
    if "crossline" in arrays:
        inlines = arrays.get("inline", np.ones_like(arrays["value"]))
        lines = np.column_stack([inlines, arrays["crossline"]])
    if "x" in arrays:
        places = np.column_stack([arrays["x"], arrays["y"]])
        above = units_above(_OF_PLACES.findall(table.titles), "position")
        unit = stated_unit(roles["x"], LENGTH)
        if unit == "ft" or (not unit and (above == ["ft"] or _IN_FEET.search(table.preamble))):
            table.notes.append("X and Y were converted from feet.")
            places *= FOOT
    value, null = roles["value"], _NULL.search(table.preamble)
    return Picks(
        arrays["value"],
        lines,
        places,
        name=table.well,
        heading=value.name if table.has_headings else "",
        unit=stated_unit(value, TIME | LENGTH),
        titles=table.titles,
        is_one_of_several=len(numbers) > len(roles),
        null=float(null[1]) if null else table.null,
        notes=table.notes,
    )


def is_charisma(text: str) -> bool:
    return _CHARISMA_PICK.search(text[:2000]) is not None


def is_opendtect(text: str) -> bool:
    return _OPENDTECT.match(text[:2000]) is not None


def text_picks(
    path: str,
    text: str,
    chosen: Mapping[str, str],
    domain: str,
    horizon: str | None,
    decimal: str | None,
) -> Picks:
    if is_charisma(text):
        text = _CHARISMA_LABEL.sub(" ", text)
        chosen = dict(zip(ROLES, "12345", strict=False)) | dict(chosen)
    elif (header := _OPENDTECT.match(text[:2000])) and header[2] and header[1][0] == '"':
        gap = "\t" if "\t" in header[1] else " "
        text = f"{text[: header.start(1)]}Name{gap}{text[header.start(1) :]}"
    table = top_of(path, text, decimal)
    is_plain = table is not None and not _names_heading(_with_true_headings(table), chosen)
    whole = _quickly(table, text) if table is not None and is_plain else None
    if table is None or whole is None:
        table = text_table(path, text, decimal)
    check_last_value(path, text)
    return table_picks(table, chosen, domain, horizon, whole)
