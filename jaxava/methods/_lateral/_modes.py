"""The parts of a gather that hold mostly signal, and those that hold mostly noise."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np
from jax import Array
from scipy import linalg, signal

from jaxava.methods._interval._method import Gathers
from jaxava.models import IntervalModel
from jaxava.models._internal import Earths, GatherNoise, Operator

# So many sites are simulated, each so many times.
SITES, _SIMULATIONS = 32, 16
_BANDS, _TAPER = 12, 0.2


class Modes(NamedTuple):
    """In each band of frequencies, sums of the stacks in which the noise has unit power.

    Attributes:
        bands: ``[frequency, band]``, which frequencies each has.
        sums: ``[band, stack, mode]``.
        weights: ``[2, band, mode]``, of a loud mean of the modes and of a quiet one.
        ratios: ``[2]``, the power in those two of the signal that varies under the prior.
    """

    bands: np.ndarray
    sums: np.ndarray
    weights: np.ndarray
    ratios: np.ndarray

    def powers(self, gathers: np.ndarray) -> np.ndarray:
        """The mean loud and quiet power of gathers ``[trace, stack, time]`` without gaps."""
        covariances = _covariances(gathers, self.bands)
        by_mode = np.einsum("bsm,bst,btm->bm", self.sums, covariances, self.sums)
        return np.asarray((self.weights * by_mode).sum(axis=(1, 2)))


def modes_of(model: IntervalModel, examples: Gathers) -> Modes:
    """From simulations of the model's own prior at the sites of some traces."""
    earths = Earths(model, examples.sites, examples.background)
    is_placed = examples.sites is not None or examples.background is not None
    sites = np.arange(SITES) % len(examples.data) * is_placed
    stated = GatherNoise(model._gather_noise.std, model._gather_noise.factors)
    clean, noise = jax.device_get(_simulate(earths, sites, model._operator, stated))
    frequencies = model.gather_shape[1] // 2 + 1
    count = int(np.clip(frequencies // 2, 1, _BANDS))
    bands = 1.0 * ((np.arange(frequencies) * count // frequencies)[:, None] == np.arange(count))
    clean = np.nan_to_num(clean - np.nanmean(clean, axis=0)) / np.sqrt(1 - 1 / _SIMULATIONS)
    of_signal, of_noise = (_covariances(np.concatenate(x), bands) for x in (clean, noise))
    ratios, sums = map(np.array, zip(*map(linalg.eigh, of_signal, of_noise), strict=True))
    # Outside the wavelet's band the noise is of another kind, and harms nothing.
    loud = np.maximum(ratios / (1 + ratios), 1e-12)
    weights = np.array([loud, loud.max(axis=1, keepdims=True) * (1 - loud) ** 4])
    weights /= weights.sum(axis=(1, 2), keepdims=True)
    return Modes(bands, sums, weights, (weights * ratios).sum(axis=(1, 2)))


def _covariances(gathers: np.ndarray, bands: np.ndarray) -> np.ndarray:
    """``[band, stack, stack]``."""
    taper = signal.windows.tukey(gathers.shape[-1] + 2, _TAPER)[1:-1]
    spectra = np.fft.rfft(gathers * taper).T
    by_frequency = (spectra @ spectra.conj().mT).real / len(gathers)
    return np.tensordot(bands.T, by_frequency, 1)


@eqx.filter_jit
def _simulate(
    earths: Earths, sites: Any, operator: Operator, noise: GatherNoise
) -> tuple[Array, Array]:
    """Gathers without noise, and noise alone, by simulation and site."""

    def clean(key: Array, site: Array) -> Array:
        earth = earths.draw(key, site)
        return operator(earth.rock.log_elastic(earth.facies, earth.properties), {})

    earth_key, noise_key = jax.random.split(jax.random.key(0))
    gathers = jax.vmap(jax.vmap(clean), (0, None))(
        jax.random.split(earth_key, (_SIMULATIONS, SITES)), sites
    )
    return gathers, noise.draw(noise_key, gathers.shape)
