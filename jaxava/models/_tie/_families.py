"""What a tie may vary: the scales of given wavelets, or the wavelets themselves.

Either way the gather is linear in some weights ``[stack, weight]`` with a Gaussian prior, whose
settings the marginal likelihood chooses. A family has so many `settings`, standard normal a priori.
Its `design` is ``[stack, time, weight]``, and its `prior` takes the `gains`: the sizes of the data
over those of the trial synthetics.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from jaxava.models._tie._align import Trial
from jaxava.models._tie._site import FINER
from jaxava.models._tie._spectrum import Spectrum, confined

# The prior's standard deviation of a scale, over the scale that would explain all of the data.
_VAGUE = 10.0
# What all stacks share of changes in phase, delay and spectral slope, as shares of the wavelet.
_SHARED_CHANGES = np.array([0.5, 0.5, 0.3])
# Median and log standard deviation of each setting of `Shapes`.
_SETTINGS = {
    "each stack's own change of phase, delay and slope": (0.1, 1.0),
    "shared free part": (0.2, 1.0),
    "each stack's own free part": (0.07, 1.0),
    "duration of the free parts, in periods": (0.8, 0.5),
    "exponent of their spectrum": (0.7, 0.4),
}

# The mean, and the factor ``[stack, weight, term]`` as a function of the settings.
Prior = tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]


class Scales:
    """One weight for each stack, which is fixed unless `stated` is NaN."""

    settings = 0

    def __init__(self, stated: np.ndarray) -> None:
        self._stated = stated

    def design(self, trial: Trial, shift: int) -> np.ndarray:
        return trial.synthetics.real[:, trial.site.index(shift), None]

    def prior(self, phase: float, gains: np.ndarray) -> Prior:
        factor = np.diag(_VAGUE * gains * np.isnan(self._stated))[:, None]
        return np.nan_to_num(self._stated)[:, None], lambda settings: factor


class Shapes:
    """The samples of each stack's wavelet.

    A wavelet is the rotated statistical one at any scale, plus small changes of its phase, delay
    and spectral slope, plus a tapered Gaussian process in its band. Each addition has a part that
    the stacks share and a part of their own. Where the logs cannot support an addition, the
    marginal likelihood shrinks it away.
    """

    settings = len(_SETTINGS)

    def __init__(self, spectrum: Spectrum, lags: np.ndarray) -> None:
        self._spectrum, self._lags = spectrum, lags
        frequencies = np.fft.rfftfreq(len(lags), spectrum.dt)[1:]
        amplitude = np.interp(frequencies, spectrum.frequencies, spectrum.amplitude)
        band = frequencies <= spectrum.frequencies[spectrum.amplitude > 0][-1] + frequencies[0]
        waves = np.exp(2j * np.pi * np.outer(frequencies[band], lags))
        self._waves = np.vstack([waves.real, waves.imag])
        # A low cut rings for longer than the main lobe lasts, so low frequencies taper later.
        self._cycles = np.outer(np.tile(np.minimum(frequencies[band], spectrum.centre), 2), lags)
        self._amplitude = np.tile(np.maximum(amplitude[band], 0.02), 2)[:, None]

    def design(self, trial: Trial, shift: int) -> np.ndarray:
        taps = FINER * (np.arange(len(self._lags)) - len(self._lags) // 2)
        return trial.site.band_limited[:, np.subtract.outer(trial.site.index(shift), taps)]

    def prior(self, phase: float, gains: np.ndarray) -> Prior:
        spectrum, turn = self._spectrum, np.exp(1j * np.deg2rad(phase))
        ratio = spectrum.frequencies / spectrum.centre
        filters = 1.0, 1j, 1j * ratio, ratio - 1
        shapes = confined(
            np.array([(turn * spectrum.analytic(self._lags, x)).real for x in filters])
        )
        size = np.linalg.norm(shapes[0])
        changes = size * shapes[1:] / np.linalg.norm(shapes[1:], axis=1, keepdims=True)
        medians, spreads = np.transpose(list(_SETTINGS.values()))

        def factor(settings: np.ndarray) -> np.ndarray:
            values = medians * np.exp(spreads * settings)
            own_change, shared_free, own_free, periods, exponent = values
            taper = np.exp(-((self._cycles / periods) ** 2) / 2)
            free = confined(self._waves * self._amplitude**exponent * taper)
            free *= size / np.linalg.norm(free)
            shared = np.vstack([_SHARED_CHANGES[:, None] * changes, shared_free * free]).T
            own = np.vstack([_VAGUE * shapes[0], own_change * changes, own_free * free]).T
            whole = np.hstack(
                [np.vstack([shared] * len(gains)), linalg.block_diag(*[own] * len(gains))]
            )
            return gains[:, None, None] * whole.reshape(len(gains), len(self._lags), -1)

        return np.zeros((len(gains), len(self._lags))), factor


Family = Scales | Shapes
