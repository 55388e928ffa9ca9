"""The positions in a deviation survey: their units, and whether they are offsets or on the map."""

from collections.abc import Mapping

import numpy as np

from jaxava.io._statements import stated_wellhead, units_above
from jaxava.io._tables._numbers import Floats
from jaxava.io._tables._table import Column, Table, stated_unit
from jaxava.io._tables._units import LENGTH

_OFFSET_LIMIT = 20_000.0  # m; no well reaches further from its head
_SLOT_LIMIT = 100.0  # m; a platform's slots lie this close to its centre


def _unit_by_path(values: Mapping[str, Floats], pair: tuple[str, str]) -> str:
    """The unit in which a pair of columns moves as far sideways as the hole does; or empty."""
    along = np.diff(values["md"])
    vertical = values.get("tvd", values.get("tvdss"))
    if vertical is not None:
        sideways = np.sqrt(np.maximum(along**2 - np.diff(vertical) ** 2, 0))
    elif "inclination" in values:
        tilt = np.radians(values["inclination"])
        sideways = along * np.sin((tilt[1:] + tilt[:-1]) / 2)
    else:
        return ""
    moved = np.hypot(*(np.diff(values[role]) for role in pair))
    slanted = (sideways > 0.1 * along) & (moved > 0)  # elsewhere rounding decides
    if sideways[slanted].sum() < 30:
        return ""
    metres = np.median(sideways[slanted] / moved[slanted])
    return next((unit for unit in ("m", "ft") if 0.8 < metres / LENGTH[unit] < 1.25), "")


def to_metres(
    table: Table, columns: Mapping[str, Column], values: dict[str, Floats], depth_unit: str
) -> dict[str, float]:
    """Convert the lengths in `values`, and give the wellhead and datum of the header in metres.

    Positions take the unit of their heading, or else the one that fits the path, or else the
    header's, or else that of depth.
    """
    own = {role: stated_unit(column, LENGTH) for role, column in columns.items()}
    own = {role: unit for role, unit in own.items() if unit in LENGTH and role != "md"}
    for role in values.keys() & {"md", "tvd", "tvdss"}:
        values[role] = values[role] * LENGTH[own.get(role, depth_unit)]
    head = stated_wellhead(table.titles)
    of_map = [head[role].unit for role in "xy" if role in head and head[role].unit]
    of_map += units_above(table.titles, "position")
    of_offsets = units_above(table.titles, "offset")
    units = {"elevation": depth_unit} | dict.fromkeys("xy", [*of_map, depth_unit][0])
    for pair, titled in (("east", "north"), of_offsets), (("x", "y"), of_map + of_offsets):
        if pair[0] not in values:
            continue
        unit = own.get(pair[0]) or _unit_by_path(values, pair) or [*titled, depth_unit][0]
        if unit != depth_unit:
            names = " and ".join(table.label(columns[role]) for role in pair)
            table.notes.append(f"Unlike the depths, {names} are in {unit}.")
        for role in pair:
            units[role] = own.get(role, unit)
            values[role] = values[role] * LENGTH[units[role]]
    return {role: one.value * LENGTH[one.unit or units[role]] for role, one in head.items()}


def offsets_from_head(
    table: Table,
    columns: Mapping[str, Column],
    values: Mapping[str, Floats],
    head: dict[str, float],
) -> Floats | None:
    """East and north [2, station] as the file has them. Its wellhead is added to `head`."""
    offsets = np.array([values["east"], values["north"]]) if "east" in values else None
    if "x" not in values:
        return offsets
    places = np.array([values["x"], values["y"]])
    names = f"{table.label(columns['x'])} and {table.label(columns['y'])}"
    # A survey may begin at a tie-in, which is no further from the wellhead than the hole is long.
    first = np.abs(places[:, 0]).max()
    if first < _SLOT_LIMIT or (offsets is None and first <= values["md"][0]):
        table.notes.append(f"{names} start within reach of zero, so they are taken as offsets.")
        return places if offsets is None else offsets
    start = places[:, 0] - (0 if offsets is None else offsets[:, 0])
    has_head = head.keys() >= {"x", "y"}
    if has_head and np.hypot(*(start - [head["x"], head["y"]])) <= _OFFSET_LIMIT:
        return places - np.array([[head["x"]], [head["y"]]])
    if has_head and first < _OFFSET_LIMIT:
        table.notes.append(f"{names} are on a local grid, so they are counted from their start.")
    else:
        head["x"], head["y"] = map(float, start)
        table.notes.append(f"{names} are taken as map coordinates, and give the wellhead.")
    return places - start[:, None]
