"""Realisations of one trace from a `PooledUpdate`.

Values follow Matheron's rule: a draw from the prior, corrected by its misfit to the data.
"""

import numpy as np

from jaxava.methods._interval._analytic._gibbs import FaciesGibbs
from jaxava.methods._interval._analytic._pooled._small import root_of
from jaxava.methods._interval._analytic._pooled._states import States
from jaxava.methods._interval._analytic._pooled._update import PooledUpdate
from jaxava.priors._internal import balanced

_ROUNDS = 50


def pairs_with_margins(states: States, probability: np.ndarray) -> np.ndarray:
    """The prior's pairs, scaled to margins ``[sample, state, trace]``, as `markov_chain` takes."""
    margins = (probability + 1e-9 * states.shares[..., None]).swapaxes(0, 1)
    pairs = (states.shares[:-1, :, None] * states.transitions).transpose(1, 2, 0)
    pairs = np.repeat(pairs[..., None], probability.shape[-1], axis=-1)
    scaled = balanced(pairs, margins[:, :-1], margins[:, 1:], _ROUNDS)
    # The floor leaves the chain a way through samples that contradict each other.
    return (scaled + 1e-12 * pairs).transpose(2, 0, 1, 3)


class Draws:
    """For all traces of one update. `factor` is the Cholesky factor of the prior's correlation."""

    def __init__(self, update: PooledUpdate, factor: np.ndarray) -> None:
        self._update, self._factor = update, factor
        self._operator = update.white_operator.astype(float)
        self._noise_root = update.whitening @ np.linalg.cholesky(update.scores.noise)
        self._noise = self._noise_root @ self._noise_root.T
        self._roots = root_of(update.states.covariances)

    def sweeps(self) -> FaciesGibbs:
        """They take whitened scores."""
        update = self._update
        fields = np.concatenate(self._of_white(update.root))
        whitening = np.linalg.inv(np.linalg.cholesky(fields.T @ fields + self._noise)).T
        responses = update.departures[..., :3] @ self._operator
        return FaciesGibbs(responses, whitening, update.states.shares[0], update.states.transitions)

    def gaussian(self, white: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
        """``[draw, sample, quantity]`` from the single Gaussian, given whitened scores."""
        update = self._update
        indicators = _gaussian_chain(update.states, count, random)
        free = np.einsum("tds,tsq->dtq", indicators, update.departures)
        free += self._fields(np.broadcast_to(update.root, (count, *update.root.shape)), random)
        shifts = update.shifts(update.project(self._misfits(white, free, random).T))
        return np.asarray(update.mean + free + shifts.transpose(2, 0, 1))

    def given(
        self, white: np.ndarray, sequences: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        """``[draw, sample, quantity]``, each from the Gaussian of its own sequence of states."""
        chosen = np.arange(sequences.shape[1]), sequences
        roots = self._roots[chosen]
        draws = self._update.departures[chosen] + self._fields(roots, random)
        misfits = self._misfits(white, draws, random)
        for draw, root, misfit in zip(draws, roots, misfits, strict=True):
            effects = self._of_white(root)
            flat = np.concatenate(effects)
            weights = np.linalg.solve(flat.T @ flat + self._noise, misfit)
            draw += np.einsum("tqj,tj->tq", root[..., :3], self._factor @ (effects @ weights))
        return np.asarray(self._update.mean + draws)

    def _of_white(self, roots: np.ndarray) -> np.ndarray:
        """``[sample, 3, score]``: what the standard normals behind the field add to the scores."""
        return np.tensordot(self._factor.T, roots[:, :3, :3].mT @ self._operator, 1)

    def _fields(self, roots: np.ndarray, random: np.random.Generator) -> np.ndarray:
        fields = self._factor @ random.standard_normal(roots.shape[:-1])
        return np.asarray((roots @ fields[..., None])[..., 0])

    def _misfits(
        self, white: np.ndarray, draws: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        noise = random.standard_normal((len(draws), len(white))) @ self._noise_root.T
        return np.asarray(white - np.tensordot(draws[..., :3], self._operator, 2) - noise)


def _gaussian_chain(states: States, count: int, random: np.random.Generator) -> np.ndarray:
    """``[sample, draw, state]``: Gaussian, with the covariance of the states' indicators."""
    size = states.shares.shape[1]
    steps = np.concatenate([np.tile(states.shares[0], (1, size, 1)), states.transitions])
    values = [np.zeros((count, size))]
    for shares, step in zip([states.shares[0], *states.shares[:-1]], steps, strict=True):
        flows = np.sqrt(shares[:, None] * step) * random.standard_normal((count, size, size))
        values.append((values[-1] - flows.sum(axis=2)) @ step + flows.sum(axis=1))
    return np.array(values[1:])
