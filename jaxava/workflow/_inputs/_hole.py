"""The path of a borehole, and two-way time along it."""

from dataclasses import dataclass

import numpy as np

from jaxava import io
from jaxava._errors import InputError
from jaxava.workflow._inputs._grid import Grid
from jaxava.workflow._messages import about, warn_of_input
from jaxava.workflow._project._schema._well_sections import WellSection

# Metres without a sonic, between the log and the nearest checkshot, that deserve a warning.
_LONG_REACH = 100
# Checkshots whose interval times differ from the sonic's by this factor were misread.
_WORST_STRETCH = 1.5
_LEAST_SPAN = 0.02


@dataclass(frozen=True)
class Hole:
    """A hole that is vertical unless it has a deviation survey."""

    deviation: io.Deviation | None
    head: tuple[float, float] | None
    elevation: float | None
    notes: tuple[str, ...]

    @classmethod
    def of(cls, section: WellSection) -> "Hole":
        """The hole that a well's section describes."""
        x, y, elevation, survey = section.x, section.y, section.elevation, None
        if section.deviation is not None:
            options = section.deviation.model_dump(exclude={"file"}, exclude_none=True)
            with about("deviation"):
                survey = io.read_deviation(section.deviation.file, **options)
            x, y = (survey.x, survey.y) if x is None else (x, y)
            elevation = survey.elevation if elevation is None else elevation
        head = None if x is None or y is None else (x, y)
        return cls(survey, head, elevation, () if survey is None else tuple(survey.notes))

    def vertical_depth(self, md: np.ndarray) -> np.ndarray:
        """Below the zero of measured depth."""
        return md if self.deviation is None else np.asarray(self.deviation.at(md)[0])

    def measured_depth(self, vertical: np.ndarray) -> np.ndarray:
        """Where the hole first reaches these depths below its zero; inf if it never does."""
        return vertical if self.deviation is None else self.deviation._measured_depth(vertical)

    def coordinates(self, md: np.ndarray) -> np.ndarray | None:
        """X and Y ``[sample, 2]``, if the wellhead's are known."""
        if self.head is None:
            return None
        if self.deviation is None:
            return np.tile(self.head, (len(md), 1))
        return np.column_stack(self.deviation.at(md)[1:]) + np.array([self.head])

    def descending(self, md: np.ndarray) -> np.ndarray:
        """The samples that reach new depth. Those of a nearly level stretch are thinned."""
        if self.deviation is None:
            return np.ones(len(md), bool)
        deepest = np.maximum.accumulate(self.vertical_depth(md))
        return np.r_[True, np.diff(np.floor(3 * deepest / np.median(np.diff(md)))) > 0]


def two_way_times(
    section: WellSection, hole: Hole, md: np.ndarray, vp: np.ndarray, grid: Grid | None
) -> tuple[np.ndarray | None, np.ndarray | None, tuple[str, ...]]:
    """The sonic, integrated in vertical depth, stretched through the checkshots and carried on.

    Returns:
        The time of each sample; the drift ``[shot, 2]`` within the sonic, as vertical depth and the
        shot's time less the sonic's, counted from the first; and notes.
    """
    if section.checkshots is None and section.anchor is None:
        return None, None, ()
    shot_depths, shot_times, notes = (
        checkshot_times(section, hole) if section.anchor is None else _anchor(section, hole, grid)
    )
    depth = hole.vertical_depth(md)
    known = (vp > 0) & hole.descending(md)
    levels = np.union1d(depth, shot_depths)
    slowness = np.interp(levels, depth[known], 1 / vp[known])
    sonic = np.r_[0, np.cumsum(np.diff(levels) * (slowness[1:] + slowness[:-1]))]
    at_log, at_shots = np.interp(depth, levels, sonic), np.interp(shot_depths, levels, sonic)
    beyond = at_log - np.clip(at_log, at_shots[0], at_shots[-1])
    times = np.interp(at_log, at_shots, shot_times) + beyond

    top, base = depth[known][[0, -1]]
    if (reach := max(top - shot_depths[-1], shot_depths[0] - base)) > _LONG_REACH:
        warn_of_input(
            f"{section.file.name}: the nearest known time lies {reach:.0f} m from the sonic, whose "
            "end value is taken to hold in between; its times may be far off, so check the "
            "checkshots' depths, or raise tie.max_shift"
        )
    within = (shot_depths >= top) & (shot_depths <= base)
    if within.sum() < 2:
        return times, None, notes
    drift = (shot_times - at_shots)[within]
    span = np.ptp(at_shots[within])
    stretch = np.ptp(shot_times[within]) / span
    if span > _LEAST_SPAN and not 1 / _WORST_STRETCH < stretch < _WORST_STRETCH:
        raise InputError(
            f"the checkshots take {stretch:.2g} times as long as the sonic over the same depths; "
            "check checkshots.time (one-way or two-way), checkshots.depth_unit and the sonic's unit"
        )
    depths = shot_depths[within] - (hole.elevation or 0)
    note = f"The checkshots drift {1000 * (drift[-1] - drift[0]):+.1f} ms from the sonic."
    return times, np.column_stack([depths, drift - drift[0]]), (*notes, note)


def _anchor(
    section: WellSection, hole: Hole, grid: Grid | None
) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
    """The anchor, as the only checkshot."""
    assert section.anchor is not None
    md, time = np.array([section.anchor.md]), section.anchor.time
    if time is None:
        assert grid is not None and section.anchor.horizon is not None
        lines = None if section.inline is None else np.array([[section.inline, section.crossline]])
        with about("anchor"):
            time = grid.horizon_time(section.anchor.horizon, lines, hole.coordinates(md))
    note = f"The sonic is hung at {md[0]:g} m and {time:.4f} s, with no correction for drift."
    return hole.vertical_depth(md), np.array([time]), (note,)


def checkshot_times(
    section: WellSection, hole: Hole
) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
    """Rising vertical depths below the log's zero, their two-way times, and notes."""
    assert section.checkshots is not None
    options = section.checkshots.model_dump(exclude={"file"}, exclude_none=True)
    with about("checkshots"):
        shots = io.read_checkshots(section.checkshots.file, **options)
    if shots.depth_kind == "md":
        depths = hole.vertical_depth(shots.depth)
        deeper = np.r_[True, np.diff(np.maximum.accumulate(depths)) > 0]
        return depths[deeper], shots.time[deeper], shots.notes
    if hole.elevation is None:
        raise InputError(
            "the checkshots are below sea level and the log is in measured depth; give "
            "elevation, the height in metres of the log's zero"
        )
    return shots.depth + hole.elevation, shots.time, shots.notes
