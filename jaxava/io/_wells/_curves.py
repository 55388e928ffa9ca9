"""The values of a log's curves in SI: their units, and what marks no value."""

from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from jaxava.io._statements import curve_unit_above, unit_in_title
from jaxava.io._tables import _units
from jaxava.io._tables._numbers import Floats, is_null
from jaxava.io._tables._table import Column, Table, chosen_unit, key, stated_unit
from jaxava.io._tables._text import listing
from jaxava.io._wells._curve_names import UNITS

_LABELS = {"vp": "Vp", "vs": "Vs", "rho": "Density", "sw": "Sw", "vsh": "Vsh"}

# Medians in SI: the usual ones choose a unit that is not stated; the possible ones test any unit.
_USUAL = {"vp": (1450, 6500), "vs": (250, 3700), "rho": (1000, 3500)}
_POSSIBLE = {"vp": (300, 9000), "vs": (50, 5500), "rho": (800, 6000)}
# Single samples in SI, beyond which lies no rock and no ordinary spike.
_CONCEIVABLE = {"vp": (150, 15_000), "vs": (20, 10_000), "rho": (100, 10_000)}
_POSITIVE_NULLS = (999.25, 9999.0, 9999.25, 99999.0)
# These may also be true values, such as a Vs of 999 m/s.
_LIKELY_NULLS = (999.0, 999.9, 999.99, 999.999, 9999.9, 9999.99, 9999.999, 99999.99, 999999.0)

_Values = TypeVar("_Values", float, Floats)


class _ElasticCurve(NamedTuple):
    values: Floats  # in SI
    unit: str  # the file's
    median: float  # in that unit


def _label(role: str) -> str:
    return _LABELS.get(role, role.capitalize())


def _unit(table: Table, column: Column, role: str, units: Mapping[str, str]) -> str:
    if role in units:
        return chosen_unit(table, units[role], UNITS[role], f"units.{role}")
    unit = stated_unit(column, UNITS[role])
    if unit and unit not in UNITS[role]:
        raise table.refusal(
            f'{column.name} is in "{unit}", which is no known unit for {role}; set `units.{role}`'
            f" to one of {listing(UNITS[role])}, or `curves.{role}` to another curve"
        )
    return unit


def _noting_nulls(table: Table, column: Column) -> Floats:
    values = table.numbers(column)
    nulls = is_null(values, table.null)
    if undeclared := set(values[nulls]) - {table.null}:
        marks = listing((f"{value:g}" for value in sorted(undeclared)), 3)
        table.notes.append(f"In {column.name}, {marks} is taken to mean no value.")
    return np.where(nulls, np.nan, values)


def _marks(values: Floats) -> NDArray[np.bool_]:
    """Where a curve holds a positive null.

    One that could be true counts if it is unlike the rest of the curve, or if the curve jumps to a
    run of it.
    """

    def equal(nulls: tuple[float, ...]) -> NDArray[np.bool_]:
        return np.asarray(np.any([np.abs(values - n) <= 1e-7 * n for n in nulls], axis=0))

    marks, likely = equal(_POSITIVE_NULLS), equal(_LIKELY_NULLS)
    rest = np.where(marks | likely | (values <= 0), np.nan, values)
    if np.isnan(rest).all():
        return marks | likely
    marks |= likely & ((values > 1.1 * np.nanmax(rest)) | (values < np.nanmin(rest) / 1.1))
    padded = np.pad(rest, 1, constant_values=np.nan)
    for start, end in np.flatnonzero(np.diff(likely, prepend=False, append=False)).reshape(-1, 2):
        joins = np.abs(padded[[start, end + 1]] / values[start] - 1) < 0.1
        marks[start:end] |= end - start >= 3 and not joins.any()
    return marks


def _blank(table: Table, column: Column, values: Floats, where: NDArray[np.bool_]) -> Floats:
    if where.any():
        table.notes.append(
            f"In {column.name}, {where.sum()} values such as {values[where][0]:g} are taken to mean"
            " no value."
        )
    return np.where(where, np.nan, values)


def depth(table: Table, column: Column, units: Mapping[str, str]) -> Floats:
    """Depths in metres, positive downwards, in the order of the file."""
    values = table.numbers(column)
    nulls = is_null(values, table.null) & (values != 0)
    known = values[~nulls & np.isfinite(values)]
    if not known.size:
        raise table.refusal(f"{column.name} holds no depths; set `curves.depth`")
    # A depth that happens to equal a null, such as -999 among elevations, is still a depth.
    values = np.where((values >= known.min()) & (values <= known.max()), values, np.nan)
    if known.max() <= 0 and known.min() < 0:
        table.notes.append(f"{column.name} is negative, so its sign was reversed.")
        values = -values
    unit = _unit(table, column, "depth", units) or unit_in_title(table, "depth", "units.depth")
    if not unit and np.nanmax(values) > 8000:
        raise table.refusal(
            f"{column.name} has no unit and reaches {np.nanmax(values):g}, which is deep for"
            ' metres; set `units.depth` to "ft" or "m"'
        )
    how = f"in {unit}" if unit else "assumed to be in m; set `units.depth` if it is in feet"
    table.notes.append(f"Depth is {column.name}, {how}.")
    if "tvd" in key(column.name + column.unit):
        table.notes.append("That is a vertical depth, so it does not match measured depths.")
    return values * _units.LENGTH[unit or "m"]


