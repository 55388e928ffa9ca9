"""From an earth to a gather, through a wavelet and a noise that are known only roughly."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.models import IntervalModel
from jaxava.models._internal import GatherNoise, Operator

# The share of an error's variance that each stack has to itself.
_OWN_SHARE = 0.15
# A tilt of this size moves a Ricker wavelet's frequency by the whole of itself, to first order.
_TILT_OF_A_FREQUENCY = 2.9
# The noise's spectrum is tilted by this many times the error of its level.
_COLOUR = 1.5


class TieErrors(NamedTuple):
    """Standard deviations: of the phase in degrees, and of the others as fractions."""

    scale: float
    phase: float
    frequency: float
    noise: float


class Recording(eqx.Module):
    """The model's operator and noise, with a fresh draw of their errors for each gather."""

    _operator: Operator
    _noise: GatherNoise
    _errors: np.ndarray
    _tilts: tuple[np.ndarray, np.ndarray] | None

    def __init__(self, model: IntervalModel, errors: TieErrors) -> None:
        self._operator, self._noise = model._operator, model._gather_noise
        self._errors, self._tilts = np.array(errors, float), None
        if any(errors):
            period = model._operator.response.period() * model.prior.dt
            self._tilts = _tilt(model.times[1:], period), _tilt(model.seismic.times, period)

    def coefficients(self, log_elastic: Array) -> Array:
        return self._operator.coefficients(log_elastic, {})

    def __call__(self, key: Array, coefficients: Array, noise_factor: Array | float = 1.0) -> Array:
        """``[stack, time]``."""
        (error_key, noise_key), stacks = jax.random.split(key), len(self._noise.std)
        if self._tilts is None:
            clean = self._operator.response(coefficients)
            return clean + noise_factor * self._noise.draw(noise_key, clean.shape)
        normals = jax.random.normal(error_key, (5, 1 + stacks, 1))
        normals = np.sqrt(1 - _OWN_SHARE) * normals[:, :1] + np.sqrt(_OWN_SHARE) * normals[:, 1:]
        scale, phase, frequency, level = jnp.asarray(self._errors)[:, None, None] * normals[:4]
        tilted = jnp.matmul(coefficients.real, self._tilts[0], precision="highest")
        coefficients += _TILT_OF_A_FREQUENCY * frequency * tilted
        clean = self._operator.response(coefficients * jnp.exp(scale + 1j * jnp.deg2rad(phase)))
        noise = noise_factor * self._noise.draw(noise_key, clean.shape)
        tilted = jnp.matmul(noise, self._tilts[1], precision="highest")
        return clean + jnp.exp(level) * (noise + _COLOUR * self._errors[3] * normals[4] * tilted)


def _tilt(times: np.ndarray, period: float) -> np.ndarray:
    """A filter whose gain rises from −1 to 1, and passes zero at the frequency of that period."""
    width = period * np.sqrt(2 * np.log(2)) / (2 * np.pi)
    smoothing = np.exp(-((np.subtract.outer(times, times) / width) ** 2) / 2)
    return np.asarray(np.eye(len(times)) - 2 * smoothing / smoothing.sum(axis=0))
