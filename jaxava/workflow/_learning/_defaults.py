"""The options of the learnt method and of MCMC that a project leaves open, from its tie."""

from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from jaxava.methods import MCMC, Amortised
from jaxava.methods._internal import moves_unknowns
from jaxava.models import IntervalModel
from jaxava.models._internal import rows_by_wave
from jaxava.workflow._project._schema._base import FIRST_FORMAT
from jaxava.workflow._study._assembly import Study
from jaxava.workflow._study._tie._record import waves_of
from jaxava.workflow._study._tie._tie import ProjectTie

_Method = TypeVar("_Method")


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


def with_sampled_wavelet(method: _Method, study: Study) -> _Method:
    """MCMC with the tie's errors of scale and phase where it has none. Others stay as they are.

    So does MCMC in a project of format 1, and with a recipe that holds the wavelet fixed.
    """
    is_open = study.project.format != FIRST_FORMAT
    if not (is_open and isinstance(method, MCMC) and moves_unknowns(method.sampler)):
        return method
    errors = _wavelet_errors(study.tie)
    of_tie: dict[str, Any] = {"scale_error": errors.scale_error, "phase_error": errors.phase_error}
    of_tie.update(method._errors)
    return replace(method, **of_tie)


def _wavelet_errors(tie: ProjectTie | None) -> _WaveletErrors:
    if tie is None:
        return _FLOORS
    if tie.fits:
        # PP and PS have one prior, which must be wide enough for the wave that tied worse.
        waves = rows_by_wave(waves_of(tie.summary)).values()
        own = np.max([_own_errors(tie.summary.isel(angle=rows)) for rows in waves], axis=0)
        widened = np.minimum(np.hypot(_FLOORS, own), _UNTIED)
        return _WaveletErrors(*widened.round(3).tolist())
    errors = _FLOORS if tie._has_stated_wavelets else _UNTIED
    return errors._replace(scale_error=(_FLOORS if tie._has_stated_scales else _UNTIED).scale_error)


def _own_errors(wavelets: xr.Dataset) -> _WaveletErrors:
    """The spectrum's error is shared by scale and frequency. The rest is the phase's.

    The scale's is at least its own standard error, which a wavelet that was given has too.
    """
    whole, of_spectrum = (
        float(((wavelets[f"{name}_std"] ** 2).sum(axis) / (wavelets[name] ** 2).sum(axis)).mean())
        for name, axis in (("amplitude", "lag"), ("spectrum", "frequency"))
    )
    half, phase = np.sqrt([of_spectrum / 2, max(whole - of_spectrum, 0)])
    scale = half
    if "scale_std" in wavelets:
        scale = max(half, float(np.sqrt(((wavelets["scale_std"] / wavelets["scale"]) ** 2).mean())))
    return _WaveletErrors(scale, np.degrees(phase), half / _SPECTRUM_PER_STRETCH)
