"""Inverting a map by any of its methods."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from jaxava._errors import ConvergenceWarning, InputWarning, MisfitWarning, NoDataWarning
from jaxava._progress import Reporter, progress_bar
from jaxava.methods._engine._convergence import spent_budget
from jaxava.methods._engine._declared import build_method, checked_seed, provenance
from jaxava.methods._map._checks._data import check_map_data
from jaxava.methods._map._checks._fit import local_misfit, misfits
from jaxava.methods._map._facies._mixture import MapMixture
from jaxava.methods._map._mcmc import MapMCMC
from jaxava.methods._map._method import MapData, MapMethod
from jaxava.models import MapModel, SurrogateResponse
from jaxava.results import Result

MAP_METHODS: dict[str, type[MapMethod]] = {x.name: x for x in (MapMCMC, MapMixture)}

# Chains with this R-hat disagree outright, and have not merely run too briefly.
_DISAGREEMENT = 1.2
# A surrogate whose RMS error is more than this share of the noise brings a warning.
_ROUGH = 0.5


def invert_map(
    model: MapModel,
    data: ArrayLike,
    method: Any,
    options: dict[str, Any],
    seed: int,
    checkpoint: str | Path | None,
    progress: bool | Reporter,
) -> Result:
    """What `invert` does with a map."""
    chosen = make_map_method(method, options)
    seed = checked_seed(seed)
    values = model._checked(data)
    if np.isnan(values).all():
        warnings.warn(
            "the data are all NaN, so the result is the prior", NoDataWarning, stacklevel=3
        )
    check_map_data(model, values)
    if model.scale_uncertainty is not None and not chosen._samples_scale:
        warnings.warn(
            "this method holds the scale at 1, so the intervals leave out scale_uncertainty; "
            "mcmc infers it, with its default sampler",
            InputWarning,
            stacklevel=3,
        )

    error = _surrogate_error(model, getattr(chosen, "sampler", None))

    with threadpool_limits(1, "blas"), progress_bar(progress) as report:
        result = chosen._run(model, MapData(values, seed, checkpoint), report)

    result.summary["local_misfit"] = local_misfit(model, result.summary)
    result.summary.attrs |= provenance(chosen, seed)
    result.summary.attrs |= {} if error is None else {"surrogate_error_over_noise": error}
    warn_about_map(result.summary)
    return result


def make_map_method(name: Any, options: dict[str, Any]) -> MapMethod:
    """The named method with its options, each of which it must know."""
    return build_method(MAP_METHODS, name, options, use=" for a map")


def _surrogate_error(model: MapModel, sampler: Any) -> float | None:
    """The worst RMS error of a surrogate forward model, over the noise."""
    if not isinstance(model.forward, SurrogateResponse):
        return None
    ratio = float(np.max(np.sqrt(model.forward.error_covariance.diagonal()) / model.noise.std))
    if ratio > _ROUGH:
        harm = 'this is not the exact posterior; use sampler="delayed", or'
        if sampler == "delayed":
            harm = "the chains may never propose parts of the posterior, unseen by R-hat;"
        warnings.warn(
            f"the surrogate's error is {ratio:.2g} times the noise, so {harm} fit a closer one, "
            "with more terms or samples",
            InputWarning,
            stacklevel=4,
        )
    return ratio


def warn_about_map(summary: xr.Dataset) -> None:
    if not summary.get("scale_converged", True):
        warnings.warn(
            f"the scale did not converge (R-hat {float(summary['scale_rhat']):.3f}, ESS "
            f"{float(summary['scale_ess']):.0f}), and every cell depends on it, so no interval can "
            f"be trusted. Raise {spent_budget(summary)}; if the chains stay apart, the data allow "
            "several scales, so narrow scale_uncertainty or compare runs at fixed ones",
            ConvergenceWarning,
            stacklevel=4,
        )
    elif "rhat_max" in summary and (
        not summary["converged"] or summary["rhat_max"] > _DISAGREEMENT
    ):
        warnings.warn(
            f"{int(summary['cells_unconverged'])} of {int(summary['cell_rhat'].count())} cells did "
            f"not converge (R-hat {float(summary['rhat_p99']):.3f} at the 99th percentile and "
            f"{float(summary['rhat_max']):.3f} at worst, least ESS {float(summary['ess_min']):.0f})"
            ', so their intervals cannot be trusted; summary["unconverged"] shows them. Raise '
            f"{spent_budget(summary)} or cells, and check that the noise is not set too low",
            ConvergenceWarning,
            stacklevel=4,
        )
    for message in misfits(summary) if "misfit" in summary else ():
        warnings.warn(message, MisfitWarning, stacklevel=4)
