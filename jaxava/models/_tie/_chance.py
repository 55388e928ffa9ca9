"""How much better a tie could become by chance.

Band-limited noise, and noise that stacks share, hold fewer independent samples than they have.
Every series here is ``[stack, time]``, with zeros where nothing is compared.
"""

import numpy as np
from scipy import fft, ndimage

# Spectra are smoothed over this share of the mean frequency.
_SMOOTHING = 0.2


def independent_samples(first: np.ndarray, second: np.ndarray) -> float:
    """The ν for which the correlation of two unrelated series like these has the variance 1/ν.

    It is Bartlett's formula, from the smoothed cross-spectra of each series' stacks. Where both
    are loud at the same times, as a synthetic and the errors of its logs are, those times count
    for more and ν is lower.
    """
    size = 2 * first.shape[1]
    spectra = fft.fft(np.array([first, second]), size)
    power = (np.abs(spectra[1]) ** 2).sum(axis=0)
    cycles = max(np.average(np.abs(fft.fftfreq(size)), weights=power + 1e-300), 1 / size)
    cross = spectra[:, :, None] * spectra[:, None].conj()
    one, other = ndimage.gaussian_filter1d(cross, _SMOOTHING * cycles * size, mode="wrap")
    used = (first != 0).any(axis=0) | (second != 0).any(axis=0)
    by_pair = (one * other.conj()).real.sum(axis=2) / (size * used.sum())
    # Stacks that seem to cancel each other's noise are not believed, since so few samples show it.
    variance = max(by_pair.sum(), by_pair.trace())
    energies = (np.array([first, second]) ** 2).sum(axis=1)[:, used]
    loud = ndimage.gaussian_filter1d(energies, 0.5 / cycles)
    together = (loud[0] * loud[1]).mean() / (loud.mean(axis=1).prod() + 1e-300)
    return float(energies.sum(axis=1).prod() / (variance * max(together, 1) + 1e-300))


def unit(series: np.ndarray) -> np.ndarray:
    """With a norm of 1 along the last axis."""
    return np.asarray(series / (np.linalg.norm(series, axis=-1, keepdims=True) + 1e-300))


def unexplained(data: np.ndarray, synthetic: np.ndarray) -> np.ndarray:
    """What is left of each stack once its synthetic, at the best scale, is taken off."""
    shape = unit(synthetic)
    return np.asarray(data - (data * shape).sum(axis=-1, keepdims=True) * shape)
