"""The facies of a whole trace: from the probabilities of pairs, and by Gibbs sweeps.

The local mixture judges each pair of samples against the clutter of whatever else the prior allows,
so a faint bed is lost where a bright one might have been. A sweep judges each sample given all the
others of its sequence, and leaves only the variation within the facies as clutter::

    P(f | z) ∝ P(f) N(z; Σₜ A[t, f[t]], S)

A is what a facies' mean adds to the scores z, and S is their covariance given the sequence,
averaged over sequences. That is the posterior if the facies share one Gaussian covariance. Sweeps
change one sample at a time: they grow and move beds, but seldom change the facies of a thick one.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.methods._interval._analytic._gaussian import GaussianUpdate

# Scores are padded to a multiple of this, so that most patterns of gaps share a compiled program.
_SCORES_AT_ONCE = 32


class FaciesGibbs:
    """The sweeps for all traces that share their gaps."""

    def __init__(self, update: GaussianUpdate) -> None:
        moments = update.moments
        samples, count = moments.shares.shape
        responses = np.concatenate(moments.terms[:, :, :3, 0] @ update.operator.transpose(1, 2, 0))
        given = (moments.downward + moments.upward).reshape(samples * count, -1)
        joint = moments.shares.reshape(-1, 1) * (given - np.eye(len(given)))
        # The scores have unit covariance, of which the facies' means make this part.
        left, axes = np.linalg.eigh(np.eye(responses.shape[1]) - responses.T @ joint @ responses)
        whitening = axes / np.sqrt(np.maximum(left, update.noise_variance.min(initial=1)))
        spare = _SCORES_AT_ONCE - len(left) % _SCORES_AT_ONCE
        self._whitening = np.pad(whitening, ((0, 0), (0, spare)))
        above = np.tile(moments.shares[0], (1, count, 1))
        with np.errstate(divide="ignore"):
            steps = np.log(np.concatenate([above, moments.transitions, np.ones_like(above)]))
        responses = (responses @ self._whitening).reshape(samples, count, -1)
        self._tables = [jnp.asarray(x.astype(np.float32)) for x in (responses, steps)]

    def __call__(
        self, scores: np.ndarray, facies: np.ndarray, sweeps: int, generator: np.random.Generator
    ) -> np.ndarray:
        """One trace's sequences ``[draw, sample]`` after so many sweeps."""
        white, seed = (scores @ self._whitening).astype(np.float32), generator.integers(2**31)
        return np.asarray(_sweep(*self._tables, white, facies.T.astype(np.int32), sweeps, seed)).T


@jax.jit
def _sweep(
    responses: Array, steps: Array, scores: Array, facies: Array, sweeps: Array, seed: Array
) -> Array:
    """From responses ``[sample, facies, score]``, and the log transition into each sample and out
    of the last. `facies` is ``[sample, draw]``."""
    samples, count, _ = responses.shape
    overlaps = jnp.matmul(responses, responses.mT, precision="highest")
    costs = jnp.diagonal(overlaps, axis1=1, axis2=2)[:, None] / 2 - overlaps

    def visit(state: tuple[Array, Array], row: tuple[Array, ...]) -> tuple[tuple, Array]:
        (residual, above), (response, cost, into, out, own, below, gumbel) = state, row
        merit = jnp.matmul(residual, response.T, precision="highest") - cost[own]
        new = jnp.argmax(merit + into[above] + out[below] + gumbel, axis=1).astype(own.dtype)
        return (residual + response[own] - response[new], new), new

    def sweep(number: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        residual, old = state
        key = jax.random.fold_in(jax.random.key(seed), number)
        gumbel = jax.random.gumbel(key, (*old.shape, count), responses.dtype)
        rows = responses, costs, steps[:-1], steps[1:].mT, old, jnp.roll(old, -1, 0), gumbel
        (residual, _), new = jax.lax.scan(visit, (residual, old[0]), rows)
        return residual, new

    residual = scores[None] - responses[jnp.arange(samples)[:, None], facies].sum(axis=0)
    return jax.lax.fori_loop(0, sweeps, sweep, (residual, facies))[1]


def pointwise(pairs: np.ndarray) -> np.ndarray:
    """``[sample, facies, trace]`` from ``[interface, above, below, trace]``.

    A sample belongs to two pairs, and takes the mean of what they say of it.
    """
    above, below = pairs.sum(axis=2), pairs.sum(axis=1)
    return (np.concatenate([above, below[-1:]]) + np.concatenate([above[:1], below])) / 2


def markov_chain(pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Probabilities ``[sample, facies, trace]`` and transitions of the chain that joins the pairs.

    Its density is ``Π q(f[t], f[t + 1]) / Π q(f[t])``, the second product over inner samples. So
    neither prior nor data count twice, and pairs that agree with each other come back unchanged.
    """
    shared = np.sqrt(pairs[1:].sum(axis=2)) * np.sqrt(pairs[:-1].sum(axis=1))
    steps = pairs.copy()
    steps[1:] /= np.where(shared > 0, shared, 1)[:, :, None]
    beyond = np.ones_like(pairs[0, 0])
    for step in steps[::-1]:
        step *= beyond
        beyond = step.sum(axis=1)
        step /= np.where(beyond > 0, beyond, 1)[:, None]
        beyond /= beyond.sum(axis=0)
    probabilities = [beyond]
    for step in steps:
        probabilities.append((probabilities[-1][:, None] * step).sum(axis=0))
    return np.array(probabilities), steps


def draw_sequences(
    first: np.ndarray, transitions: np.ndarray, count: int, generator: np.random.Generator
) -> np.ndarray:
    """``[draw, sample]`` from a chain with transitions ``[interface, above, below]``."""
    running = np.concatenate([np.tile(first, (1, len(first), 1)), transitions]).cumsum(axis=-1)
    facies = np.zeros((len(running) + 1, count), int)
    # In (0, 1], so that a facies of zero weight is never drawn.
    for t, uniform in enumerate(1 - generator.random((len(running), count, 1))):
        rows = running[t, facies[t]]
        facies[t + 1] = (rows < uniform * rows[:, -1:]).sum(axis=1)
    return facies[1:].T
