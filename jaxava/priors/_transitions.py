"""Fitting a chain of facies to wells."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from scipy import optimize, special
from scipy.sparse.csgraph import connected_components

from jaxava.priors._markov import stationary_law

_MOST_LAGS = 40


def fit_transition(sequences: Sequence[np.ndarray], allowed: np.ndarray, lags: int) -> np.ndarray:
    """The matrix T that best explains pairs of facies numbers up to `lags` apart; −1 marks a gap.

    It maximises the mean over lags h of ``Σ log π[f[t]] Tʰ[f[t], f[t + h]]``, with π the stationary
    law, without which the facies in which the logs end would take over. Half a transition is added
    to every allowed entry: not seen is not the same as forbidden.
    """
    pairs = np.zeros((int(np.clip(lags, 1, _MOST_LAGS)), *allowed.shape))
    for lag, counts in enumerate(pairs, 1):
        for facies in sequences:
            known = (facies[:-lag] >= 0) & (facies[lag:] >= 0)
            np.add.at(counts, (facies[:-lag][known], facies[lag:][known]), 1)
    start = np.log(pairs[0] + 0.5)
    pairs /= len(pairs)
    firsts, unit = pairs.sum(axis=(0, 2)), np.eye(len(allowed))

    def matrix_of(logits: np.ndarray) -> np.ndarray:
        return special.softmax(np.where(allowed, logits.reshape(unit.shape), -1e3), 1)

    def cost(logits: np.ndarray) -> tuple[float, np.ndarray]:
        matrix = matrix_of(logits)
        shares = np.maximum(stationary_law(matrix), 1e-12)
        powers = list(accumulate([matrix] * len(pairs), np.matmul, initial=unit))
        merit = firsts @ np.log(shares) + np.log(matrix[allowed]).sum() / 2
        slope = np.outer(shares, np.linalg.solve(unit - matrix + shares, firsts / shares))
        onward = 0 * unit
        for lag in range(len(pairs), 0, -1):
            # A pair that the logs hold but the forbidden steps rule out is passed over.
            chances = np.where(powers[lag] > 0, powers[lag], 1)
            merit += np.vdot(pairs[lag - 1], np.log(chances))
            onward = onward @ matrix.T + pairs[lag - 1] * (powers[lag] > 0) / chances
            slope += powers[lag - 1].T @ onward
        counts = matrix * slope + allowed / 2
        return -merit, (matrix * counts.sum(axis=1, keepdims=True) - counts).ravel()

    # Facies that cannot reach each other have no stationary law, and are refused by the caller.
    if connected_components(allowed, connection="strong")[0] > 1:
        return matrix_of(start)
    bounds = optimize.Bounds(-10, 20)
    return matrix_of(optimize.minimize(cost, start.ravel(), jac=True, bounds=bounds).x)
