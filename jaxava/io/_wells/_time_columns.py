"""Which column of a table of checkshots holds the vertical travel time."""

import re

import numpy as np

from jaxava._errors import InputError
from jaxava.io._tables._table import Column, Table, key
from jaxava.io._tables._text import listing
from jaxava.io._tables._units import TIME

_PATHS = {"two-way": r"twt|twoway|2way", "one-way": r"owt|oneway|1way"}
_NOT_A_TOTAL = re.compile(
    r"interval|delta|drift|diff|residual|error|growth|correction|static|shift|^d[ot]wt"
)
# A raw time runs along the slant from the source. A corrected one is vertical, from the datum.
_RAW = re.compile(r"raw|obs|uncorr|measured|pick|slant|recorded|first(?:break|arrival)")
_CORRECTED = re.compile(r"(?<!un)cor|vert|srd|datum|msl|final")
_AGREEMENT = 0.002  # as a share of the time, which allows for rounding


def paths_in(text: str) -> list[str]:
    """Which of "two-way" and "one-way" a heading or an option says."""
    return [path for path, pattern in _PATHS.items() if re.search(pattern, key(text))]


def _path(column: Column) -> list[str]:
    return paths_in(column.name + column.unit)


def _rank(column: Column) -> int:
    """0 for a time headed as corrected, 2 for one headed as raw, and otherwise 1."""
    heading = key(column.name + column.unit)
    return 1 - bool(_CORRECTED.search(heading)) + bool(_RAW.search(heading))


def time_columns(table: Table) -> list[Column]:
    """The columns headed as travel times, two-way ones first."""
    totals = [c for c in table.columns if not _NOT_A_TOTAL.search(key(c.name))]
    labelled = [column for path in _PATHS for column in totals if _path(column) == [path]]
    plain = table.matches(("time", "traveltime", "t", "tt"), TIME)
    qualified = [c for c in totals if "time" in key(c.name) and _rank(c) != 1]
    numbered = [column for column in totals if re.fullmatch(r"time\d", key(column.name))]
    return list(dict.fromkeys(labelled + plain + qualified + numbered))


def _values(table: Table, column: Column) -> np.ndarray:
    try:
        return np.abs(table.without_nulls(column))
    except InputError:  # a slip, which is reported if this column is taken
        return np.zeros(len(table.lines))


def _agree(table: Table, first: Column, second: Column) -> bool:
    """Whether two columns hold the same times, be it in different units."""
    one, other = _values(table, first), _values(table, second)
    both = np.isfinite(one + other)
    return any(np.allclose(one[both], k * other[both], _AGREEMENT) for k in (1, 1e3, 1e-3))


def choose_time(table: Table, travel_path: str | None) -> list[Column]:
    """The one best column of times, or none. Those of the user's `travel_path` go first."""
    found = time_columns(table)
    found = [column for column in found if np.isfinite(_values(table, column)).any()] or found
    if not found:
        return []
    wanted = paths_in(str(travel_path))
    fitting = [c for c in found if wanted and _path(c) in (wanted, [])] or found
    best = min(fitting, key=lambda column: (_rank(column), not _path(column)))
    rivals = [c for c in fitting if (_rank(c), _path(c)) == (_rank(best), _path(best))]
    if not all(_agree(table, best, rival) for rival in rivals):
        raise table.refusal(
            f"the columns {listing(c.name for c in rivals)} hold different times; set"
            " `columns.time` to the vertical time from the seismic datum"
        )
    if others := [column.name for column in found if column is not best]:
        table.notes.append(
            f"{best.name} was preferred to {listing(others)}; `columns.time` chooses."
        )
    elif _rank(best) == 2 and "pick" not in key(best.name):
        table.notes.append(f"{best.name} may not be corrected to the vertical and to the datum.")
    return [best]
