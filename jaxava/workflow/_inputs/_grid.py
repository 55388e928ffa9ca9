"""From map coordinates to the survey's inlines and crosslines."""

from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.spatial import KDTree

from jaxava._errors import InputError
from jaxava.workflow._inputs._window import SurveyWindow

_FITTED_TRACES = 5000
# How far a well may lie from the nearest trace: in bins of a cube, and in metres from a 2-D line.
_BINS_OFF = 1.5
_OFF_LINE = 200.0


class Located(Protocol):
    """Traces that have line numbers and X and Y, as those of the stacks do."""

    positions: np.ndarray

    def places(self, positions: np.ndarray) -> np.ndarray: ...


class Windowed(Located, Protocol):
    """What a grid needs of a survey, which may itself need a well's velocities to be read."""

    times: np.ndarray
    window: SurveyWindow
    places_wells: bool

    def shifts(self, positions: np.ndarray) -> np.ndarray: ...


class Grid:
    """The survey's own geometry, from its trace headers.

    A cube is an affine map fitted to its traces. A 2-D line, which may be crooked, and a cube that
    no affine map fits, are followed from trace to trace.
    """

    def __init__(self, survey: Windowed) -> None:
        self.survey = survey

    @cached_property
    def _traces(self) -> tuple[np.ndarray, np.ndarray]:
        """Positions and map coordinates, both ``[trace, 2]``, of the traces that have both."""
        positions = self.survey.positions
        xy = self.survey.places(positions)
        known = np.isfinite(xy).all(axis=1) & xy.any(axis=1)
        if not known.any() or (known.sum() > 1 and not np.ptp(xy[known], axis=0).any()):
            raise InputError(
                "the stacks' headers hold no map coordinates, so x and y cannot place the well; "
                "give its inline and crossline"
            )
        return positions[known], xy[known]

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._traces[1])

    @cached_property
    def _bin(self) -> float | None:
        """The longer side of a cube's bins in metres, or None for a line."""
        sides = [neighbour_gaps(*self._traces, axis)[0] for axis in (0, 1)]
        return float(max(map(np.median, sides))) if all(map(len, sides)) else None

    @cached_property
    def _affine(self) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        """A point on the map, its position, and the change of position with X and Y."""
        if self._bin is None:
            return None
        count = len(self._traces[0])
        chosen = np.random.default_rng(0).permutation(count)[:_FITTED_TRACES]
        positions, xy = (x[chosen].astype(float) for x in self._traces)
        centre, origin = positions.mean(axis=0), xy.mean(axis=0)
        steps = np.linalg.lstsq(positions - centre, xy - origin)[0]
        error = np.linalg.norm((positions - centre) @ steps - (xy - origin), axis=1)
        if np.quantile(error, 0.99) > self._bin / 2 or np.linalg.matrix_rank(steps) < 2:
            return None
        return origin, centre, np.linalg.inv(steps)

    def lines(self, xy: np.ndarray) -> np.ndarray:
        """Fractional inline and crossline ``[point, 2]`` of map coordinates ``[point, 2]``."""
        if self._affine is not None:
            origin, centre, gradient = self._affine
            return np.asarray(centre + (xy - origin) @ gradient)
        positions, places = self._traces
        if len(positions) == 1:
            return np.tile(positions.astype(float), (len(xy), 1))
        first, second = self._tree.query(xy, k=2)[1].T
        step = places[second] - places[first]
        share = ((xy - places[first]) * step).sum(axis=1) / np.maximum((step**2).sum(axis=1), 1e-9)
        along = np.clip(share, 0, 1)[:, None] * (positions[second] - positions[first])
        return np.asarray(positions[first] + along)

    def crossing(
        self, times: np.ndarray, xy: np.ndarray, max_distance: float | None
    ) -> tuple[np.ndarray | None, str]:
        """The trace at which a hole crosses the middle of the window, if near, and a note."""
        middle = time = float(self.survey.times.mean())
        # Where the window follows a horizon, its time depends on the place in turn.
        for _ in range(3):
            place = [np.interp(time, times, axis) for axis in xy.T]
            distance, nearest = self._tree.query(place)
            position = self._traces[0][nearest]
            time = middle + float(np.nan_to_num(self.survey.shifts(position[None])[0]))
        limit = max_distance or (_OFF_LINE if self._bin is None else _BINS_OFF * self._bin)
        trace = f"inline {position[0]}, crossline {position[1]}"
        if distance > limit:
            return None, (
                f"It lies outside the survey, {distance:.0f} m from the nearest trace ({trace}); "
                f"max_distance is {limit:.0f} m."
            )
        return position, f"It crosses the window {distance:.0f} m from the trace at {trace}."

    def horizon_time(self, name: str, lines: np.ndarray | None, xy: np.ndarray | None) -> float:
        """A horizon's time at one place ``[1, 2]``, given by its lines or else on the map."""
        window = self.survey.window
        if name not in window.names:
            raise InputError(f"horizon must name one of the [[horizons]] {window.names}")
        if lines is not None:
            xy = self.survey.places(lines)
        elif xy is not None:
            lines = self.lines(xy).round().astype(int)
        else:
            raise InputError("a horizon's time needs the well's x and y, or inline and crossline")
        time = float(window.picks(lines, xy)[0, window.names.index(name)])
        if np.isnan(time):
            raise InputError(f"{name}, or a horizon above it, has no pick at the well; give a time")
        return time


def neighbour_gaps(
    positions: np.ndarray, xy: np.ndarray, axis: int
) -> tuple[np.ndarray, np.ndarray]:
    """From each trace that has X and Y to the next along an axis: in metres, and in lines."""
    order = np.lexsort((positions[:, axis], positions[:, 1 - axis]))
    lines = np.diff(positions[order], axis=0)
    metres = np.linalg.norm(np.diff(xy[order], axis=0), axis=1)
    beside = (lines[:, 1 - axis] == 0) & np.isfinite(metres)
    return metres[beside], lines[beside, axis]


def nearest_traces(survey: Located, lines: np.ndarray) -> np.ndarray:
    """The survey's positions ``[point, 2]`` nearest to fractional inlines and crosslines."""
    positions = survey.positions
    return np.asarray(positions[KDTree(positions).query(lines)[1]])
