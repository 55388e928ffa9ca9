"""Whether PS stacks have the polarity that the PP stacks call for.

Contractors differ on the sign of a converted wave, and stacks of the wrong sign still fit well.
But a PS reflection and the change of PP with angle both follow the step in Vs. So the gathers are
taken as Gaussian at each frequency (Whittle's approximation), with the covariance between stacks
that simulations have, and their likelihood is compared with that of their PS stacks reversed.
"""

import warnings
from weakref import WeakKeyDictionary

import numpy as np
from scipy import fft

from jaxava._errors import MisfitWarning
from jaxava._rounding import ceil_div
from jaxava.models import IntervalModel

_SIMULATIONS, _TRACES_READ = 512, 256
# Neighbours share their geology, so all traces count as one. Its odds must be at least these.
_ODDS = 100.0

_PRECISIONS: WeakKeyDictionary[IntervalModel, np.ndarray] = WeakKeyDictionary()


def warn_of_ps_polarity(model: IntervalModel, gathers: np.ndarray) -> None:
    if doubt := doubt_of_ps_polarity(model, gathers):
        warnings.warn(f"{doubt}; a negative scale reverses a stack", MisfitWarning, stacklevel=3)


def doubt_of_ps_polarity(model: IntervalModel, gathers: np.ndarray) -> str | None:
    """A warning's text, if gathers ``[trace, stack, time]`` speak for the other polarity."""
    if len(set(model.seismic.waves)) == 1:
        return None
    log_odds = log_odds_of_reversal(model, gathers[:: ceil_div(len(gathers), _TRACES_READ)])
    if not log_odds.size or np.median(log_odds) < np.log(_ODDS):
        return None
    return (
        f"the PS stacks suit the PP stacks better with their polarity reversed, at "
        f"{(log_odds > 0).sum()} of {len(log_odds)} traces that were checked, so Vs and the facies "
        "may be wrong; check the polarity of both waves, and that the PS stacks are in PP time"
    )


def log_odds_of_reversal(model: IntervalModel, gathers: np.ndarray) -> np.ndarray:
    """For each trace that has any, from the times at which no stack is missing."""
    is_whole = np.isfinite(gathers).all(axis=1, keepdims=True)
    spectra = _spectra(model, np.where(is_whole, gathers, 0)[is_whole.any(axis=(1, 2))])
    if model not in _PRECISIONS:
        gathers = np.array([model.simulate(seed=seed).gather for seed in range(_SIMULATIONS)])
        simulated = _spectra(model, gathers[np.isfinite(gathers).all(axis=(1, 2))])
        _PRECISIONS[model] = np.linalg.pinv(simulated @ simulated.conj().mT) * simulated.shape[-1]
    first_ps = model.seismic.waves.index("ps")
    between = _PRECISIONS[model][:, :first_ps, first_ps:]
    pp, ps = spectra[:, :first_ps], spectra[:, first_ps:]
    return np.asarray(2 * (pp.conj() * (between @ ps)).real.sum(axis=(0, 1)))


def _spectra(model: IntervalModel, gathers: np.ndarray) -> np.ndarray:
    """``[frequency, stack, trace]``, in units of each stack's noise."""
    return np.asarray(fft.fft(gathers.astype(float) / model._gather_noise.std[:, None]).T)
