"""Where in the survey each well of a draft lies, and what keeps a well from being tied."""

import re

import numpy as np

from jaxava.io import Segy
from jaxava.io._internal import differ_by_suffix, likeness, position_keys
from jaxava.workflow._init._draft_well import DraftWell
from jaxava.workflow._init._sorting import Sorted

_NEAR = 40.0  # m from a trace; the tie has the last word
_KIND_OF_SEISMIC = re.compile(r"near|mid|far|ang|gath|stack|stk|cdp|cmp", re.IGNORECASE)


def place_wells(files: Sorted, wells: list[DraftWell], segy: Segy) -> None:
    for well in wells:
        well.trace = _trace(well, segy)
    if (only := only_trace(segy)) is None:
        return
    # Seismic of one position was cut out at a well: one that lies there, or else may lie there.
    possible = [well for well in wells if not is_mapped(well, segy)]
    stems = [item.path.stem for item in files.segy if item.content is segy]
    stems += [_KIND_OF_SEISMIC.split(stem)[0] for stem in stems]
    named = [
        well
        for well in possible
        if any(likeness(x, y) or differ_by_suffix(x, y) for x in well.names for y in stems)
    ]
    there = [well for well in wells if well.trace is not None]
    shot = [well for well in possible if well.checkshots]
    chosen = there or named or shot or possible
    for well in chosen if there or len(chosen) == 1 else ():
        well.trace, well.is_at_only_trace = only, True


def only_trace(segy: Segy) -> int | None:
    """The first live trace, if all have one position."""
    live = np.flatnonzero(~segy.dead)
    positions = np.unique(position_keys(segy.inlines, segy.crosslines)[live])
    return int(live[0]) if positions.size == 1 else None


def is_mapped(well: DraftWell, segy: Segy | None) -> bool:
    """Whether both the well and the traces have X and Y."""
    return segy is not None and bool(segy.x.any()) and well.stated("x") is not None


def _trace(well: DraftWell, segy: Segy) -> int | None:
    """The trace that the logged part of the hole passes, if it passes one."""
    x, y = well.stated("x"), well.stated("y")
    if x is None or y is None:
        return None
    md = well.complete[[0, well.complete.size // 2, -1]]
    east, north = (0 * md, 0 * md) if well.deviation is None else well.deviation.content.at(md)[1:]
    steps = np.hypot(np.diff(segy.x[:1000]), np.diff(segy.y[:1000]))
    reach = max(_NEAR, float(np.median(steps))) if steps.size else _NEAR
    for index in 1, 0, 2:
        distance = np.hypot(segy.x - x - east[index], segy.y - y - north[index])
        if distance.min() <= reach:
            return int(distance.argmin())
    return None


def untied(well: DraftWell, segy: Segy) -> str:
    """A sentence on what the well lacks for a tie."""
    causes = []
    if not (well.checkshots or well.anchor):
        causes.append("no checkshots match its name")
    if well.trace is None and is_mapped(well, segy):
        x, y = (well.stated(name) or 0 for name in "xy")
        distance = np.hypot(segy.x - x, segy.y - y).min()
        causes.append(f"its wellhead lies {distance:,.0f} m from the nearest trace")
    elif well.trace is None:
        causes.append("no file gives its X and Y" if segy.x.any() else "the traces have no X and Y")
    return f"{well.name} is not tied: {', and '.join(causes)}."
