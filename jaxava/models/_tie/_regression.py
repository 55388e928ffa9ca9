"""Bayesian linear regression of gathers, under noise correlated in time and across stacks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from jaxava.models._tie._colour import StackNoise


@dataclass(frozen=True)
class Rows:
    """One well's equations ``data[s] = design[s] @ weights[s] + noise``, at its `used` samples."""

    design: np.ndarray
    data: np.ndarray
    used: np.ndarray

    def residuals(self, mean: np.ndarray, factor: np.ndarray) -> np.ndarray:
        """``[stack, sample, term]``: that of the mean, then a factor of its covariance."""
        return np.concatenate(
            [self.data[..., None] - self.design @ mean[..., None], self.design @ factor], axis=2
        )


class Regression:
    """The likelihood of weights ``[stack, weight]``, whose prior is ``factor @ N(0, I)``."""

    def __init__(self, wells: Sequence[Rows], noise: StackNoise) -> None:
        stacks, _, count = wells[0].design.shape
        precision = np.linalg.inv(linalg.toeplitz(noise.across ** np.arange(stacks)))
        products = np.zeros((stacks, count + 1, stacks, count + 1))
        for rows in wells:
            columns = np.concatenate([rows.design, rows.data[..., None]], axis=2)
            white = np.hstack(list(noise.whiten(columns, rows.used)))
            products += (white.T @ white).reshape(products.shape)
        products *= precision[:, None, :, None]
        self._curvature = products[:, :-1, :, :-1].reshape(stacks * count, -1)
        self._pull = products[:, :-1, :, -1].sum(axis=-1).ravel()

    def _solve(self, factor: np.ndarray, pull: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        flat = factor.reshape(len(pull), -1)
        root = np.linalg.cholesky(np.eye(flat.shape[1]) + flat.T @ (self._curvature @ flat))
        return root, linalg.solve_triangular(root, flat.T @ pull, lower=True)

    def log_evidence(self, factor: np.ndarray) -> float:
        """The log marginal likelihood, less a constant that depends on the noise alone."""
        root, scores = self._solve(factor, self._pull)
        return float(scores @ scores / 2 - np.log(root.diagonal()).sum())

    def posterior(
        self, centre: np.ndarray, factor: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """Mean, a factor of the covariance, and the number of weights that the data determine."""
        root, scores = self._solve(factor, self._pull - self._curvature @ centre.ravel())
        inverse = linalg.solve_triangular(root, np.eye(len(root)), lower=True)
        spread = factor @ inverse.T
        return centre + spread @ scores, spread, float(len(root) - (inverse**2).sum())
