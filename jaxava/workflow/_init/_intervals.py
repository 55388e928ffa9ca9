"""Which depths of each well hold the rock of the window.

Rock from far above or below it would mislead the prior, and one depth is not one rock from well to
well. So a well is placed by its horizons, its tops or its times, or else stays out of the prior.
"""

from typing import NamedTuple

import numpy as np

from jaxava.io._internal import listing
from jaxava.workflow._init._draft_well import DraftWell
from jaxava.workflow._init._tops import top_of
from jaxava.workflow._init._window import DraftWindow

_MARGIN = 150.0  # m; reflections from this far outside the window reach into it
_NEARBY = 0.2  # s; a top further from the window says little of where that lies
_THINNEST = 20.0  # m of logs


class _Interval(NamedTuple):
    top: float
    base: float
    reason: str


def choose_intervals(wells: list[DraftWell], window: DraftWindow | None) -> None:
    """Set each well's top and base, or take it out of the prior."""
    for well in wells if window is not None else ():
        assert window is not None
        ways = _by_horizons, _by_shared_tops, _by_times, _by_own_tops
        found = next(filter(None, (way(well, window) for way in ways)), None)
        logged = well.complete
        if found is None:
            well.left_out = (
                "no top, horizon or time shows which of its depths hold the window's rock; give it "
                "tops, or set its top and base, and remove prior = false"
            )
            continue
        inside = logged[(logged >= found.top) & (logged <= found.base)]
        if inside.size < 10 or np.ptp(inside) < _THINNEST:
            well.left_out = f"its logs hardly reach the depths {found.reason}"
        else:
            depth = well.log.content.depth
            well.top = float(np.floor(max(found.top, depth[0])))
            well.base = float(np.ceil(min(found.base, depth[-1])))
            well.placed_by = found.reason
    if all(well.left_out for well in wells):
        # The prior needs a well, so the choice is the user's.
        for well in wells:
            well.left_out = ""


def _between(well: DraftWell, times: np.ndarray, margin: float, reason: str) -> _Interval:
    top, base = well.depth_at(times)
    return _Interval(top - margin, base + margin, reason)


def _by_horizons(well: DraftWell, window: DraftWindow) -> _Interval | None:
    """The window keeps its distance from the first and the last horizon that the well has."""
    delays = {}
    for horizon in window.horizons:
        if (md := top_of(well, horizon.name)) is not None:
            delays[horizon.name] = well.clock(np.array([md]))[0] - horizon.time
        elif well.is_timed and np.isfinite(pick := horizon.time_at(well)):
            delays[horizon.name] = pick - horizon.time
    if not delays:
        return None
    times = np.add(window.span, np.array(list(delays.values()))[[0, -1]])
    return _between(well, times, _MARGIN, f"around {listing(delays)}")


def _by_shared_tops(well: DraftWell, window: DraftWindow) -> _Interval | None:
    """The window lies among the well's tops as it does among those of the well that set it."""
    if window.well is None or well is window.well or well.is_tied:
        return None
    names, md = window.well.picks()
    pairs: dict[str, tuple[float, float]] = {}
    for name, time in zip(names, window.well.clock(md), strict=True):
        nearby = window.span[0] - _NEARBY < time < window.span[1] + _NEARBY
        if nearby and (own := top_of(well, name)) is not None:
            pairs.setdefault(name, (time, well.clock(np.array([own]))[0]))
    if not pairs:
        return None
    theirs, ours = np.array(list(pairs.values())).T
    times = window.span + np.interp(window.span, theirs, np.maximum.accumulate(ours) - theirs)
    reason = (
        f"of the window, by the tops that it shares with {window.well.name}: {listing(pairs, 4)}"
    )
    return _between(well, times, 0, reason)


def _by_times(well: DraftWell, window: DraftWindow) -> _Interval | None:
    if not well.is_timed or (window.horizons and well is not window.well):
        return None
    if well.is_tied or well is window.well:
        return _between(well, np.array(window.span), _MARGIN, "around the window's times")
    reason = "at the window's times; outside the survey, check that they hold the same rock"
    return _between(well, np.array(window.span), 0, reason)


def _by_own_tops(well: DraftWell, window: DraftWindow) -> _Interval | None:
    """The formations that the window's depths would cross, where there are no tops to compare."""
    names, md = well.picks()
    if window.well is None or window.well.tops or not names:
        return None
    top, base = window.well.vertical(window.well.depth_at(np.array(window.span)))
    edges = np.r_[well.vertical(md), np.inf]
    crossed = np.flatnonzero((edges[:-1] < base) & (edges[1:] > top))
    if not crossed.size:
        return None
    first, last = np.r_[md, np.inf][[crossed[0], crossed[-1] + 1]]
    depth = well.log.content.depth
    limits = np.interp([top - _MARGIN, base + _MARGIN], well.vertical(depth), depth)
    reason = (
        f"of {listing(names[index] for index in crossed)}. {window.well.name} has no tops, so "
        "check that these are the window's formations"
    )
    return _Interval(max(first, limits[0]), min(last, limits[1]), reason)
