"""The project's horizons, and where the window lies at each trace."""

import numpy as np

from jaxava._errors import InputError
from jaxava.workflow._messages import about, warn_of_input
from jaxava.workflow._project._schema._project import Project


class SurveyWindow:
    """The times to invert. At a trace they are later by that trace's shift.

    Args:
        positions, xy: the lines and coordinates ``[trace, 2]`` of all the survey's traces.

    Attributes:
        start, end: two-way times in seconds where the shift is zero, which is where the window's
            horizon has its median time.
        names: of the horizons, from the top down.
        typical: their times at such a trace.
    """

    def __init__(self, project: Project, positions: np.ndarray, xy: np.ndarray) -> None:
        section = project.window
        self.names = [horizon.name for horizon in project.horizons]
        self._horizons = []
        for number, horizon in enumerate(project.horizons, 1):
            with about(f"horizons[{number}]"):
                self._horizons.append((horizon.read(), horizon.shift))
        picks = self._checked(self._sample(positions, xy))
        self._followed = None if section.horizon is None else self.names.index(section.horizon)
        self.start, self.end = section.start, section.end
        if self._followed is not None:
            level = np.median(picks[:, self._followed])
            picks = picks - picks[:, [self._followed]] + level
            base = picks[:, self.names.index(section.end_horizon or self.names[self._followed])]
            self.start, self.end = level + section.start, base.max() + section.end
        self.typical = np.maximum.accumulate(np.median(picks, axis=0))

    def picks(self, positions: np.ndarray, xy: np.ndarray) -> np.ndarray:
        """Times ``[trace, horizon]``, NaN in holes. One that crosses the one above stops at it."""
        picks = self._sample(positions, xy)
        return np.fmax.accumulate(picks, axis=1) + 0 * picks

    def shifts(self, positions: np.ndarray, xy: np.ndarray, dt: float) -> np.ndarray:
        """Seconds ``[trace]``, in whole samples of `dt`; NaN where any horizon has a hole."""
        picks = self.picks(positions, xy)
        return self.shifts_of(picks, dt) + 0 * picks.sum(axis=1)

    def shifts_of(self, picks: np.ndarray, dt: float) -> np.ndarray:
        """The shifts of places that have these picks."""
        if self._followed is None:
            return np.zeros(len(picks))
        return dt * np.round((picks - self.typical)[:, self._followed] / dt)

    def _sample(self, positions: np.ndarray, xy: np.ndarray) -> np.ndarray:
        picks = np.empty((len(positions), len(self.names)))
        (inlines, crosslines), (x, y) = positions.T, xy.T
        for column, (horizon, shift) in enumerate(self._horizons):
            with about(f"horizons[{column + 1}]"):
                picks[:, column] = horizon.sample(inlines=inlines, crosslines=crosslines, x=x, y=y)
            picks[:, column] += shift
        return picks

    def _checked(self, picks: np.ndarray) -> np.ndarray:
        """The picks of the traces that have them all."""
        for number, column in enumerate(picks.T, 1):
            if np.isnan(column).all():
                raise InputError(
                    f"horizons[{number}] has no pick at any trace of the stacks; check that both "
                    "have the same line numbers or coordinates"
                )
        whole = picks[np.isfinite(picks).all(axis=1)]
        if len(whole) == 0:
            raise InputError("horizons: no trace has a pick of every one of them")
        for upper, lower, gaps in zip(self.names, self.names[1:], np.diff(whole).T, strict=False):
            if np.median(gaps) < 0:
                raise InputError(f"horizons: {lower} lies above {upper}; list them from the top")
        if len(whole) < len(picks):
            warn_of_input(
                f"{len(picks) - len(whole)} of the survey's {len(picks)} traces lack a pick of a "
                "horizon, and are treated as dead"
            )
        return np.maximum.accumulate(whole, axis=1)
