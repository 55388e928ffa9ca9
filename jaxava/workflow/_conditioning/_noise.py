"""What the stacks' quality adds to the noise of the inversion."""

from dataclasses import dataclass

import numpy as np

from jaxava.workflow._conditioning._cells import Cells
from jaxava.workflow._conditioning._quality import StackQuality

# Traces whose noise is within this factor of each other's share a model.
STEP = 1.15
# Where the stacks are quieter than at the wells, this share of the noise's variance is taken to
# stay, as the error of the logs and the model.
_LASTING_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class NoiseMap:
    """The natural logarithm ``[cell, cell]`` of the noise's level, over the level that is known."""

    cells: Cells
    logs: np.ndarray

    @classmethod
    def of(cls, quality: StackQuality | None, known_at: np.ndarray) -> "NoiseMap | None":
        """None if the level is one. It is known at those positions, or else at the median one."""
        if quality is None or not quality.applied.noise:
            return None
        logs = quality.log_noise
        if len(known_at):
            logs = logs - np.log(np.exp(2 * quality.cells.at(logs, known_at)).mean()) / 2
        quieter = np.log(_LASTING_SHARE + (1 - _LASTING_SHARE) * np.exp(2 * logs)) / 2
        found = cls(quality.cells, np.maximum(logs, np.minimum(quieter, 0)).round(3))
        return found if found.steps(quality.positions).any() else None

    def at(self, positions: np.ndarray) -> np.ndarray:
        return self.cells.at(self.logs, positions)

    def steps(self, positions: np.ndarray) -> np.ndarray:
        """The power of `STEP` by which each trace's noise is louder."""
        return np.rint(self.at(positions) / np.log(STEP)).astype(int)


def with_what_is_left(quality: StackQuality | None, noise: np.ndarray) -> np.ndarray:
    """The factor on each stack's `noise` by which it holds the errors of the corrections too.

    An error δτ of a shift adds δτ times the signal's slope to a trace, and one of a gain's
    logarithm adds that many times the signal.
    """
    if quality is None:
        return np.ones_like(noise)
    turns = 2 * np.pi / quality.frame.period * quality.shifts_in_window(quality.shifts.error)
    gains = quality.cells.at(quality.levels.gain_error, quality.positions)
    shares = (quality.applied.shifts * turns**2 + quality.applied.gain * gains**2).mean(axis=0)
    power = np.ma.median(np.ma.masked_invalid(quality.traces.rms), axis=0).filled(0) ** 2
    return np.asarray(np.sqrt(1 + np.minimum(shares, 1) * np.maximum(power / noise**2 - 1, 0)))
