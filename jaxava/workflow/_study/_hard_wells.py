"""The wells on the inverted traces, as the methods that honour them take them."""

from dataclasses import replace

import numpy as np
from scipy import spatial

from jaxava._rounding import line_steps
from jaxava.priors import Well
from jaxava.workflow._inputs._grid import nearest_traces
from jaxava.workflow._study._assembly import Study


def placed_wells(study: Study, *, snapped: bool = True) -> dict[str, tuple[Well, np.ndarray]]:
    """By name, each well in the survey that has times, and its place at each of the model's times.

    A well that lies between the inverted traces, as when only every other is taken, goes to the
    nearest if it may be `snapped`. Where it is outside them its place is NaN.
    """
    positions, placed = study.positions, {}
    steps = line_steps(positions)
    tree = spatial.KDTree(positions / steps)
    for well in study.wells:
        if well.position is None or well.logs.times is None:
            continue
        times = well.logs.times
        # A deviated well meets the window at another time in each trace.
        shifts = study.survey.shifts(nearest_traces(study.survey, well.track(times)))
        known = np.isfinite(shifts)
        if not known.any():
            continue
        own = times - _ramped(times[known], shifts[known], times)
        own = np.maximum.accumulate(own) + 1e-9 * np.arange(len(own))
        track = well.track(np.interp(study.model.times, own, times))
        distance, trace = tree.query(nearest_traces(study.survey, track) / steps, p=np.inf)
        track = np.where(distance[:, None] <= 0.5 * snapped, positions[trace], np.nan)
        placed[well.logs.name] = replace(well.logs, times=own), track
    return placed


def hard_wells(study: Study) -> dict[str, tuple[Well, np.ndarray]]:
    """Those of `placed_wells` that are not held out."""
    held_out = {well.logs.name for well in study.wells if not well.section.condition}
    return {name: well for name, well in placed_wells(study).items() if name not in held_out}


def honoured_wells(study: Study) -> dict[str, tuple[Well, np.ndarray]]:
    """Those of `hard_wells` that pass through an inverted trace, in those traces alone.

    A posterior is sure of a well's logs, so it must not have them anywhere else.
    """
    own = placed_wells(study, snapped=False)
    return {name: own[name] for name in hard_wells(study) if np.isfinite(own[name][1]).any()}


def _ramped(times: np.ndarray, shifts: np.ndarray, at: np.ndarray) -> np.ndarray:
    """The shifts, passing evenly from the middle of each trace's stretch of hole to the next."""
    starts = np.flatnonzero(np.r_[True, np.diff(shifts) != 0])
    middles = (times[starts] + times[np.r_[starts[1:], len(times)] - 1]) / 2
    return np.asarray(np.interp(at, middles, shifts[starts]))
