"""A random well and the gathers that it makes, for tests of the tie."""

import numpy as np
from scipy import signal

from jaxava import Convolution, Well, ricker
from jaxava.models import tie_wells

TIMES, EARTH = 2 + 0.004 * np.arange(100), 1.8005 + 0.001 * np.arange(800)
ANGLES, WAVELET, SCALE = [8, 20, 32], ricker(30, phase=20), 1000.0


def wiggles(rng):
    """``[3, sample]``, from which `well_of` makes logs."""
    return signal.lfilter([1], [1, -0.85], rng.normal(size=(3, len(EARTH))))


def well_of(wiggles, times=EARTH):
    vp = 3000 * np.exp(0.03 * wiggles[0])
    vs, rho = vp / 2 * np.exp(0.02 * wiggles[1]), 2300 * np.exp(0.01 * wiggles[2])
    return Well(vp=vp, vs=vs, rho=rho, times=times)


def clean_gather(well, wavelet=WAVELET, **options):
    options = {"angles": ANGLES, "scale": SCALE} | options
    seismic = Convolution(wavelet, times=TIMES, model_times=EARTH, **options)
    return np.asarray(seismic(well.vp, well.vs, well.rho), float)


def noisy(clean, rng, ratio=4.0):
    """With noise at this S/N, nine tenths of it in the wavelet's band."""
    kernel = np.asarray(WAVELET(0.004 * np.arange(-15, 16)), float)
    band = signal.lfilter(
        kernel / np.linalg.norm(kernel), 1, rng.normal(size=(*clean.shape[:-1], 130))
    )
    noise = 0.9**0.5 * band[..., 30:] + 0.1**0.5 * rng.normal(size=clean.shape)
    return clean + noise * clean.std() / ratio**0.5


def tie(wells, gathers, **options):
    return tie_wells(wells, gathers, **{"angles": ANGLES, "times": TIMES} | options)
