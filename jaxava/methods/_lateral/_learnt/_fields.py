"""Standard normals that are correlated along the layers, and steer the network's draws.

Each is a sum of waves with random wavenumbers and Gaussian amplitudes (Rahimi and Recht 2007). So
it can be evaluated at any place by itself, tiles leave no seams, and at every trace the normals are
exactly independent and standard: the draws there are those that the trace would have alone.

Facies are less continuous than the normals that choose them: for a correlation ρ of the facies, the
normals need about sin(π ρ / 2). For an exponential ρ that is close to Matérn's of order one.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from jaxava.priors import LateralPrior

_WAVES = 96
# Draws that part ways at one bed stay apart for some way down the trace, so a trace's totals are
# less continuous than its normals. These are given so many times the rock's lengths, at which the
# volumes of a thin facies have about the right spread, and those of a thick one somewhat too much.
LONGER = 3.0


@dataclass(frozen=True)
class Fields:
    """The correlation of the posterior's errors.

    Attributes:
        shared: the share of their variance that all traces have in common, since they all rest on
            the same few wells.
    """

    prior: LateralPrior
    shared: float

    def of_scores(self, lags: np.ndarray) -> np.ndarray:
        """The correlation of the facies' normal scores, at map vectors ``[..., 2]``."""
        distances = np.maximum(np.linalg.norm(self.prior._in_lengths(lags), axis=-1), 1e-9)
        return np.asarray(distances * special.k1(distances))

    def normals(
        self, places: np.ndarray, draws: int, seed: list[int], slots: np.ndarray, rows: int
    ) -> np.ndarray:
        """``[trace, sample, draw, row]``, for `TraceGrid.slots` that are as many as the samples."""
        count, samples = slots.shape
        normals = np.empty((count, samples, draws, rows), np.float32)
        for draw in range(draws):
            random = np.random.default_rng([*seed, draw])
            phases = (places @ self._wavenumbers(random).T % (2 * np.pi)).astype(np.float32)
            waves = (
                np.hstack([np.cos(phases), np.sin(phases)]) * ((1 - self.shared) / _WAVES) ** 0.5
            )
            waves = np.hstack([waves, np.full((count, 1), self.shared**0.5, np.float32)])
            amplitudes = random.standard_normal((waves.shape[1], samples * rows), np.float32)
            by_slot = (waves @ amplitudes).reshape(count, samples, rows)
            normals[:, :, draw] = by_slot[np.arange(count)[:, None], slots]
        return normals

    def _wavenumbers(self, random: np.random.Generator) -> np.ndarray:
        """``[wave, 2]``. The spectrum of Matérn's correlation is Student's distribution."""
        along, spread = random.normal(size=(2, _WAVES, 2))
        student = along / np.linalg.norm(spread, axis=1, keepdims=True)
        return np.asarray(student @ self.prior._in_lengths(np.eye(2)).T / LONGER)
