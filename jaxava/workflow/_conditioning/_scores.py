"""How well nearby stacks match at each lag, by a measure that is blind to polarity."""

from collections.abc import Sequence

import numpy as np

from jaxava.workflow._conditioning._cells import Cells
from jaxava.workflow._conditioning._frame import Frame
from jaxava.workflow._conditioning._resampling import REACH, sinc_weights

LAGS_OF_A_PERIOD = 16
# The squared correlation is scaled by this, so that no one clean event outweighs all the others.
_MOST_COHERENCE = 0.9


class Scores:
    """``−ln(1 − r²)`` of each short window, summed over the traces of each cell.

    It is as high for an event that reverses with angle as for one that does not.

    Attributes:
        pairs: ``[pair, 2]``, stacks of one wave that are neighbours or have one between them. The
            latter still match where the one between is silent, as when an event reverses.
        reach: the largest lag that a pair may have, in steps of `step` seconds.
        sums: ``[cell, cell, window, pair, lag]``. The lags run half a period beyond the reach.
        counts: ``[cell, cell, window, pair]``, of the traces.
    """

    def __init__(self, cells: Cells, frame: Frame, waves: Sequence[str], max_shift: float) -> None:
        self.cells, self.frame = cells, frame
        pairs = [(n - gap, n) for gap in (1, 2) for n in range(gap, len(waves))]
        self.pairs = np.array([(a, b) for a, b in pairs if waves[a] == waves[b]], int).reshape(
            -1, 2
        )
        self.step = frame.period / LAGS_OF_A_PERIOD
        self.reach = int(np.ceil(min(max_shift, 2 * frame.period) / self.step))
        farthest = self.reach + LAGS_OF_A_PERIOD // 2
        self._lags = self.step * np.arange(-farthest, farthest + 1)
        shape = *cells.shape, len(frame.middles), len(self.pairs)
        self.sums = np.zeros((*shape, len(self._lags)), np.float32)
        self.counts = np.zeros(shape, np.float32)

    def add(self, positions: np.ndarray, gathers: np.ndarray) -> None:
        """Gathers on the frame, of an RMS near 1."""
        for pair, (near, far) in enumerate(self.pairs):
            scores, counts = self._of_pair(gathers[:, near], gathers[:, far])
            self.cells.add(self.sums[:, :, :, pair], positions, scores)
            self.cells.add(self.counts[..., pair], positions, counts)

    def _of_pair(self, near: np.ndarray, far: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        frame, tapers = self.frame, self.frame.tapers()
        is_live = np.isfinite(near + far)
        near, far = np.where(is_live, near, 0), np.where(is_live, far, 0)
        reach = int(np.ceil(self._lags[-1] / frame.dt)) + REACH
        padded, samples = np.pad(far, ((0, 0), (reach, reach))), far.shape[1]
        products = [(near * padded[:, n : n + samples]) @ tapers for n in range(2 * reach + 1)]
        between = np.subtract.outer(np.arange(-reach, reach + 1), self._lags / frame.dt)
        finer = np.tensordot(products, sinc_weights(between).astype(np.float32), (0, 0))
        delayed = np.stack([frame.tapers(lag) for lag in self._lags], axis=-1)
        energies = (near**2 @ tapers)[..., None] * np.tensordot(far**2, delayed, 1)
        squares = np.minimum(finer**2 / np.maximum(energies, 1e-30), 1)
        counts = frame.covered(is_live)
        return -np.log1p(-_MOST_COHERENCE * squares) * counts[..., None], counts

    def differences(self, shifts: np.ndarray) -> np.ndarray:
        """Lags ``[..., pair]`` from shifts ``[..., stack]``."""
        return np.asarray(shifts[..., self.pairs[:, 1]] - shifts[..., self.pairs[:, 0]])

    def along(self, lags: np.ndarray, direction: np.ndarray, reach: int) -> np.ndarray:
        """The pairs' total ``[cell, cell, window, trial]``, at `lags` plus trials of a direction.

        Args:
            lags: ``[cell, cell, window, pair]``, in steps.
            direction: ``[pair]``, what one trial adds to each. They run from −`reach` to `reach`.
        """
        trials, count = np.arange(-reach, reach + 1, dtype=np.float32), len(self._lags)
        total = np.zeros((*self.counts.shape[:3], len(trials)), np.float32)
        for pair in np.flatnonzero(direction):
            places = (lags[..., pair, None] + direction[pair] * trials).astype(np.float32)
            below, share = np.divmod((places + count // 2).clip(1, count - 2.001), 1)
            a, b, c, d = (
                np.take_along_axis(self.sums[:, :, :, pair], below.astype(np.int32) + n, -1)
                for n in range(-1, 3)
            )
            # Catmull and Rom's cubic. A straight line would draw every peak to a whole step.
            cubic = 2 * a - 5 * b + 4 * c - d + share * (3 * (b - c) + d - a)
            total += b + share / 2 * (c - a + share * cubic)
        return total
