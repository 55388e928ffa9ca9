"""A gain and a level of noise that vary slowly over the survey, from the stacks' covariance.

The signal is what neighbouring stacks share, and a stack's noise is what the others cannot predict
of it. Each is compared, window by window, with its median over the survey. The gain's map comes
only from windows above and below the inversion's, so a bright spot in that one cannot shape it.
"""

import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from jaxava.workflow._conditioning._cells import Cells, smoothed
from jaxava.workflow._conditioning._frame import Frame
from jaxava.workflow._conditioning._significance import OVERLAP, Evidence

_FEWEST_WINDOWS = 3
# A window has signal if its stacks correlate this well at the median cell.
_LEAST_COHERENCE = 0.35
# The least standard error of a logarithm, and the largest factor that a gain undoes.
_FLOOR, _LARGEST_GAIN = 0.04, 3.0
# The variance of a median of a few values, over that of their mean.
_OF_A_MEDIAN = 1.4
_RIDGE = 1e-3

# From covariances ``[cell, cell, window, stack, stack]``, and where they have data, to a power.
_Power = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Levels(NamedTuple):
    """Natural logarithms on the cells, which are zero where they are no more than chance.

    Attributes:
        gain: ``[cell, cell, stack]``, the same for the stacks of one wave.
        gain_error: its standard error, where it is not zero.
        noise: ``[cell, cell]``, as it was delivered.
    """

    gain: np.ndarray
    gain_error: np.ndarray
    noise: np.ndarray


