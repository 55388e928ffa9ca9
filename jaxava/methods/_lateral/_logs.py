"""What wells have logged, on the samples of the traces that they pass through."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxava._errors import InputWarning
from jaxava.methods._cube._layout import CubeLayout, PlacedWell, along_well, facies_numbers
from jaxava.models import IntervalModel
from jaxava.priors._internal import TraceGrid


class Logs(NamedTuple):
    """Of the traces at the sorted `rows` of a grid.

    Attributes:
        facies: ``[trace, sample]``, −1 where there is none.
        curves: ``[trace, sample, curve]``, NaN where there is none. A predicted Vs is none.
    """

    rows: np.ndarray
    facies: np.ndarray
    curves: np.ndarray

    @property
    def is_logged(self) -> np.ndarray:
        """``[trace, sample]``."""
        return np.asarray((self.facies >= 0) | np.isfinite(self.curves).any(axis=2))

    def at(self, rows: np.ndarray) -> "Logs":
        """For any rows of the grid, with nothing logged at the others."""
        found = np.where(np.isin(rows, self.rows), np.searchsorted(self.rows, rows), -1)
        facies = np.pad(self.facies, [(0, 1), (0, 0)], constant_values=-1)
        curves = np.pad(self.curves, [(0, 1), (0, 0), (0, 0)], constant_values=np.nan)
        return Logs(rows, facies[found], curves[found])


def logs_on(
    grid: TraceGrid, wells: Sequence[PlacedWell], model: IntervalModel, names: Sequence[str]
) -> Logs:
    """The curves of those `names`, at traces with data. The first well in a cell counts."""
    layout, times = CubeLayout.of(grid.lines), model.times
    cells: dict[tuple[int, int], tuple[int, np.ndarray]] = {}
    for placed in wells:
        (traces, logs), samples = along_well(placed, layout, times), np.empty(0, int)
        if logs is not None:
            facies = facies_numbers(logs, model.prior.facies)
            curves = np.array([np.full(len(times), np.nan)] * len(names))
            for curve, name in zip(curves, names, strict=True):
                curve[:] = np.nan if getattr(logs, name, None) is None else getattr(logs, name)
            if logs.vs_scatter is not None and "vs" in names:
                curves[list(names).index("vs"), logs.vs_scatter > 0] = np.nan
            is_logged = (facies >= 0) | np.isfinite(curves).any(axis=0)
            samples = np.flatnonzero(is_logged & (traces >= 0) & grid.is_live[traces])
        if not samples.size:
            warnings.warn(
                f"well {placed[0].name} has no logs at a trace with data from {times[0]:g} to "
                f"{times[-1]:g} s, so it is not hard data",
                InputWarning,
                stacklevel=5,
            )
        for sample in samples.tolist():
            cells.setdefault((int(traces[sample]), sample), (facies[sample], curves[:, sample]))
    rows = np.unique([trace for trace, _ in cells]).astype(int)
    shape = len(rows), len(times)
    found = Logs(rows, np.full(shape, -1), np.full((*shape, len(names)), np.nan, np.float32))
    for (trace, sample), values in cells.items():
        at = np.searchsorted(rows, trace), sample
        found.facies[at], found.curves[at] = values
    return found
