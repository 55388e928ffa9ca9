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
    outputs = _evaluate(model.seismic, moments.mean[:, :3], steps)
    background, slopes, exact, responses = (np.asarray(x, float) for x in outputs)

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
    between_stacks = np.einsum("dsi,dri->sr", remainder, remainder) / remainder[:, 0].size
    stacks, times = model.gather_shape
    flat = responses.reshape(len(responses), -1)
    error = flat.T @ flat * np.kron(between_stacks, np.ones((times, times)))

    noise = model.gather_noise
    across, along = (f @ f.T for f in noise.factors or (np.eye(stacks), np.eye(times)))
    return Observation(
        np.einsum("ist,si->st", responses, background).ravel(),
        operator.reshape(stacks * times, -1, 3),
        np.kron(across * np.outer(noise.std, noise.std), along),
        error,
    )


@eqx.filter_jit
def _evaluate(seismic: Convolution, mean: Array, steps: Array) -> tuple[Array, ...]:
    """Coefficients at the mean, their slopes, those of the draws, and each interface's traces."""

    def coefficients(log_elastic: Array) -> Array:
        return seismic.coefficients(*jnp.exp(log_elastic.T)).real

    parity = jnp.arange(len(mean)) % 2
    slopes, background = jax.jacfwd(
        lambda step: (coefficients(mean + step[parity]),) * 2, has_aux=True
    )(jnp.zeros((2, 3)))
    spikes = jnp.broadcast_to(jnp.eye(len(mean) - 1)[:, None], (len(mean) - 1, *background.shape))
    exact = jax.vmap(coefficients)(mean[None] + steps)
    return background, slopes.transpose(2, 3, 0, 1), exact, jax.vmap(seismic.convolve)(spikes)
