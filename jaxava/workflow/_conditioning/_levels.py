"""A gain and a level of noise that vary slowly over the survey, from the stacks' covariance.

The signal is what neighbouring stacks share, and a stack's noise is what the others cannot predict
of it. Each is compared, window by window, with its median over the survey. The gain's map comes
only from windows above and below the inversion's, so a bright spot in that one cannot shape it.
"""

import warnings
from collections.abc import Sequence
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
        signals, noises = zip(*(self._logs(group, x) for x in self._cells.widths[1:]), strict=True)
        is_outside = self._frame.is_outside
        if (np.isfinite(noises[-1]).any(axis=(0, 1)) & is_outside).sum() < _FEWEST_WINDOWS:
            # What is measured within the window says how noisy it is, but nothing of a gain.
            noise = self._significant(noises)[0]
            base = variance = np.zeros_like(noise)
        else:
            noise, variance = self._significant([x[..., is_outside] for x in noises])
            # A gain from processing raises signal and noise alike, and the noise shows it better.
            signal = _median(signals[-1])
            with_noise = np.nansum((signal - noise) ** 2) < np.nansum(signal**2)
            base, variance = with_noise * noise, with_noise * variance
        rest, left = self._significant([x[..., is_outside] - base for x in signals])
        return base + rest, variance + left, noise

    def _logs(self, group: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
        """``[cell, cell, window]``, of the signal's and the noise's amplitude over the usual."""
        counts = smoothed(self._counts, width)
        is_live = self._counts > 0
        sums = smoothed(self._sums[..., group[:, None], group], width).astype(float)
        matrices = sums / np.maximum(counts, 1e-30)[..., None, None]
        powers = np.einsum("...ss->...s", matrices)
        is_live &= (powers > 0).all(axis=-1)
        powers = np.where(is_live[..., None], powers, np.nan)
        if len(group) == 1:
            return _relative(powers[..., 0]), np.nan * counts
        shared = np.abs(np.diagonal(matrices, 1, -2, -1))
        coherence = (shared / np.sqrt(powers[..., 1:] * powers[..., :-1])).mean(axis=-1)
        has_signal = _median(coherence, (0, 1)) > _LEAST_COHERENCE
        signal = np.where(is_live & has_signal, shared.mean(axis=-1), np.nan)
        ridge = np.nan_to_num(_RIDGE * powers, nan=1)[..., None] * np.eye(len(group))
        unpredicted = 1 / np.einsum("...ss->...s", np.linalg.inv(matrices + ridge))
        return _relative(signal), _relative(np.where(is_live, unpredicted.mean(axis=-1), np.nan))

    def _significant(self, by_width: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The median over the windows where they agree on it, and its variance."""
        evidence = Evidence(self._counts, _FLOOR)
        for logs, width in zip(by_width, self._cells.widths[1:], strict=True):
            count = np.isfinite(logs).sum(axis=2, keepdims=True)
            count = np.where(count < _FEWEST_WINDOWS, np.nan, count)
            middle = _median(logs)
            squares = np.nansum((logs - middle) ** 2, axis=2, keepdims=True)
            variance = OVERLAP * _OF_A_MEDIAN * squares / (count * (count - 1))
            evidence.add(middle - evidence.values, variance, width)
        return evidence.significant(evidence.significance)


def _relative(powers: np.ndarray) -> np.ndarray:
    logs = np.log(powers + 1e-30) / 2
    return np.asarray(logs - _median(logs, (0, 1)))


def _median(values: np.ndarray, axis: int | tuple[int, int] = 2) -> np.ndarray:
    """NaN where there is nothing else."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.asarray(np.nanmedian(values, axis, keepdims=True))
