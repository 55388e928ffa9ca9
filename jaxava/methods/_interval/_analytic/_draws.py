"""Realisations, by Matheron's rule: a draw from the prior, corrected by its misfit to the data."""

import numpy as np

from jaxava.methods._interval._analytic._gaussian import GaussianUpdate
from jaxava.methods._interval._analytic._moments import Moments


def draw_gaussian(
    moments: Moments,
    update: GaussianUpdate,
    scores: np.ndarray,
    count: int,
    generator: np.random.Generator,
) -> np.ndarray:
    """``[draw, sample, quantity]`` from the single Gaussian, given one trace's scores."""
    free = generator.standard_normal((count, moments.mean.size)) @ moments.root.T
    free = free.reshape(count, *moments.mean.shape)
    misfits = _misfits(update, scores, free, generator)
    return moments.mean + free + np.tensordot(misfits, update.gain, (1, 2))


def draw_given_facies(
    moments: Moments,
    update: GaussianUpdate,
    scores: np.ndarray,
    facies: np.ndarray,
    generator: np.random.Generator,
) -> np.ndarray:
    """``[draw, sample, quantity]``, each from the Gaussian of its own sequence of facies."""
    draws = moments.draw_given(facies, generator)
    misfits = _misfits(update, scores, draws, generator)
    operator, factor = update.operator.transpose(1, 2, 0), moments.correlation_factor
    for draw, sequence, misfit in zip(draws, facies, misfits, strict=True):
        slopes = moments.terms[np.arange(len(sequence)), sequence, :, 1:]
        root = np.tensordot(factor.T, slopes[:, :3].mT @ operator, 1)
        flat = np.concatenate(root)
        weights = np.linalg.solve(flat.T @ flat + np.diag(update.noise_variance), misfit)
        draw += np.einsum("tqj,tj->tq", slopes, factor @ (root @ weights))
    return moments.mean + draws


def _misfits(
    update: GaussianUpdate, scores: np.ndarray, draws: np.ndarray, generator: np.random.Generator
) -> np.ndarray:
    noise = generator.standard_normal((len(draws), len(scores))) * np.sqrt(update.noise_variance)
    return scores - np.tensordot(draws[..., :3], update.operator, ((1, 2), (1, 2))) - noise
