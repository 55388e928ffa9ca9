"""Data too faint for their model, which fit it well and so pass every other check."""

import warnings

import numpy as np

from jaxava._errors import InputWarning
from jaxava._rounding import ceil_div
from jaxava.models import IntervalModel
from jaxava.priors._internal import LOG_ELASTIC

_TOO_FAINT = 20
_TRACES_READ = 64
_FEWEST_SAMPLES = 8


def check_amplitudes(model: IntervalModel, gathers: np.ndarray) -> None:
    """Warn if the gathers are far weaker than Vp alone would make them in the steadiest facies."""
    some = gathers[:: ceil_div(len(gathers), _TRACES_READ)]
    some = some[np.isfinite(some)]
    if model.prior.properties != LOG_ELASTIC or some.size < _FEWEST_SAMPLES:
        return
    found, least = np.sqrt(np.mean(some**2)), _least_signal(model)
    if found * _TOO_FAINT < least:
        warnings.warn(
            f"the data's RMS amplitude is {found:.2g}, and the prior's steadiest facies would make "
            f"about {least:.2g}, so the result will be too smooth and too sure; give Convolution "
            "the scale that turns a reflection coefficient into the data's unit",
            InputWarning,
            stacklevel=3,
        )


def _least_signal(model: IntervalModel) -> float:
    """The RMS of ``scale w ∗ Δln Vp / 2``, for the weakest stack."""
    prior, seismic = model.prior, model.seismic
    steps = prior.dt * np.arange(min(len(model.times), 400))
    energies = []
    for wavelet in seismic.wavelets:
        amplitudes, dt = np.asarray(wavelet.amplitudes, float), float(wavelet.dt)
        lags = (steps[1:] - steps.mean()) / dt + np.abs(amplitudes).argmax()
        samples = np.sinc(lags[:, None] - np.arange(len(amplitudes))) @ amplitudes
        weights = np.diff(samples, prepend=0, append=0) / 2
        energies.append(weights @ prior.correlation.matrix(steps) @ weights)
    spread = prior.marginals._spreads()[:, 0].min()
    return float(spread * (np.sqrt(np.abs(energies)) * np.abs(np.asarray(seismic.scale))).min())
