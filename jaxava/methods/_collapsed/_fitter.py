"""Fitting each window's surrogate to the states that the chains have reached."""

import numpy as np

from jaxava.methods._collapsed._linearization import (
    Linearization,
    linearize,
    noise_factors,
    regress,
)
from jaxava.methods._collapsed._surrogate import Surrogate
from jaxava.methods._collapsed._windows import Window
from jaxava.models._interval import IntervalPosterior

# Directions whose signal is less than this, in standard deviations of the noise, are dropped.
_LEAST_GAIN = 1.2
# Ranks are rounded up so that similar problems share a compilation.
_RANK_STEP = 8
# Intercept, gradient and curvature.
_SHAPES = 3


class SurrogateFitter:
    """Works on the host, in double precision. The rank is fixed once, for all windows.

    Attributes:
        shares: ``[sample, facies]``, the prior's probabilities.
        centre: its mean log elastic.
    """

    def __init__(self, posterior: IntervalPosterior, windows: list[Window]) -> None:
        self._posterior, self._windows = posterior, windows
        self.shares = posterior.prior.facies_probabilities()
        self._mean, self._loading = regress(posterior)
        self.centre = np.einsum("tk,kat->at", self.shares, self._mean)

        # An unknown noise level is at first taken to be low, so that the rank will be enough.
        level = posterior.whitener.level
        self._precision = np.ones(len(posterior.gather)) * (1 if level is None else level.range)
        self._matrices = [window.subspace.matrix() for window in windows]
        at_centre, lefts, rank = linearize(posterior, self.centre[None]), [], 1
        for window, matrix in zip(windows, self._matrices, strict=True):
            rows = (matrix * self._precision[:, None, None, None]).reshape(-1, *matrix.shape[2:])
            left, gains, _ = self._modes(window, at_centre.through(window, rows)[0], self.shares)
            lefts.append(left.T.reshape(-1, *matrix.shape[:2]))
            rank = max(rank, int((gains > _LEAST_GAIN).sum()))
        self._directions = [left[: -(-rank // _RANK_STEP) * _RANK_STEP] for left in lefts]

    def fit(self, states: np.ndarray, shares: np.ndarray, heat: float) -> list[Surrogate]:
        """For log elastic ``[state, 3, sample]``, shares of facies and the likelihood's power."""
        if self._posterior.whitener.level is not None:
            self._precision = 1 / np.median(noise_factors(self._posterior, states), axis=0)
        linear, weights = linearize(self._posterior, states), self._precision * np.sqrt(heat)
        parts = zip(self._windows, self._matrices, self._directions, strict=True)
        return [
            self._surrogate(window, matrix, directions * weights[:, None], linear, shares)
            for window, matrix, directions in parts
        ]

    def _surrogate(
        self,
        window: Window,
        matrix: np.ndarray,
        directions: np.ndarray,
        linear: Linearization,
        shares: np.ndarray,
    ) -> Surrogate:
        response, rank = np.tensordot(directions, matrix, 2), len(directions)
        turn, gains, white = self._modes(window, linear.through(window, response)[0], shares)
        directions, response = (np.tensordot(turn.T, x, 1) for x in (directions, response))
        operator, edge_operator, offset = linear.through(window, response)
        white, centre = white.reshape(rank, -1, window.size), self.centre[:, window.samples]

        shapes = _shapes(linear)
        by_shape = (response if shapes is None else shapes @ response).transpose(1, 2, 0)
        if window.is_whole:
            by_shape = np.pad(by_shape, [(0, 0), (1, 1), (0, 0)])
        return Surrogate(
            operator=operator,
            mean=self._mean[..., window.samples] - centre,
            loading=self._loading[..., window.samples],
            directions=directions.reshape(rank, -1),
            edge_operator=edge_operator,
            offset=offset + np.tensordot(operator, centre, 2),
            modes=(white @ window.prior.correlation_factor.T).reshape(rank, -1),
            duals=(white @ window.prior.whitening).reshape(rank, -1),
            gains=gains,
            response=response.reshape(rank, -1),
            by_shape=np.vstack([by_shape[:, :-1], by_shape[:, 1:]]),
            shapes=shapes,
        )

    def _modes(
        self, window: Window, operator: np.ndarray, shares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The SVD of an operator on log elastic, against the standard normals behind it."""
        inside = window.samples
        loading = np.einsum("tk,kapt->apt", shares[inside], self._loading[..., inside])
        loaded = np.einsum("rat,apt->rpt", operator, loading) @ window.prior.correlation_factor
        return np.linalg.svd(loaded.reshape(len(operator), -1), full_matrices=False)


def _shapes(linear: Linearization) -> np.ndarray | None:
    stacks = len(linear.above)
    if stacks <= _SHAPES:
        return None
    slopes = np.hstack([linear.above, linear.below]).reshape(stacks, -1)
    return np.linalg.svd(slopes, full_matrices=False).U[:, :_SHAPES].T
