"""The seismic operator, linearised about the prior's mean."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.methods._analytic._markov import draw_sequences
from jaxava.methods._analytic._moments import Moments
from jaxava.models import IntervalModel
from jaxava.physics import Convolution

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
    # Central differences in double precision compile several times faster than derivatives.
    nudges = _NUDGE * np.eye(6).reshape(6, 2, 3)[:, np.arange(len(moments.mean)) % 2]
    states = moments.mean[:, :3] + np.concatenate([nudges, -nudges, 0 * nudges[:1], steps])
    with jax.enable_x64(True):
        coefficients, responses, turned = jax.device_get(_evaluate(model.seismic, states))
    plus, minus, (background,), exact = np.split(coefficients.real, [6, 12, 13])
    slopes = (plus - minus).reshape(2, 3, *background.shape) / (2 * _NUDGE)

    # An interface feels one even and one odd sample, so two sets of slopes hold the Jacobian.
    interfaces = np.arange(len(responses))
    above, below = (
        slopes[interfaces % 2, :, :, interfaces],
        slopes[1 - interfaces % 2, :, :, interfaces],
    )
    operator = np.zeros((*responses.shape[1:], len(interfaces) + 1, 3))
    operator[:, :, :-1] += np.einsum("ist,ips->stip", responses, above)
    operator[:, :, 1:] += np.einsum("ist,ips->stip", responses, below)

    remainder = exact - background - np.einsum("ips,dip->dsi", above, steps[:, :-1])
    remainder -= np.einsum("ips,dip->dsi", below, steps[:, 1:])
    stacks, times = model.gather_shape
    # Past the critical angle, all of the imaginary part is left out too.
    error = _spread(remainder, responses) + _spread(coefficients[13:].imag, turned)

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


@eqx.filter_jit
def _evaluate(seismic: Convolution, states: Array) -> tuple[Array, Array, Array]:
    """Coefficients of log elastic states, and each interface's traces for 1 and for i."""
    coefficients = jax.vmap(lambda state: seismic.coefficients(*jnp.exp(state.T)))(states)
    _, stacks, count = coefficients.shape
    spikes = jnp.broadcast_to(jnp.eye(count)[:, None], (count, stacks, count))
    return coefficients, jax.vmap(seismic.convolve)(spikes), jax.vmap(seismic.convolve)(1j * spikes)