class Covariances:
    """Of the stacks in each window, summed over the traces of each cell."""

    def __init__(self, cells: Cells, frame: Frame, waves: Sequence[str]) -> None:
        self._cells, self._frame = cells, frame
        self._groups = [np.flatnonzero(np.array(waves) == wave) for wave in dict.fromkeys(waves)]
        self._counts = np.zeros((*cells.shape, len(frame.middles)), np.float32)
        self._sums = np.zeros((*self._counts.shape, len(waves), len(waves)), np.float32)

    def add(self, positions: np.ndarray, gathers: np.ndarray) -> None:
        """Gathers on the frame, of an RMS near 1. A sample counts if all stacks have it."""
        tapers, is_live = self._frame.tapers(), np.isfinite(gathers).all(axis=1)
        gathers, counts = np.where(is_live[:, None], gathers, 0), self._frame.covered(is_live)
        rows = [(gathers[:, [n]] * gathers) @ tapers for n in range(gathers.shape[1])]
        weights = counts / np.maximum(is_live @ tapers, 1)
        self._cells.add(
            self._sums, positions, np.transpose(rows, (1, 3, 0, 2)) * weights[..., None, None]
        )
        self._cells.add(self._counts, positions, counts)

    def coherence(self) -> np.ndarray:
        """``[cell, cell, stack]``, how alike each is to its neighbours in the inversion's window.

        Its size is taken window by window, so an event that reverses with angle is signal too.
        """
        sums = smoothed(self._sums[:, :, self._frame.is_target], 1.0).astype(float)
        powers = np.sqrt(np.einsum("ijkss->ijs", sums))
        with np.errstate(invalid="ignore", divide="ignore"):
            alike = np.abs(sums).sum(axis=2) / (powers[..., None] * powers[..., None, :])
        found = np.full(powers.shape, np.nan)
        for group in (group for group in self._groups if len(group) > 1):
            for stack in group:
                found[..., stack] = alike[..., stack, group[abs(group - stack) == 1]].mean(axis=-1)
        return found

    def levels(self) -> Levels:
        gain, variance, noise = np.zeros((3, *self._cells.shape, self._sums.shape[-1]))
        for group in self._groups if self._cells.widths[1:] else ():
            gain[..., group], variance[..., group], noise[..., group] = self._of_wave(group)
        limit = np.log(_LARGEST_GAIN)
        return Levels(gain.clip(-limit, limit), np.sqrt(variance), noise.mean(axis=-1))

    def _of_wave(self, group: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The gain, its variance and the noise, each ``[cell, cell, 1]``."""
        sums = self._sums[..., group[:, None], group].astype(float)
        base, is_outside = np.zeros((*self._cells.shape, 1)), self._frame.is_outside
        if (is_outside & self._counts.any(axis=(0, 1))).sum() < _FEWEST_WINDOWS:
            # What is measured within the window says how noisy it is, but nothing of a gain.
            return base, base, self._significant(_noise, sums, np.ones_like(is_outside), base)[0]
        noise, variance = self._significant(_noise, sums, is_outside, base)
        # A gain from processing raises signal and noise alike, and the noise shows it better.
        apart = [
            _median(self._logs(_signal, sums, x, self._cells.widths[-1])) for x in (noise, base)
        ]
        with_noise = np.nansum(apart[0] ** 2) < np.nansum(apart[1] ** 2)
        rest, left = self._significant(_signal, sums, is_outside, with_noise * noise)
        return with_noise * noise + rest, with_noise * variance + left, noise

    def _logs(self, power: _Power, sums: np.ndarray, known: np.ndarray, width: float) -> np.ndarray:
        """``[cell, cell, window]``, of an amplitude over its median, beyond what is `known`."""
        counts = np.maximum(smoothed(self._counts, width), 1e-30)
        matrices = smoothed(sums * np.exp(-2 * known)[..., None, None], width)
        matrices /= counts[..., None, None]
        is_live = (self._counts > 0) & (np.einsum("...ss->...s", matrices) > 0).all(axis=-1)
        matrices[~is_live] = np.eye(matrices.shape[-1])
        logs = np.where(is_live, np.log(power(matrices, is_live) + 1e-30) / 2, np.nan)
        return np.asarray(logs - _median(logs, (0, 1)))

    def _significant(
        self, power: _Power, sums: np.ndarray, windows: np.ndarray, known: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The median of those windows where they agree on it, and its variance."""
        evidence = Evidence(self._counts, _FLOOR)
        for width in self._cells.refinements:
            logs = self._logs(power, sums, known + evidence.values, width)[..., windows]
            count = np.isfinite(logs).sum(axis=2, keepdims=True)
            count = np.where(count < _FEWEST_WINDOWS, np.nan, count)
            middle = _median(logs)
            squares = np.nansum((logs - middle) ** 2, axis=2, keepdims=True)
            evidence.add(middle, OVERLAP * _OF_A_MEDIAN * squares / (count * (count - 1)), width)
        return evidence.significant(evidence.significance)


def _signal(matrices: np.ndarray, is_live: np.ndarray) -> np.ndarray:
    """What neighbouring stacks share; NaN in windows where that is no more than chance."""
    powers = np.einsum("...ss->...s", matrices)
    if powers.shape[-1] == 1:
        return np.asarray(powers[..., 0])
    shared = np.abs(np.diagonal(matrices, 1, -2, -1))
    coherence = (shared / np.sqrt(powers[..., 1:] * powers[..., :-1])).mean(axis=-1)
    has_signal = _median(np.where(is_live, coherence, np.nan), (0, 1)) > _LEAST_COHERENCE
    return np.where(has_signal, shared.mean(axis=-1), np.nan)


def _noise(matrices: np.ndarray, is_live: np.ndarray) -> np.ndarray:
    """What the other stacks cannot predict of each; NaN if there are no others."""
    if (stacks := matrices.shape[-1]) == 1:
        return np.full(is_live.shape, np.nan)
    precision = np.linalg.inv(matrices * (1 + _RIDGE * np.eye(stacks)))
    return np.asarray((1 / np.einsum("...ss->...s", precision)).mean(axis=-1))


def _median(values: np.ndarray, axis: int | tuple[int, int] = 2) -> np.ndarray:
    """NaN where there is nothing else."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.asarray(np.nanmedian(values, axis, keepdims=True))
