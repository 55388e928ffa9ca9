"""Interval velocities from time zero to the base of a well, from its checkshots and its sonic."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxava._errors import InputError
from jaxava.io import WellLog, read_log
from jaxava.io._internal import listing
from jaxava.workflow._inputs._hole import Hole, checkshot_times, two_way_times
from jaxava.workflow._messages import about
from jaxava.workflow._project._schema._well_sections import WellSection

_ROLES = ("depth", "well", "vp", "vs", "rho")
_STEP = 0.004
_WATER = 1480.0
# Times that start this early need no datum: their first velocity is carried up to time zero.
_NEAR_DATUM = 0.15
# The velocity at the first known time is the mean over so many seconds below it.
_TOP = 0.2
_AVERAGE = (1400, 6500)


@dataclass(frozen=True, eq=False)
class WellVelocities:
    """The same velocities everywhere: `vp` in m/s at two-way `times`.

    Attributes:
        known_from: the first time that was measured. Above it only the depth is.
        datum: the level that time zero is then taken to be.
    """

    name: str
    times: np.ndarray
    vp: np.ndarray
    known_from: float
    datum: str

    def at(self, positions: np.ndarray, xy: np.ndarray) -> np.ndarray:
        """``[1, time]``."""
        return self.vp[None]


def named_well(wells: Sequence[WellSection], name: str) -> WellSection:
    """The one that has this name in the project, in its log, or as its file."""
    names = []
    for number, well in enumerate(wells, 1):
        with about(f"wells[{number}]"):
            names.append(well.name or _log(well).name)
    for candidates in names, [well.file.stem for well in wells], [well.file.name for well in wells]:
        found = [
            w for w, x in zip(wells, candidates, strict=True) if x.casefold() == name.casefold()
        ]
        if len(found) == 1:
            return found[0]
    raise InputError(f"well must name one of the [[wells]], {listing(names, 12)}; got {name!r}")


def is_timed(well: WellSection) -> bool:
    """Whether its times are known before the stacks are read, as those of a horizon are not."""
    return well.checkshots is not None or (well.anchor is not None and well.anchor.time is not None)


def well_velocities(section: WellSection) -> WellVelocities:
    """The sonic, stretched through the checkshots, and the checkshots alone beyond it."""
    log, hole = _log(section), Hole.of(section)
    name = section.name or log.name
    if not is_timed(section):
        raise InputError(
            f"well {name} has no checkshots, so nothing shows how fast its overburden is; give it "
            "checkshots or an anchor with a time, name another well, or give velocities"
        )
    if log.vp is None or np.isfinite(log.vp).sum() < 2:
        raise InputError(f"well {name} has no sonic; name it in curves.vp, or give velocities")
    logged = (log.vp > 0) & hole.descending(log.depth)
    times = two_way_times(section, hole, log.depth, log.vp, None)[0]
    assert times is not None
    depths, times = hole.vertical_depth(log.depth)[logged], times[logged]
    if section.checkshots is not None:
        shot_depths, shot_times, _ = checkshot_times(section, hole)
        above, below = shot_depths < depths[0], shot_depths > depths[-1]
        depths = np.r_[shot_depths[above], depths, shot_depths[below]]
        times = np.r_[shot_times[above], times, shot_times[below]]
    first = max(float(times[0]), 0.0)
    edges = np.linspace(first, times[-1], max(round((times[-1] - first) / _STEP), 2) + 1)
    vp = 2 * np.diff(np.interp(edges, times, depths)) / np.diff(edges)
    middles, top = (edges[1:] + edges[:-1]) / 2, float(vp[: round(_TOP / _STEP)].mean())

    datum = "the log's zero" if hole.elevation is None else "sea level"
    upper_times, upper_vp = [0.0], [top]
    if first > _NEAR_DATUM:
        depth = float(depths[0]) - (hole.elevation or 0)
        if not _AVERAGE[0] < 2 * depth / first < _AVERAGE[1]:
            raise InputError(
                f"the first time of well {name} is {first:.3g} s, at {depth:.0f} m below {datum}, "
                "which is then not the seismic's datum; add checkshots up to time zero, or give "
                "velocities"
            )
        upper_times, upper_vp = _overburden(2 * depth / first, first, top)
    return WellVelocities(name, np.r_[upper_times, middles], np.r_[upper_vp, vp], first, datum)


def _overburden(average: float, base: float, last: float) -> tuple[list[float], list[float]]:
    """Times and velocities of this `average` that rise evenly to the `last`, under any water."""
    if last <= average or average <= _WATER:
        return [0.0, base], [average, average]
    if 2 * average - last >= _WATER:
        return [0.0, base], [2 * average - last, last]
    seabed = base * (1 - 2 * (average - _WATER) / (last - _WATER))
    return [0.0, seabed, base], [_WATER, _WATER, last]


def _log(section: WellSection) -> WellLog:
    roles = {role: x for role, x in section.curves.items() if role in _ROLES}
    return read_log(section.file, curves=roles, **section.reader_options("units", "well", "frame"))
