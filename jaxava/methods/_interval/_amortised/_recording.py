"""From an earth to a gather, through a wavelet and a noise that are known only roughly."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.models import IntervalModel
from jaxava.models._internal import GatherNoise, Operator, rows_by_wave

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
    """The model's operator and noise, with a fresh draw of their errors for each gather.

    The stacks of one kind of wave share most of an error. PP and PS are processed and tied apart,
    so they share none.
    """

    _operator: Operator
    _noise: GatherNoise
    _errors: np.ndarray
    _tilts: tuple[tuple[np.ndarray, ...], ...] | None
    _stacks_of_a_wave: tuple[int, ...] = eqx.field(static=True)

    def __init__(self, model: IntervalModel, errors: TieErrors) -> None:
        self._operator, self._noise = model._operator, model._gather_noise
        self._errors, self._tilts = np.array(errors, float), None
        waves, response = rows_by_wave(model.seismic.waves).values(), model._operator.response
        self._stacks_of_a_wave = tuple(stacks.stop - stacks.start for stacks in waves)
        if any(errors):
            periods = [response.of_stacks(stacks).period() * model.prior.dt for stacks in waves]
            grids = model.times[1:], model.seismic.times
            self._tilts = tuple(tuple(_tilt(times, x) for x in periods) for times in grids)

    def coefficients(self, log_elastic: Array) -> Array:
        return self._operator.coefficients(log_elastic, {})

    def __call__(self, key: Array, coefficients: Array, noise_factor: Array | float = 1.0) -> Array:
        """``[stack, time]``."""
        (error_key, noise_key), stacks = jax.random.split(key), len(self._noise.std)
        if self._tilts is None:
            clean = self._operator.response(coefficients)
            return clean + noise_factor * self._noise.draw(noise_key, clean.shape)
        waves = len(self._stacks_of_a_wave)
        normals = jax.random.normal(error_key, (5, waves + stacks, 1))
        shared = normals[:, np.repeat(range(waves), self._stacks_of_a_wave)]
        normals = np.sqrt(1 - _OWN_SHARE) * shared + np.sqrt(_OWN_SHARE) * normals[:, waves:]
        scale, phase, frequency, level = jnp.asarray(self._errors)[:, None, None] * normals[:4]
        tilted = self._tilted(coefficients.real, self._tilts[0])
        coefficients += _TILT_OF_A_FREQUENCY * frequency * tilted
        clean = self._operator.response(coefficients * jnp.exp(scale + 1j * jnp.deg2rad(phase)))
        noise = noise_factor * self._noise.draw(noise_key, clean.shape)
        tilted = self._tilted(noise, self._tilts[1])
        return clean + jnp.exp(level) * (noise + _COLOUR * self._errors[3] * normals[4] * tilted)

    def _tilted(self, values: Array, tilts: tuple[np.ndarray, ...]) -> Array:
        """Each wave's stacks through its own filter."""
        pairs = zip(jnp.split(values, np.cumsum(self._stacks_of_a_wave)[:-1]), tilts, strict=True)
        return jnp.concatenate([jnp.matmul(x, tilt, precision="highest") for x, tilt in pairs])


def _tilt(times: np.ndarray, period: float) -> np.ndarray:
    """A filter whose gain rises from −1 to 1, and passes zero at the frequency of that period."""
    width = period * np.sqrt(2 * np.log(2)) / (2 * np.pi)
    smoothing = np.exp(-((np.subtract.outer(times, times) / width) ** 2) / 2)
    return np.asarray(np.eye(len(times)) - 2 * smoothing / smoothing.sum(axis=0))
