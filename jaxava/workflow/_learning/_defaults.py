"""The options of the learnt method that a project leaves open."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from jaxava.methods import Amortised
from jaxava.models import IntervalModel
from jaxava.workflow._study._tie._tie import ProjectTie


class _WaveletErrors(NamedTuple):
    scale_error: float
    phase_error: float
    frequency_error: float


# What changes away from the wells, however good the tie.
_FLOORS = _WaveletErrors(0.1, 5.0, 0.02)
# Of a wavelet that no well was tied with. No tie counts as worse than none.
_UNTIED = _WaveletErrors(0.3, 25.0, 0.08)
_NOISE_ERROR = 0.15
# Stretching a Ricker wavelet by a small fraction changes its spectrum by so many times that.
_SPECTRUM_PER_STRETCH = 1.66


def project_defaults(method: Amortised, tie: ProjectTie | None, model: IntervalModel) -> Amortised:
    """The method with every option that was left as None set. Without a `tie`, all is stated."""
    defaults: dict[str, Any] = _wavelet_errors(tie)._asdict() | {
        "pseudo_wells": model.stratigraphy is not None,
        # The simulations draw an uncertain level from its own prior.
        "noise_error": _NOISE_ERROR if model.noise.uncertainty is None else 0.0,
    }
    return replace(method, **{k: x for k, x in defaults.items() if getattr(method, k) is None})


def _wavelet_errors(tie: ProjectTie | None) -> _WaveletErrors:
    if tie is None:
        return _FLOORS
    if tie.fits:
        widened = np.minimum(np.hypot(_FLOORS, _own_errors(tie.summary)), _UNTIED)
        return _WaveletErrors(*widened.round(3).tolist())
    errors = _FLOORS if tie._has_stated_wavelets else _UNTIED
    return errors._replace(scale_error=(_FLOORS if tie._has_stated_scales else _UNTIED).scale_error)


def _own_errors(wavelets: xr.Dataset) -> _WaveletErrors:
    """The spectrum's error is shared by scale and frequency. The rest is the phase's."""
    whole, of_spectrum = (
        float(((wavelets[f"{name}_std"] ** 2).sum(axis) / (wavelets[name] ** 2).sum(axis)).mean())
        for name, axis in (("amplitude", "lag"), ("spectrum", "frequency"))
    )
    half, phase = np.sqrt([of_spectrum / 2, max(whole - of_spectrum, 0)])
    return _WaveletErrors(half, np.degrees(phase), half / _SPECTRUM_PER_STRETCH)