def _to_si(values: _Values, unit: str) -> _Values:
    if unit in _units.SLOWNESS:
        return 1 / (values * _units.SLOWNESS[unit])
    return values * (_units.VELOCITY | _units.DENSITY)[unit]


def _fitting(median: float, units: list[str], limits: tuple[int, int]) -> list[str]:
    return [unit for unit in units if limits[0] <= _to_si(median, unit) <= limits[1]]


def _infer(
    table: Table, column: Column, role: str, median: float, known: Mapping[str, _ElasticCurve]
) -> str:
    """The unit of a curve that states none, from its median and the curves read before it."""
    name = key(column.name)
    if role == "rho":
        units = list(_units.DENSITY)
    elif name.startswith(("dt", "ac")) or "sonic" in name or "slow" in name:
        units = ["us/ft", "us/m"]
    else:
        units = ["m/s", "km/s", "ft/s"] + ([] if "v" in name else ["us/ft", "us/m"])
    possible = _fitting(median, units, _POSSIBLE[role])
    if role == "vs" and "vp" in known and known["vp"].unit in possible:
        return known["vp"].unit
    fits = _fitting(median, units, _USUAL[role]) or _fitting(median, units, (500, 9000))[:1]
    if len(fits) > 1 and role == "vs" and "vp" in known:
        vp = _to_si(known["vp"].median, known["vp"].unit)
        fits = [unit for unit in fits if 1.35 < vp / _to_si(median, unit) < 4.4] or fits
    if len(fits) > 1 and role == "vp" and "rho" in known:
        # Feet and metres give rock slower than 2 km/s or faster than 4.7 km/s: light or dense.
        rho = _to_si(known["rho"].median, known["rho"].unit)
        fits.sort(key=lambda unit: _to_si(median, unit))
        fits = fits[-1:] if rho > 2450 else fits[:1] if rho < 2000 else fits
    if len(fits) != 1:
        raise table.refusal(
            f"{column.name} has no unit, and its median of {median:.5g} does not settle it; set"
            f" `units.{role}` to one of {listing(fits or UNITS[role])}"
        )
    return fits[0]


def elastic(
    table: Table, columns: Mapping[str, Column], units: Mapping[str, str]
) -> dict[str, Floats]:
    """Vp, Vs and density in SI, for those of the three that have a column."""
    known: dict[str, _ElasticCurve] = {}
    empty = {}
    for role in ("rho", "vp", "vs"):
        if (column := columns.get(role)) is None:
            continue
        values = _noting_nulls(table, column)
        values = _blank(table, column, values, (values < 1e-30) | _marks(values))
        if np.isnan(values).all():
            table.notes.append(f"{_label(role)} is {column.name}, which holds no values.")
            empty[role] = values
            continue
        median = float(np.nanmedian(values))
        stated = _unit(table, column, role, units) or curve_unit_above(table, column, UNITS[role])
        unit = stated or _infer(table, column, role, median, known)
        how = "" if stated else ", judging by its values"
        table.notes.append(f"{_label(role)} is {column.name}, in {unit}{how}.")
        low, high = _CONCEIVABLE[role]
        in_si = _to_si(values, unit)
        values = _blank(table, column, values, (in_si < low) | (in_si > high))
        known[role] = _ElasticCurve(_to_si(values, unit), unit, median)
    for role in ("vp", "vs", "rho"):
        if (curve := known.get(role)) and not _fitting(curve.median, [curve.unit], _POSSIBLE[role]):
            better = _fitting(curve.median, list(UNITS[role]), _USUAL[role])
            hint = f" ({' or '.join(better)} would fit)" if better else ""
            raise table.refusal(
                f"{columns[role].name} has a median of {curve.median:.5g} {curve.unit}, which no"
                f" rock has; set `units.{role}` to its true unit{hint}, or `curves.{role}` to"
                " another curve"
            )
    return empty | {role: curve.values for role, curve in known.items()}


def fraction(table: Table, column: Column, role: str, units: Mapping[str, str]) -> Floats:
    """A porosity, saturation or volume in 0..1."""
    values = _noting_nulls(table, column)
    values = _blank(table, column, values, (values == -1) | _marks(values))
    if np.isnan(values).all():
        return values
    stated = _unit(table, column, role, units)
    high = np.nanpercentile(values, 95)
    unit = stated if role in units else "percent" if high > 2 else "fraction"
    if stated == "percent" and role not in units and np.nanmax(values) > 1.2:
        unit = stated
    if high * _units.FRACTION[unit] > 2 or (stated, unit) == ("fraction", "percent"):
        raise table.refusal(
            f"{column.name} reaches {high:.4g}, too much for a {stated or unit}; set"
            f" `units.{role}` or `curves.{role}`"
        )
    values = values * _units.FRACTION[unit]
    how = "" if unit == stated else ", judging by its values"
    outside = int(np.sum((values < 0) | (values > 1)))
    clipped = f"; {outside} values are clipped to 0..1" if outside else ""
    table.notes.append(f"{_label(role)} is {column.name}, as a {unit}{how}{clipped}.")
    return np.clip(values, 0, 1)
