"""The forward model over many states, and its mean slopes there. All of it ends on the host."""

from collections.abc import Callable
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._errors import InputError
from jaxava.methods._collapsed._windows import Window
from jaxava.models._interval import IntervalPosterior
from jaxava.priors._facies_prior import normal_points

# States that one call evaluates, and the step in log elastic of a finite difference.
_BATCH = 128
_STEP = 0.01


class Linearization(NamedTuple):
    """Means over some states.

    Attributes:
        state: of their log elastic.
        coefficients: ``[stack, interface]``, of the real reflection coefficients.
        above, below: ``[stack, 3, interface]``, of their slopes against the sample on each side.
    """

    state: np.ndarray
    coefficients: np.ndarray
    above: np.ndarray
    below: np.ndarray

    def through(self, window: Window, rows: np.ndarray) -> tuple[np.ndarray, ...]:
        """`rows` ``[row, stack, interface]`` times a window's coefficients, as a linear function.

        Returns:
            Its slopes ``[row, 3, sample]`` within the window and ``[row, 3 × 2]`` on its edges, if
            it has any, and its value where all log elastic is zero.
        """
        margin = 0 if window.is_whole else 1
        samples = np.arange(-margin, window.size + margin) + window.start
        coefficients, above, below = (x.take(samples[:-1], -1, mode="clip") for x in self[1:])
        slopes = np.zeros((len(rows), 3, len(samples)))
        slopes[..., :-1] += np.einsum("rsi,sai->rai", rows, above)
        slopes[..., 1:] += np.einsum("rsi,sai->rai", rows, below)
        state = self.state.take(samples, -1, mode="clip")
        value = np.tensordot(rows, coefficients, 2) - np.tensordot(slopes, state, 2)
        edges = slopes[..., [0, -1] * margin].reshape(len(rows), -1)
        return slopes[..., margin : margin + window.size], edges, value


def linearize(posterior: IntervalPosterior, states: np.ndarray) -> Linearization:
    """Over log elastic ``[state, 3, sample]``."""
    samples = states.shape[-1]
    steps = _STEP * alternating_steps(3, samples)
    shifted = states[:, None, None, None] + np.stack([steps, -steps])
    values = _in_batches(_coefficients, posterior, shifted.reshape(-1, 3, samples))
    up, down = values.reshape(*shifted.shape[:4], *values.shape[1:]).mean(axis=0)
    even, odd = ((up - down) / (2 * _STEP)).swapaxes(1, 2)
    is_even = np.arange(samples - 1) % 2 == 0
    above, below = np.where(is_even, even, odd), np.where(is_even, odd, even)
    return Linearization(states.mean(axis=0), (up + down).mean(axis=(0, 1)) / 2, above, below)


def alternating_steps(rows: int, samples: int) -> np.ndarray:
    """``[2, row, row, sample]``: a unit step of one row on the even samples, or on the odd.

    Each moves one side of every interface, so together they give all the slopes.
    """
    alternate = np.arange(samples) % 2 == np.arange(2)[:, None]
    return np.einsum("at,pq->apqt", alternate, np.eye(rows))


def regress(posterior: IntervalPosterior) -> tuple[np.ndarray, np.ndarray]:
    """The prior's best linear map from the latent field to log elastic, by facies and sample."""
    prior = posterior.prior
    points = normal_points(prior.shape[0], 512)
    latent = np.broadcast_to(points.T[..., None], (points.shape[1], *prior.shape))
    ones = np.ones(latent[:, 0].shape, int)
    values = np.array([log_elastic(posterior, k * ones, latent) for k in range(prior.facies_count)])
    if not (finite := np.isfinite(values).all(axis=(1, 2, 3))).all():
        raise InputError(
            "the rock gives no positive, finite Vp, Vs and density for some of the prior's "
            f"properties in facies number {finite.argmin()}, counted from 0; clip them in the rock "
            "model to where it holds"
        )
    loading = np.moveaxis(np.tensordot(points, values, (1, 1)), 0, 2) / points.shape[1]
    return values.mean(axis=1), loading


def log_elastic(posterior: IntervalPosterior, facies: np.ndarray, latent: np.ndarray) -> np.ndarray:
    """Of the states along the first axis."""
    return _in_batches(_log_elastic, posterior, facies, latent)


def noise_factors(posterior: IntervalPosterior, states: np.ndarray) -> np.ndarray:
    """``[state, stack]``: on a noise level that is not known, at this log elastic."""
    return _in_batches(_noise_factors, posterior, states)


def _in_batches(
    function: Callable, posterior: IntervalPosterior, *arrays: np.ndarray
) -> np.ndarray:
    """Whole batches keep to one compilation, whatever the number of states."""
    count = len(arrays[0])
    batches = np.minimum(np.arange(-(-count // _BATCH) * _BATCH), count - 1).reshape(-1, _BATCH)
    parts = [function(posterior, *(x[batch] for x in arrays)) for batch in batches]
    return np.concatenate(parts, dtype=float)[:count]


@eqx.filter_jit
def _log_elastic(posterior: IntervalPosterior, facies: Array, latent: Array) -> Array:
    return jax.vmap(posterior.log_elastic)(facies, latent)


@eqx.filter_jit
def _coefficients(posterior: IntervalPosterior, states: Array) -> Array:
    return jax.vmap(lambda state: posterior.seismic.coefficients(*jnp.exp(state)).real)(states)


@eqx.filter_jit
def _noise_factors(posterior: IntervalPosterior, states: Array) -> Array:
    level, observed = posterior.whitener.level, posterior.whitener.weights > 0
    assert level is not None
    return jax.vmap(lambda state: level.typical_given(posterior.residuals(state), observed))(states)
