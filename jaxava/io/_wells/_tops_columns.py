"""Which columns of a table hold formation tops, and what kind of depth they are in."""

import re
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxava._errors import InputError
from jaxava.io._tables._numbers import is_number, is_word
from jaxava.io._tables._table import WELL_HEADINGS, Column, Table, key
from jaxava.io._wells._wellheads import lists_wellheads

_NAMES = (
    "surface formation fm marker top tops pick horizon welltop welltops formationtop formationtops"
    " stratigraphy stratunit lithostratunit lithostrat lsu group member stratigraphicunit"
    " lithostratigraphicunit lithostratigraphy geologicalunit geologicunit"
)
_VAGUE_NAMES = "name unit zone layer"
_WELLS = (*WELL_HEADINGS, "wellidentifier", "wlbname", "wellno", "wellnumber")
_KINDS = {
    "md": r"md(?:b?rt|r?kb|df)?|measured ?depth",
    "tvdss": r"tvd ?(?:ss|msl)|ss ?tvd|sub ?sea",
    "tvd": r"tvd(?:b?rt|r?kb|df)?|(?:true )?vertical depth",
}
_ABOUT_DEPTH = r"(?:lsu|formation|fm|marker|pick|top|from|depth|in|m|ft|feet|met(?:er|re)s|\s)*"
_NO_TOP = re.compile(
    r"(?:surface|wellhead|utm)?(?:x|y|east(?:ing)?|north(?:ing)?|lat\w*|lon\w*)(?:coord\w*)?"
    r"|[re]?kb\w*|dfe?|rte?|gl|datum\w*|elevation|td(?:md|tvd\w*)?|totaldepth|waterdepth|wd"
    r"|\w*thickness\w*|uwi|api|id|no|year|inline|crossline|xline|il|xl|\d*"
)
_SAYS_TOPS = re.compile(r"\b(?:tops?|fm|formations?|gp|markers?|picks)\b")


class Layout(NamedTuple):
    """In a long table, `depths` is one column. In a wide one they are headed by tops or wells."""

    wells: Column | None
    names: Column | None
    depths: list[Column]
    is_wide: bool


def _spaced(text: str) -> str:
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)).casefold()


def kinds_in(text: str) -> list[str]:
    """The kinds of depth that a heading or a title names."""
    rest, found = _spaced(text), []
    for kind, pattern in _KINDS.items():
        rest, count = re.subn(rf"\b(?:m|ft)?(?:{pattern})\b", " ", rest)
        found += [kind] * bool(count)
    return found


def kind_of(column: Column) -> str | None:
    if key(column.name) in ("z", "ss"):
        return "tvdss"
    return next(iter(kinds_in(f"{column.name} {column.unit}")), None)


def without_kind(heading: str) -> str:
    """The top or well that heads a column of a wide table."""
    ending = rf"[\s_,-]+(?:{'|'.join(_KINDS.values())})?[\s_]*(?:m|ft)?$"
    return re.sub(ending, "", heading, flags=re.IGNORECASE)


def _holds_numbers(column: Column) -> bool:
    some = column.cells[:500]
    return sum(map(is_number, some)) > sum(map(is_word, some))


def _is_depth(column: Column) -> bool:
    name = _spaced(column.name)
    for pattern in _KINDS.values():
        name = re.sub(pattern, " ", name)
    return key(column.name) in ("z", "ss") or re.fullmatch(_ABOUT_DEPTH, name) is not None


def _named(table: Table, headings: str, besides: Column | None = None) -> Column | None:
    spellings = [word + ending for word in headings.split() for ending in ("", "name")]
    found = table.matches(spellings, {})
    return next((c for c in found if c is not besides and not _holds_numbers(c)), None)


def _without_headings(table: Table) -> Layout | None:
    """A column of names and one of depths, or two for top and base; perhaps after one of wells."""
    depths = [column for column in table.columns if _holds_numbers(column)]
    labels = [c for c in table.columns if c not in depths and any(map(is_word, c.cells[:500]))]
    if len(depths) == 2:
        with suppress(InputError):
            top, base = map(table.without_nulls, depths)
            depths = depths[:1] if np.any(top[1:] == base[:-1]) and not any(top > base) else depths
    if len(depths) != 1 or len(labels) not in (1, 2):
        return None
    if len(labels) == 1:
        return Layout(None, labels[0], depths, False)
    # The names of wells have numbers in them, and those of formations seldom do.
    numbered = [c for c in labels if all(re.search(r"\d", cell) for cell in c.cells if cell)]
    names = [column for column in labels if column not in numbered]
    return Layout(numbered[0], names[0], depths, False) if len(numbered) == 1 else None


def find_layout(table: Table, chosen: dict[str, Column], kind: str | None) -> Layout:
    """`chosen` are the columns that the user named, and `kind` the depth that is preferred."""
    if not chosen and not table.has_headings and (layout := _without_headings(table)):
        return layout
    names = chosen.get("name") or _named(table, _NAMES)
    numeric = [c for c in table.columns if _holds_numbers(c) and c not in chosen.values()]
    wells = chosen.get("well") or next(iter(table.matches(_WELLS, {})), None)
    order = ["md", "tvdss", "tvd", None] if kind is None else [kind, None, *_KINDS]
    depths = sorted(filter(_is_depth, numeric), key=lambda c: order.index(kind_of(c)))
    depths = [chosen[role] for role in _KINDS if role in chosen] or depths
    if names is None and depths:
        names = _named(table, _VAGUE_NAMES, wells)
    elif wells is None:
        wells = _named(table, "name", names)
    if names is not None and depths:
        return Layout(wells, names, depths[:1], False)
    tops = [c for c in numeric if c is not wells and not _NO_TOP.fullmatch(key(c.name))]
    tops = [column for column in tops if not _is_depth(column)]
    # Each top may have a column for each kind of depth.
    kinds = {kind_of(column) for column in tops}
    if len(kinds - {None}) > 1:
        best = next(one for one in order if one in kinds - {None})
        tops = [column for column in tops if kind_of(column) == best]
    return Layout(wells if names is None else None, names, tops, True)


def lists_tops(table: Table) -> bool:
    """Whether it is a list of tops, and no log or horizon that has a column of such names."""
    if table.is_las or not (table.has_headings or _without_headings(table)):
        return False
    wells, names, depths, is_wide = find_layout(table, {}, None)
    labels = [column.cells for column in (wells, names) if column is not None]
    rows = list(zip(*labels, strict=True))
    repeats = sum(above == below or not any(below) for above, below in pairwise(rows))
    if not depths or not rows or (names and not any(names.cells)):
        return False
    if repeats > 0.3 * len(rows):
        return False
    if names is not None:
        vague = key(names.name).removesuffix("name") in ("", *_VAGUE_NAMES.split())
        return not (vague and lists_wellheads(table))
    headings = " ".join(column.name for column in depths)
    titles = "" if lists_wellheads(table) else f"{Path(table.path).stem} {table.preamble}"
    return is_wide and _SAYS_TOPS.search(_spaced(f"{headings} {titles}")) is not None
