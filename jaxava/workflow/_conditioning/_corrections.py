"""The shifts and gains that are taken out of the stacks, and the survey without them."""

from dataclasses import dataclass

import numpy as np

from jaxava.workflow._conditioning._cells import Cells
from jaxava.workflow._conditioning._resampling import REACH, resampled
from jaxava.workflow._inputs._survey import Survey

_TRACES_AT_ONCE = 1024


@dataclass(frozen=True, eq=False)
class Corrections:
    """What the stacks have, and should not.

    Attributes:
        times: of the shifts, at a trace whose window has no shift. They are level beyond these.
        shifts: seconds ``[cell, cell, time, stack]`` by which each stack is late.
        log_gain: ``[cell, cell, stack]``.
    """

    cells: Cells
    times: np.ndarray
    shifts: np.ndarray
    log_gain: np.ndarray

    def delays(self, positions: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Seconds ``[trace, stack, time]``, at times ``[trace, time]`` that follow the window."""
        nodes = self.cells.at(self.shifts, positions).swapaxes(1, 2)
        below, share = np.divmod(np.interp(times, self.times, np.arange(len(self.times))), 1)
        early, late = (
            np.take_along_axis(
                nodes, np.minimum(below + n, len(self.times) - 1).astype(int)[:, None], 2
            )
            for n in (0, 1)
        )
        return np.asarray(early + share[:, None] * (late - early))


class CorrectedSurvey(Survey):
    """A survey whose every amplitude is read through the corrections."""

    def __init__(self, delivered: Survey, corrections: Corrections) -> None:
        vars(self).update(vars(delivered))
        self._delivered, self.corrections = delivered, corrections
        self._is_late = corrections.shifts.any(axis=(0, 1, 2))
        self._pad = REACH + 1 + int(np.abs(corrections.shifts).max() / self.dt)

    @property
    def delivered(self) -> Survey:
        return self._delivered

    def cut(self, positions: np.ndarray, starts: np.ndarray, count: int) -> np.ndarray:
        edges = range(_TRACES_AT_ONCE, len(positions), _TRACES_AT_ONCE)
        parts = zip(np.split(positions, edges), np.split(starts, edges), strict=True)
        return np.concatenate([self._cut(some, firsts, count) for some, firsts in parts])

    def _cut(self, positions: np.ndarray, starts: np.ndarray, count: int) -> np.ndarray:
        corrections, pad, samples = self.corrections, self._pad, np.arange(count)
        wide = self._delivered.cut(positions, starts - pad, count + 2 * pad)
        gathers = wide[..., pad:-pad].copy()
        if self._is_late.any():
            first = self.record[0] + self.dt * np.nan_to_num(starts).round()
            times = (first - np.nan_to_num(self.shifts(positions)))[:, None] + self.dt * samples
            delays = corrections.delays(positions, times)[:, self._is_late] / self.dt
            gathers[:, self._is_late] = resampled(wide[:, self._is_late], pad + samples + delays)
        gains = np.exp(corrections.cells.at(corrections.log_gain, positions))
        return np.asarray(gathers / gains[..., None].astype(np.float32))
