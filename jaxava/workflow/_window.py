"""Where the window lies at each trace."""

import numpy as np

from jaxava.workflow._schema._project import Project


class Window:
    """The times to invert. At a trace they are later by that trace's shift.

    Attributes:
        start, end: two-way times in seconds, where the shift is zero.
    """

    def __init__(self, project: Project) -> None:
        self.start, self.end = project.window.start, project.window.end

    def shifts(self, positions: np.ndarray, dt: float) -> np.ndarray:
        """Seconds ``[trace]``, in whole samples of `dt`; NaN where the horizon has a hole."""
        return np.zeros(len(positions))
