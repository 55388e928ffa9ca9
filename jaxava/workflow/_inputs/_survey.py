"""The project's stacks: which traces to invert, and their gathers within the window."""

import numpy as np

from jaxava._errors import InputError
from jaxava._rounding import ceil_div
from jaxava.workflow._inputs._matching import extent
from jaxava.workflow._inputs._stacks import Stacks
from jaxava.workflow._inputs._window import SurveyWindow
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._project._schema._stacks import TracesSection

_NEIGHBOURS = 200
_SAMPLES = (8, 1000)
_BLOCK = 500


class Survey(Stacks):
    """The stacks cut to the window, whose samples are at `times` where its shift is zero."""

    # Whether a well's X and Y are to be found among the traces.
    places_wells = True

    def __init__(self, project: Project) -> None:
        super().__init__(project.stacks, project)
        self.window = SurveyWindow(project, self.positions, self._places)
        start, end, slack = self.window.start, self.window.end, self.dt / 100
        for section, stack in zip(project.stacks, self.stacks, strict=True):
            if start < stack.times[0] - slack or end > stack.times[-1] + slack:
                raise InputError(
                    f"window: {start:g} to {end:g} s reaches outside {section.file}, which runs "
                    f"from {stack.times[0]:g} to {stack.times[-1]:g} s"
                )
        self._cut_to_window()

    def _cut_to_window(self) -> None:
        start, end, slack = self.window.start, self.window.end, self.dt / 100
        samples = np.flatnonzero((self.record > start - slack) & (self.record < end + slack))
        if not _SAMPLES[0] <= samples.size <= _SAMPLES[1]:
            raise InputError(
                f"window: it holds {samples.size} samples, and must hold {_SAMPLES[0]} to "
                f"{_SAMPLES[1]}"
            )
        self.times, self._first = self.record[samples], int(samples[0])

    @property
    def delivered(self) -> "Survey":
        """This survey without any conditioning."""
        return self

    def shifts(self, positions: np.ndarray) -> np.ndarray:
        """How much later than `times` the window lies at each position, in seconds."""
        return self.window.shifts(positions, self.places(positions), self.dt)

    def gathers(self, positions: np.ndarray) -> np.ndarray:
        """``[trace, stack, time]`` at `times` plus each trace's shift, with NaN for no data."""
        return self.cut(positions, self._first + self.shifts(positions) / self.dt, self.times.size)

    def select(self, traces: TracesSection) -> np.ndarray:
        """The positions ``[trace, 2]`` that are asked for, dead or alive. No samples are read."""
        has = f"the stacks have {extent(self.positions)}"
        if traces.at is not None:
            positions = np.unique(np.clip(traces.at, -(2**31), 2**31 - 1).astype(int), axis=0)
            if (absent := positions[self.rows(positions) < 0]).size:
                raise InputError(f"traces.at: there is no trace at {absent[0].tolist()}; {has}")
            return positions
        keep = np.ones(len(self.positions), bool)
        for key, lines in zip(("inlines", "crosslines"), self.positions.T, strict=True):
            numbers = np.unique(lines).astype(int)
            first, last = getattr(traces, key) or numbers[[0, -1]]
            keep &= np.isin(lines, numbers[(numbers >= first) & (numbers <= last)][:: traces.every])
            if not keep.any():
                raise InputError(f"traces.{key}: no trace lies from {first} to {last}; {has}")
        return self.positions[keep].astype(int)

    def check_live(self, positions: np.ndarray) -> None:
        """Refuse a stack that has no data at any of the positions. Reading stops once all have."""
        if self._gathers:
            starts = self._first + self.shifts(positions) / self.dt
            self.check_angles(positions, starts, self.times.size)
        live = np.zeros(len(self._layouts), bool)
        stride = ceil_div(len(positions), _BLOCK)
        for start in range(stride):
            live |= np.isfinite(self.gathers(positions[start::stride])).any(axis=(0, 2))
            if live.all():
                return
        raise InputError(
            f"stacks[{live.argmin() + 1}] is dead, muted or absent in the window at every chosen "
            "trace; check the window, and that the stacks share their line numbers"
        )

    def line_through(self, position: np.ndarray) -> np.ndarray:
        """The gathers nearest to a position, in order along the longer of its two lines."""
        lines = self.positions
        line = max((lines[lines[:, axis] == position[axis]] for axis in (0, 1)), key=len)
        nearest = np.argsort(np.abs(line - position).sum(axis=1))[:_NEIGHBOURS]
        return self.gathers(line[np.sort(nearest)])
