"""Moves of further unknowns, such as the wavelet's scale, that carry the latent field along.

Given the field, the data all but fix a scale; yet a larger scale with weaker contrasts fits as
well. So each step of an unknown also shifts the field, by what keeps the data fitted at the least
cost to the prior. With X the slopes of the whitened data against the field's standard normals, and
b those against the unknown, that shift is ``−(I + XᵀX)⁻¹ Xᵀ b``.

Warm-up fixes the shifts, and the facies are held. The proposal is therefore symmetric, and a poor
shift costs time, not correctness.
"""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy import linalg

from jaxava._batching import in_batches
from jaxava.models._internal import IntervalPosterior, Term, Values, of_facies
from jaxava.samplers import Chain, metropolis_step

_TRIES = 3
# In the unknown's standard deviations under the linearised posterior.
_LONGEST_STEP, _SHORTEST_STEP = 3.0, 0.3
# Of finite differences: in an unknown's standard normal, and in log elastic.
_UNKNOWN_STEP, _ELASTIC_STEP = 0.5, 0.01
# A facies' own loading is inverted only along what moves it by this share of the mean's most.
_DAMPING = 0.1


class Shears(eqx.Module):
    """For each unknown, in the order of their sorted names.

    Attributes:
        shifts: ``[unknown, facies, row, sample]``, of the latent field for a unit step.
        spreads: ``[unknown]``, along those directions.
    """

    shifts: np.ndarray
    spreads: np.ndarray

    def move(self, key: Array, target: Any, chain: Chain) -> Chain:
        """A few Metropolis steps of each unknown in turn, of random lengths."""
        names, prior = sorted(target.posterior.unknowns), target.posterior.prior
        facies = target.facies(chain.position)
        shifts = jax.vmap(lambda table: prior.whiten(of_facies(table, facies)))(self.shifts)

        def attempt(chain: Chain, inputs: tuple[Array, Array, Array]) -> tuple[Chain, None]:
            number, step, accept_key = inputs
            moved = {x: chain.position[x] + step * (number == n) for n, x in enumerate(names)}
            moved["white"] = chain.position["white"] + step * shifts[number]
            return metropolis_step(accept_key, target, chain, chain.position | moved)[0], None

        numbers = np.tile(np.arange(len(names)), _TRIES)
        keys = jax.random.split(key, len(numbers) + 1)
        signs, sizes = jax.random.uniform(keys[0], (2, len(numbers)))
        steps = jnp.where(signs < 0.5, -1, 1) * self.spreads[numbers]
        steps *= _LONGEST_STEP * (_SHORTEST_STEP / _LONGEST_STEP) ** sizes
        return lax.scan(attempt, chain, (jnp.asarray(numbers), steps, keys[1:]))[0]


def fit_shears(
    posterior: IntervalPosterior,
    states: np.ndarray,
    shares: np.ndarray,
    loading: np.ndarray,
    weights: list[Any],
) -> Shears:
    """On the host, about some log elastic states, with the unknowns at their stated values.

    Args:
        shares: ``[sample, facies]`` in those states.
        loading: ``[facies, 3, row, sample]``, of log elastic on the latent field.
        weights: on each term's whitened data, or on each of its stacks.
    """
    factor = posterior.prior.correlation_factor
    mean_loading = np.einsum("tk,kapt->apt", shares, loading)
    stated = dict.fromkeys(posterior.unknowns, 0.0)
    pairs = zip(posterior.terms, weights, strict=True)
    parts = [_whitened_slopes(term, states, stated, mean_loading, x) for term, x in pairs]
    by_latent, by_unknown = (np.concatenate(x, axis=-1) for x in zip(*parts, strict=True))
    by_white = (factor.T @ by_latent).reshape(-1, by_latent.shape[-1])

    pulls = by_white @ by_unknown.T
    white = -linalg.solve(np.eye(len(by_white)) + by_white @ by_white.T, pulls, assume_a="pos")
    precisions = 1 + ((by_unknown + white.T @ by_white) ** 2).sum(axis=1) + (white**2).sum(axis=0)
    latent = white.T.reshape(len(stated), *posterior.prior.shape) @ factor.T
    return Shears(_by_facies(latent, mean_loading, loading), precisions**-0.5)


def mean_coefficients(term: Term, states: np.ndarray, centre: Values) -> np.ndarray:
    """``[1 + unknown, stack, interface]``: their mean over the states, and its slopes.

    The unknowns are in the order of their sorted names, and all states take their `centre`.
    """
    names = sorted(centre)
    steps = _UNKNOWN_STEP * np.eye(len(names))
    points = np.array([centre[x] for x in names]) + np.vstack([0 * steps[:1], steps, -steps])
    values = dict(zip(names, np.repeat(points, len(states), axis=0).T, strict=True))
    found = term.operator.evaluate(np.tile(states, (len(points), 1, 1)), values)
    means = found.reshape(len(points), len(states), *found.shape[1:]).mean(axis=1)
    up, down = np.split(means[1:], 2)
    return np.concatenate([means[:1], (up - down) / (2 * _UNKNOWN_STEP)])


def _whitened_slopes(
    term: Term, states: np.ndarray, centre: Values, loading: np.ndarray, weights: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Of a term's flattened data: ``[row, sample, datum]`` and ``[unknown, datum]``."""
    real, imaginary = term.operator.response.by_interface()
    slopes = mean_coefficients(term, states, centre)[1:]
    by_unknown = np.einsum("jsi,sid->jsd", slopes.real, real)
    by_unknown += np.einsum("jsi,sid->jsd", slopes.imag, imaginary)

    values = {name: np.full(len(states), value) for name, value in centre.items()}
    _, above, below = term.operator.linearize(states, values, _ELASTIC_STEP)
    by_latent = np.zeros((*loading.shape[1:], *term.data.shape))
    for side, samples in (above, slice(None, -1)), (below, slice(1, None)):
        loaded = np.einsum("sai,api->pis", side, loading[..., samples])
        by_latent[:, samples] += loaded[..., None] * real.swapaxes(0, 1)

    def whitened(data: np.ndarray) -> np.ndarray:
        white = in_batches(term.noise, data, axes=data.ndim - 2).astype(float)
        return np.asarray(white * np.reshape(weights, (-1, 1))).reshape(*data.shape[:-2], -1)

    return whitened(by_latent), whitened(by_unknown)


def _by_facies(latent: np.ndarray, mean_loading: np.ndarray, loading: np.ndarray) -> np.ndarray:
    """The shifts that move each facies' log elastic as `latent` moves the mean's."""
    own, mean = loading.transpose(0, 3, 1, 2), mean_loading.transpose(2, 0, 1)
    damping = _DAMPING * np.linalg.norm(mean, 2, axis=(1, 2))[:, None, None] + 1e-9
    shifts = latent.transpose(2, 1, 0)
    normal = own.mT @ own + damping**2 * np.eye(own.shape[-1])
    corrections = np.linalg.solve(normal, own.mT @ (mean - own) @ shifts)
    return np.asarray((shifts + corrections).transpose(3, 0, 2, 1))
