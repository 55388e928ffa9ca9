"""Horizons and attribute maps, whatever package exported them."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from jaxava._errors import InputError
from jaxava.io._horizons._arrays import array_picks, holds_arrays
from jaxava.io._horizons._grids import binary_grid, is_binary_grid, is_text_grid, text_grid
from jaxava.io._horizons._headed import iesx_picks, is_iesx, is_landmark, landmark_picks
from jaxava.io._horizons._interpolate import grid_nodes
from jaxava.io._horizons._pick_tables import ROLES, domain_of, table_picks, text_picks
from jaxava.io._horizons._picks import Picks, WrongDomain
from jaxava.io._horizons._positions import placed
from jaxava.io._horizons._surface import Domain, Horizon
from jaxava.io._statements import stated_domain, units_above
from jaxava.io._tables._load import load_table
from jaxava.io._tables._numbers import Floats, is_null
from jaxava.io._tables._table import by_role, key
from jaxava.io._tables._text import FilePath, decode, first_bytes, limited_bytes, listing
from jaxava.io._tables._units import LENGTH, TIME, standard

_HIGH_NULLS = (999.25, 9999.0, 9999.25, 99999.0, 999999.0, 9999900.0, 9999999.0, 1e10)
_LOW_NULLS = (-9999999.0, -99999.99, -999.999, -1e10)
_MOST = {"time": 30.0, "depth": 15_000.0}
# Petrel states a "unit in depth" above times too, so that alone does not show the domain.
_Z_UNIT = re.compile(r"^\W*(?:z|vertical)[ _-]units?\b.*", re.IGNORECASE | re.MULTILINE)


def _nulls(picks: Picks, declared: float | None, domain: Domain) -> NDArray[np.bool_]:
    """A customary null is a true value where it lies among the others and is no commoner."""
    values = picks.values
    missing = ~(np.abs(values) < 1e29)
    for null in {picks.null, declared} - {None}:
        missing |= np.isclose(values, null, rtol=1e-7, atol=0)  # type: ignore[arg-type]
    marks = _HIGH_NULLS + _LOW_NULLS + (() if domain == "attribute" else (0.0, -1.0))
    if missing.any():
        picks.notes.append(f"{missing.sum()} picks have no value, and are holes.")
    suspect = ~missing & (is_null(values, None) | np.isin(values, marks))
    others, counts = np.unique(values[~missing & ~suspect], return_counts=True)
    for mark, count in zip(*np.unique(values[suspect], return_counts=True), strict=True):
        if others.size:
            margin = 0.02 * (others[-1] - others[0])
            among = others[0] - margin <= mark <= others[-1] + margin
            if among and count <= 3 * counts.max():
                continue
        elif mark == -1:
            continue
        picks.notes.append(f"{mark:g} is taken to mean no value, at {count} picks.")
        missing |= values == mark
    return missing


def _titled_domain(picks: Picks) -> str | None:
    """What the lines above the picks say that they are. That may be of any of several columns."""
    if picks.is_one_of_several:
        return None
    in_length = units_above(_Z_UNIT.findall(picks.titles), "depth")
    return stated_domain(picks.titles) or ("depth" if in_length else None)


def _unit(path: str, picks: Picks, domain: Domain) -> str:
    """The unit that the values' heading gives, or else the lines above them; empty for none."""
    if picks.unit in (TIME if domain == "time" else LENGTH):
        return picks.unit
    above = units_above(picks.titles, domain)
    if len(above) > 1:
        raise InputError(f"{path}: the header gives {domain} in {' and '.join(above)}; set `unit`")
    return next(iter(above), "")


def _in_si(path: str, picks: Picks, values: Floats, domain: Domain, unit: str | None) -> Floats:
    units = TIME if domain == "time" else LENGTH
    if unit is not None and standard(unit) not in units:
        raise InputError(f'{path}: `unit` is "{unit}"; for a {domain} use one of {listing(units)}')
    headed = domain_of(picks.heading, picks.unit) or _titled_domain(picks)
    if unit is None and headed not in (None, domain):
        raise WrongDomain(
            f"{path}: the file gives its values as {headed}, and a {domain} is needed; export"
            f" {domain}s, or set `columns.value`, or `unit` if the file is wrong"
        )
    if np.median(values) < 0:
        picks.notes.append("The values are negative downwards, so their sign was reversed.")
        values = -values
    stated = standard(unit or "") or _unit(path, picks, domain)
    taken = stated or ("m" if domain == "depth" else "ms" if np.median(values) > 20 else "s")
    one_way = domain == "time" and key(picks.heading).startswith("owt")
    what = "depth" if domain == "depth" else "one-way time" if one_way else "two-way time"
    picks.notes.append(
        f"The values are {what} in {taken}."
        if stated
        else f"The values are taken as {what} in {taken}; `unit` changes that."
    )
    values = values * units[taken] * (1 + one_way)
    if values.max() > _MOST[domain] or (domain == "time" and values.min() < 0):
        raise WrongDomain(
            f"{path}: the values run from {values.min():g} to {values.max():g}"
            f" {'s' if domain == 'time' else 'm'}, which is no {domain}; set `null` to the value"
            " that marks a hole, or `unit`, or `columns.value`"
        )
    return values


