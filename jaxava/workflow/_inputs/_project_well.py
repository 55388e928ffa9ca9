"""One well of a project, as it is once its files are read."""

from dataclasses import dataclass, field, replace

import numpy as np

from jaxava._errors import InputError
from jaxava.priors import Well
from jaxava.workflow._project._schema._well_sections import WellSection


@dataclass(frozen=True, eq=False)
class ProjectWell:
    """A well with its section of the project file, and what was inferred in reading it.

    Attributes:
        logs: their depth is true vertical depth: below sea level if the elevation is known, and
            otherwise below the log's zero.
        md: the measured depth of each sample.
        elevation: of the log's zero above sea level, if it is known.
        path: map coordinates ``[sample, 2]``, if the wellhead's are known.
        xy: those in the middle of the window, or of the logs if they have no times.
        drift: ``[shot, 2]``: vertical depth, and the checkshot's time less the sonic's.
        position: inline and crossline of the trace at which it crosses the middle of the window,
            if it does so within the survey.
        lines: fractional inline and crossline ``[sample, 2]``, if it has a position.
        tops: measured depths by horizon, stated or from the project's tables of tops.
    """

    section: WellSection
    logs: Well
    notes: tuple[str, ...]
    md: np.ndarray
    elevation: float | None = None
    path: np.ndarray | None = None
    drift: np.ndarray | None = None
    xy: np.ndarray | None = None
    position: np.ndarray | None = None
    lines: np.ndarray | None = None
    tops: dict[str, float] = field(default_factory=dict)

    def time_at(self, md: float | np.ndarray) -> np.ndarray:
        """Two-way time on the well's clock; beyond the logs, at their mean velocity."""
        own = self.logs.two_way_times()
        beyond = md - np.clip(md, self.md[0], self.md[-1])
        return np.asarray(np.interp(md, self.md, own) + beyond * np.ptp(own) / np.ptp(self.md))

    def track(self, times: np.ndarray) -> np.ndarray:
        """Fractional inline and crossline ``[time, 2]``; beyond the logs, those of their ends."""
        if self.lines is None:
            raise InputError(f"well {self.logs.name} does not lie in the survey")
        own = self.logs.two_way_times()
        return np.column_stack([np.interp(times, own, line) for line in self.lines.T])

    def shifted(self, seconds: float) -> "ProjectWell":
        """The well, later by so much."""
        return replace(self, logs=replace(self.logs, times=self.logs.two_way_times() + seconds))
