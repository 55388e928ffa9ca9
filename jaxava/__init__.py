"""Bayesian seismic amplitude (AVA) inversion on JAX.

The names here are those of a first script; the packages hold the rest. All load on first use, so
that reading a file or asking the command for help does not wait for JAX.
"""

import importlib.metadata
from typing import TYPE_CHECKING

from jaxava._errors import ConvergenceWarning, InputError, InputWarning
from jaxava._lazy import lazy_names

if TYPE_CHECKING:
    from jaxava.methods import invert
    from jaxava.models import IntervalModel, MapModel, Noise
    from jaxava.physics import Convolution, Wavelet, ormsby, ricker
    from jaxava.priors import FaciesPrior, Well
    from jaxava.results import Result

__version__ = importlib.metadata.version("jaxava")
__all__ = [
    "ConvergenceWarning",
    "Convolution",
    "FaciesPrior",
    "InputError",
    "InputWarning",
    "IntervalModel",
    "MapModel",
    "Noise",
    "Result",
    "Wavelet",
    "Well",
    "invert",
    "ormsby",
    "ricker",
]

_PACKAGES = {
    "io": (),
    "methods": ("invert",),
    "models": ("IntervalModel", "MapModel", "Noise"),
    "physics": ("Convolution", "Wavelet", "ormsby", "ricker"),
    "plots": (),
    "priors": ("FaciesPrior", "Well"),
    "prospects": (),
    "results": ("Result",),
    "samplers": (),
    "workflow": (),
}
__getattr__ = lazy_names(__name__, _PACKAGES)


def __dir__() -> list[str]:
    return sorted([*__all__, *_PACKAGES])
