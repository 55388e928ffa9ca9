"""The one entry to every method."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from jaxava._errors import ConvergenceWarning, InputError, NoDataWarning
from jaxava._progress import Reporter, progress_bar
from jaxava.methods._cube._method import Geostatistical
from jaxava.methods._engine._convergence import spent_budget
from jaxava.methods._engine._declared import build_method, checked_seed, provenance
from jaxava.methods._interval._amortised._method import Amortised
from jaxava.methods._interval._amortised._warnings import warn_of_network
from jaxava.methods._interval._amplitudes import judge_traces, warn_of_fit
from jaxava.methods._interval._analytic._methods import (
    Linear,
    Mixture,
    TwoStep,
    unknown_probability,
)
from jaxava.methods._interval._artefacts import warn_of_artefacts
from jaxava.methods._interval._least_squares import LeastSquares
from jaxava.methods._interval._mcmc import MCMC
from jaxava.methods._interval._method import Gathers, Method
from jaxava.methods._interval._ps_polarity import warn_of_ps_polarity
from jaxava.methods._lateral._coupled._method import Coupled
from jaxava.methods._lateral._learnt._method import Lateral
from jaxava.methods._map._invert import invert_map
from jaxava.methods._map._method import MapMethod
from jaxava.models import IntervalModel, MapModel, Site
from jaxava.results import Result

METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (
        MCMC,
        Coupled,
        Amortised,
        Lateral,
        Linear,
        Mixture,
        TwoStep,
        LeastSquares,
        Geostatistical,
    )
}


def invert(
    model: IntervalModel | MapModel,
    data: ArrayLike,
    *,
    method: str | Method | MapMethod = "mcmc",
    seed: int = 0,
    positions: ArrayLike | None = None,
    background: ArrayLike | None = None,
    sites: Site | None = None,
    checkpoint: str | Path | None = None,
    progress: bool | Reporter = True,
    **options: Any,
) -> Result:
    """The posterior of facies and properties, given one gather, several, or a map.

    A result that has not converged says so in `converged`, and gives a `ConvergenceWarning`.
    Stacks that are at odds with the model are marked in ``data_flags``, with an `InputWarning`.

    Args:
        model: prior, physics and noise.
        data: a gather ``[stack, time]``, or ``[trace, stack, time]``; for a `MapModel`,
            ``[attribute, row, column]``. NaN is a missing sample. A `DataArray` is put in the
            model's order by its ``angle``, ``wave`` and ``time`` labels, or refused.
        method: "mcmc", the learnt "amortised", or the analytic "linear", "mixture" or "two-step".
            Their options are those of `MCMC`, `Amortised`, `Linear`, `Mixture` and `TwoStep` in
            `jaxava.methods`. "lateral" (`Lateral`) and "coupled" (`Coupled`) are the learnt method
            and MCMC with neighbouring traces coupled. "least-squares" (`LeastSquares`) gives an
            estimate without a spread, and "geostatistical" (`Geostatistical`) an ensemble that
            couples the traces and honours wells. A map takes
            "mcmc" (`MapMCMC`) or "mixture" (`MapMixture`). An instance of one of these classes
            stands for its name and options.
        seed: with the options, fixes the result.
        positions: ``[trace, 2]`` inline and crossline numbers. They label the traces and seed
            each, so that a trace-wise method's result does not depend on the other traces. A
            network that is trained here does depend on their sites and gaps.
        background: ``[trace, 3, sample]``, added to the prior's ln Vp, ln Vs and ln ρ at each
            trace, for low frequencies that vary laterally.
        sites: where each trace lies, for a model that has a stratigraphy or velocities.
        checkpoint: a folder where MCMC, training and "geostatistical" keep their work, so that the
            same call carries on after an interruption. The others keep nothing.
        progress: whether to show progress, or a function that is given each `Progress`.
        **options: for the method.
    """
    if isinstance(model, MapModel):
        if any(x is not None for x in (positions, background, sites)):
            raise InputError("a map takes its coordinates and its mean from its model")
        return invert_map(model, data, method, options, seed, checkpoint, progress)
    if not isinstance(model, IntervalModel):
        raise InputError(
            f"the first argument is an IntervalModel or a MapModel, not a {type(model).__name__}"
        )
    chosen = make_method(method, options)._with_errors_of(model)
    gathers, several = checked_gathers(model, data, seed, positions, background, sites, checkpoint)
    if np.isnan(gathers.data).all(axis=(1, 2)).any() and not isinstance(chosen, Geostatistical):
        message = "a gather has no samples but NaN, so its result is the prior"
        warnings.warn(message, NoDataWarning, stacklevel=2)
    warn_of_artefacts(model, gathers.data)
    warn_of_ps_polarity(model, gathers.data)

    # Our own threads fill the cores; those of BLAS would only spin beside them.
    with threadpool_limits(1, "blas"), progress_bar(progress) as report:
        # It is quick, and may refuse the model's size, so it comes before the long work.
        apart = model.unknown_rock and not chosen._finds_unknown_rock(model)
        unknown = unknown_probability(model, gathers) if apart else None
        result = chosen._run(model, gathers, report)
        scale_error = getattr(chosen, "scale_error", None) or 0.0
        result.summary.update(judge_traces(model, result.summary, scale_error))

    if unknown is not None:
        result.summary["unknown_probability"] = ("trace", "time"), unknown
    if positions is not None:
        places = gathers.positions
        lines = {"inline": ("trace", places[:, 0]), "crossline": ("trace", places[:, 1])}
        result.summary = result.summary.assign_coords(lines)
    if "ps" in model.seismic.waves:
        result.summary = result.summary.assign_coords(wave=("angle", list(model.seismic.waves)))
    if "posterior" in result.groups and "angle" in result.posterior.dims:
        result.groups["posterior"] = result.posterior.assign_coords(angle=result.summary["angle"])
    result.summary.attrs |= provenance(chosen, gathers.seed)
    warn_about(result)
    return result if several else result.trace(0)


def checked_gathers(
    model: IntervalModel,
    data: Any,
    seed: int,
    positions: ArrayLike | None,
    background: Any,
    sites: Site | None,
    checkpoint: str | Path | None,
) -> tuple[Gathers, bool]:
    """The arguments of `invert` that describe its traces, and whether they have a trace axis."""
    data = model._aligned(data)
    try:
        data = np.ma.asarray(data, float)
    except (TypeError, ValueError):
        raise InputError(
            "data must be an array of numbers, [stack, time] or [trace, stack, time]; "
            "jaxava.io.Segy reads one from a file"
        ) from None
    if data.ndim > 3:
        raise InputError(
            f"data has shape {data.shape}; reshape a cube to [trace, stack, time], and give each "
            "trace's lines in positions"
        )
    several = data.ndim == 3
    data = model._checked(data, several=True) if several else model._checked(data)[None]
    if len(data) == 0:
        raise InputError("there is no gather to invert")
    places = checked_positions(positions, len(data))
    if background is not None:
        values = np.asarray(background)
        background = model._checked_background(values if several else values[None], len(data))
    if sites is not None:
        sites = model._checked_sites(sites, len(data))
    return Gathers(data, places, checked_seed(seed), background, checkpoint, sites), several


def checked_positions(positions: ArrayLike | None, count: int) -> np.ndarray:
    """The integers that place each trace: its two lines, or failing those its index."""
    places = np.arange(count)[:, None] if positions is None else np.atleast_2d(positions)
    if positions is not None and (places.shape != (count, 2) or places.dtype.kind not in "iu"):
        raise InputError(f"positions must be {count} × 2 whole numbers; got {places.shape}")
    return places


def make_method(name: Any, options: dict[str, Any]) -> Method:
    """The named method with its options, each of which it must know."""
    return build_method(METHODS, name, options)


def warn_about(result: Result) -> None:
    summary = result.summary
    count = summary.sizes["trace"]
    if "network" in summary.attrs:
        warn_of_network(summary)
    elif not result.converged and result.kind == "ensemble":
        message = "the ensemble's match to the data was still rising; raise max_iterations"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    elif not result.converged and "rhat_max" not in summary:
        message = f"the fit did not converge at {int((~summary['converged']).sum())} of {count}"
        warnings.warn(f"{message} traces; raise max_iterations", ConvergenceWarning, stacklevel=3)
    elif not result.converged:
        warnings.warn(
            f"{int((~summary['converged']).sum())} of {count} traces did not converge (worst R-hat "
            f"{float(summary['rhat_max'].max()):.3f}, ESS {float(summary['ess_min'].min()):.0f}), "
            "so their probabilities and intervals cannot be trusted; "
            f"raise {spent_budget(summary)}, and check that the noise is not set too low",
            ConvergenceWarning,
            stacklevel=3,
        )
    warn_of_fit(summary, unsettled="rhat_max" in summary and not result.converged)
