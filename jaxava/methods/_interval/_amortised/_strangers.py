"""Beds of rock that is none of the facies, put into simulated earths."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.methods._interval._analytic._pooled._unknown_rock import catalogue
from jaxava.models import IntervalModel

# In dominant periods of the wavelet.
_THICKNESSES = 0.25, 1.5
_ROCKS = 1024
# A facies has 85% of its rock within so many standard deviations, and no stranger lies there.
_NEAREST = 2.3
_FEWEST_SAMPLES = 30
# Each of the beds that a trace may have is there with at most this chance.
_LIKELIEST = 0.3


class Strangers(eqx.Module):
    """The beds take the model's share of `unknown_rock`. There are none before `unlike`."""

    _rocks: np.ndarray
    _thicknesses: np.ndarray
    _chance: np.ndarray
    _expected: float = eqx.field(static=True)

    def __init__(self, model: IntervalModel) -> None:
        self._thicknesses = np.maximum(
            np.array(_THICKNESSES) * model._operator.response.period(), 1
        )
        span = len(model.times) + self._thicknesses[1]
        self._expected = float(model.unknown_rock * span / self._thicknesses.mean())
        self._rocks, self._chance = catalogue(_ROCKS), np.zeros(())

    def unlike(self, facies: np.ndarray, log_elastic: np.ndarray) -> "Strangers":
        """Of rocks that are far from these samples' facies; `log_elastic` is ``[sample, 3]``."""
        is_strange = np.ones(_ROCKS, bool)
        for number in np.flatnonzero(np.bincount(facies) >= _FEWEST_SAMPLES):
            own = log_elastic[facies == number].astype(float)
            whitening = np.linalg.inv(np.linalg.cholesky(np.cov(own.T) + 1e-8 * np.eye(3)))
            is_strange &= (
                np.linalg.norm((self._rocks - own.mean(0)) @ whitening.T, axis=1) > _NEAREST
            )
        rocks = np.resize(self._rocks[is_strange], (_ROCKS, 3)) if is_strange.any() else self._rocks
        chance = np.asarray(self._expected / self._beds)
        return eqx.tree_at(lambda x: (x._rocks, x._chance), self, (rocks, chance))

    @property
    def _beds(self) -> int:
        return int(np.ceil(self._expected / _LIKELIEST))

    def __call__(self, key: Array, log_elastic: Array) -> tuple[Array, Array]:
        """The earth ``[3, sample]`` with its strangers, and which samples they are."""
        samples, (thinnest, thickest) = log_elastic.shape[1], self._thicknesses
        presence, place, size, kind = jax.random.uniform(key, (4, self._beds, 1))
        middle = place * (samples + thickest) - (thickest + 1) / 2
        half = (thinnest + size * (thickest - thinnest)) / 2
        inside = (jnp.abs(jnp.arange(samples)[None] - middle) < half) & (presence < self._chance)
        rocks = jnp.asarray(self._rocks)[(kind[:, 0] * _ROCKS).astype(int)]
        is_strange = inside.any(axis=0)
        return jnp.where(is_strange[None], rocks[inside.argmax(axis=0)].T, log_elastic), is_strange