def _merged(
    path: str, picks: Picks, where: Floats, values: Floats
) -> tuple[NDArray[np.intp], Floats]:
    """The first pick at each position, and the mean of all there."""
    _, first, group = np.unique(where @ [1, 1j], return_index=True, return_inverse=True)
    if first.size == values.size:
        return np.arange(values.size), values
    means = np.bincount(group, values) / np.bincount(group)
    if np.mean(~np.isclose(values, means[group], atol=0)) > 0.5:
        raise InputError(
            f"{path}: most positions have several different values; export one horizon to a file,"
            " or set `columns` if the wrong ones were taken"
        )
    picks.notes.append(f"{values.size - first.size} repeated picks were averaged.")
    return first, means


def _horizon(
    path: str, picks: Picks, domain: Domain, unit: str | None, null: float | None
) -> Horizon:
    picks, keep = placed(picks, ~_nulls(picks, null, domain))
    lines, places = picks.lines, picks.places
    where = lines if lines is not None else places
    assert where is not None
    if not keep.any():
        raise InputError(f"{path}: no pick has both a position and a value; check `columns`")
    first, values = _merged(path, picks, where[keep], picks.values[keep])
    rows = np.flatnonzero(keep)[first]
    if domain != "attribute":
        values = _in_si(path, picks, values, domain, unit)
    nodes = picks.nodes if lines is None else lines
    inlines, crosslines = (None, None) if lines is None else lines[rows].T
    x, y = (None, None) if places is None else places[rows].T
    name, notes = picks.name or Path(path).stem, tuple(picks.notes)
    kept = grid_nodes(where[rows]) if nodes is None else nodes[rows]
    return Horizon(name, domain, values, inlines, crosslines, x, y, notes, path, kept)


def read_horizon(
    path: FilePath,
    *,
    domain: Domain = "time",
    unit: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    horizon: str | None = None,
    inlines: Sequence[int] | None = None,
    crosslines: Sequence[int] | None = None,
    null: float | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Horizon:
    """Read a horizon or a map: a table of picks, a grid, or an array in a MATLAB or NumPy file.

    Args:
        domain: "time", "depth", or "attribute" for values that are to stay as they are.
        unit: "s" or "ms", or "m" or "ft", in place of the file's.
        columns: For "inline", "crossline", "x", "y", "value" and "horizon", a heading, a column
            number counted from 1, or the name of an array; "" leaves a role out.
        horizon: One of several horizons in a file.
        inlines, crosslines: The first and last line of an array [inline, crossline].
        null: The value that marks a hole, if it is not a customary one.
        sheet, decimal, encoding: As for `read_log`.
    """
    if domain not in get_args(Domain):
        raise InputError(f'{path}: `domain` is "{domain}"; use {listing(get_args(Domain))}')
    path, chosen = str(path), by_role(path, columns, ROLES, "columns")
    head = first_bytes(path)
    if holds_arrays(path):
        picks = array_picks(path, chosen, {"inline": inlines, "crossline": crosslines})
    elif inlines is not None or crosslines is not None:
        raise InputError(f"{path}: `inlines` and `crosslines` are for MATLAB and NumPy files alone")
    elif is_binary_grid(head):
        picks = binary_grid(path, limited_bytes(path))
    elif head.startswith(b"PK\x03\x04"):
        picks = table_picks(load_table(path, sheet=sheet, decimal=decimal), chosen, domain, horizon)
    else:
        text, notes = decode(path, encoding)
        if is_text_grid(text):
            picks = text_grid(path, text)
        elif is_iesx(text):
            picks = iesx_picks(path, text, horizon)
        elif is_landmark(text):
            picks = landmark_picks(path, text, chosen, domain, horizon)
        else:
            picks = text_picks(path, text, chosen, domain, horizon, decimal)
        picks.notes[:0] = notes
    if chosen.get("x") == "" and picks.lines is not None:
        picks = replace(picks, places=None)
    return _horizon(path, picks, domain, unit, null)


def read_any_horizon(path: FilePath, **options: Any) -> Horizon:
    """A horizon in its stated `domain`, or else in the first that its heading and values allow."""
    if "domain" not in options:
        for domain in "time", "depth":
            with suppress(WrongDomain):
                horizon = read_horizon(path, domain=domain, **options)
                if np.median(horizon.values) > (0.02 if domain == "time" else 20):
                    return horizon
    return read_horizon(path, **{"domain": "attribute", **options})
