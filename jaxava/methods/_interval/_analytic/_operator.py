"""The seismic operator, linearised about the prior's mean."""

from typing import NamedTuple

import jax
import numpy as np

from jaxava.methods._interval._analytic._markov import draw_sequences
from jaxava.methods._interval._analytic._moments import Moments
from jaxava.models import IntervalModel

_DRAWS = 128
_NUDGE = 1e-5


class Observation(NamedTuple):
    """``data = background + operator (m − mean) + noise + error``, with m the log elastic values.

    The operator is ``[datum, sample, 3]``. `noise` is the stated covariance of the data, and
    `error` the covariance of what the linearisation leaves out.
    """

    background: np.ndarray
    operator: np.ndarray
    noise: np.ndarray
    error: np.ndarray


def linearize(model: IntervalModel, moments: Moments) -> Observation:
    """For Zoeppritz this is Aki and Richards' form, with the Vs/Vp of the prior's mean."""
    generator = np.random.default_rng(0)
    facies = draw_sequences(moments.shares[0], moments.transitions, _DRAWS, generator)
    steps = moments.draw_given(facies, generator)[..., :3]
    mean = moments.mean[None, :, :3]
    with jax.enable_x64(True):
        _, above, below = model._operator.linearize(mean.mT, {}, _NUDGE)
        values = model._operator.evaluate(np.concatenate([mean, mean + steps]).mT, {})
    background, exact = values[0].real, values[1:]
    above, below = above.T, below.T
    responses, turned = (x.swapaxes(0, 1) for x in model._operator.response.by_interface())

    operator = np.zeros((*responses.shape[1:], len(responses) + 1, 3))
    operator[:, :, :-1] += np.einsum("ist,ips->stip", responses, above)
    operator[:, :, 1:] += np.einsum("ist,ips->stip", responses, below)

    remainder = exact.real - background - np.einsum("ips,dip->dsi", above, steps[:, :-1])
    remainder -= np.einsum("ips,dip->dsi", below, steps[:, 1:])
    stacks, times = model.gather_shape
    # Past the critical angle, all of the imaginary part is left out too.
    error = _spread(remainder, responses) + _spread(exact.imag, turned)

    return Observation(
        np.einsum("ist,si->st", responses, background).ravel(),
        operator.reshape(stacks * times, -1, 3),
        model._gather_noise.covariance(times),
        error,
    )


def _spread(remainder: np.ndarray, responses: np.ndarray) -> np.ndarray:
    """Covariance of the data from coefficients ``[draw, stack, interface]``, white in time."""
    between_stacks = np.einsum("dsi,dri->sr", remainder, remainder) / remainder[:, 0].size
    flat, times = responses.reshape(len(responses), -1), responses.shape[-1]
    return np.asarray(flat.T @ flat * np.kron(between_stacks, np.ones((times, times))))
