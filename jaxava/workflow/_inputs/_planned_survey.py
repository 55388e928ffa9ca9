"""A survey of which no amplitude is read, and whose stacks need not exist."""

from collections.abc import Sequence

import numpy as np

from jaxava._errors import InputError
from jaxava.io._internal import position_keys
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._inputs._window import SurveyWindow
from jaxava.workflow._messages import about
from jaxava.workflow._project._schema._model import HorizonSection
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._project._schema._stacks import TracesSection

# The inline of traces that have no line numbers. No well or file has it.
_UNNUMBERED = -(2**30)


class PlannedSurvey(Survey):
    """Its traces are those of the stacks' headers, or without them the picks of a horizon.

    Every trace is live and silent.

    Args:
        dt: the sample interval in seconds, if the stacks do not exist.
    """

    def __init__(self, project: Project, dt: float) -> None:
        self.has_headers = all(stack.file.is_file() for stack in project.stacks)
        self._stack_count = len(project.stacks)
        if self.has_headers:
            super().__init__(project)
            return
        lines, places = _picked_traces(project.horizons)
        self._keys, rows = np.unique(position_keys(*lines.T), return_index=True)
        self.positions, self._places = lines[rows], places[rows]
        self.places_wells = bool(self._places.any())
        self.dt, self.notes = dt, []
        self.window = SurveyWindow(project, self.positions, self._places)
        first, last = np.floor(self.window.start / dt), np.ceil(self.window.end / dt)
        self.record = np.round(dt * np.arange(first, last + 1), 9)
        self._cut_to_window()

    def select(self, traces: TracesSection) -> np.ndarray:
        """Picks need not lie on the lines that the project chooses, so all of them are taken."""
        return super().select(traces if self.has_headers else TracesSection())

    def check_live(self, positions: np.ndarray) -> None:
        """No stack is known to be dead."""

    def cut(self, positions: np.ndarray, starts: np.ndarray, count: int) -> np.ndarray:
        """Zeros, but NaN off the survey and where a horizon has a hole."""
        gathers = np.zeros((len(positions), self._stack_count, count), np.float32)
        gathers[np.isnan(starts) | (self.rows(positions) < 0)] = np.nan
        return gathers


def _picked_traces(sections: Sequence[HorizonSection]) -> tuple[np.ndarray, np.ndarray]:
    """Lines and X and Y, ``[trace, 2]``, at the first of the horizons that is placed best."""
    if not sections:
        return np.array([[_UNNUMBERED, 0]], np.int32), np.zeros((1, 2))
    horizons = []
    for number, section in enumerate(sections, 1):
        with about(f"horizons[{number}]"):
            horizons.append(section.read())
    kinds = [(x.inlines is not None, x.x is not None) for x in horizons]
    if set(kinds) == {(True, False), (False, True)}:
        raise InputError(
            "horizons: some have only line numbers and some only X and Y, and there are no stacks "
            "to join them; export one of them with both"
        )
    best = horizons[kinds.index(max(kinds))]
    count = len(best.values)
    lines = np.column_stack([np.full(count, _UNNUMBERED), np.arange(count)])
    lines = lines if best.inlines is None else np.array([best.inlines, best.crosslines]).T.round()
    places = np.zeros((count, 2)) if best.x is None else np.array([best.x, best.y]).T
    return lines.astype(np.int32), places
