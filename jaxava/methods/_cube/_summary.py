"""The kept generations as a labelled result."""

from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np
import xarray as xr

from jaxava.methods._cube._evolution import MATCHES
from jaxava.methods._cube._match import synthetics
from jaxava.methods._cube._rocks import Classifier, CubeRocks, classified
from jaxava.methods._interval._analytic._tables import label_realisations
from jaxava.models import IntervalModel
from jaxava.priors._internal import ELASTIC
from jaxava.results import Result
from jaxava.results._internal import FACIES_INDEX, summarize_draws, summarize_fit

_CELLS_AT_ONCE = 20_000


def realisations(
    model: IntervalModel,
    rocks: CubeRocks,
    trend: np.ndarray,
    kept: Mapping[int, np.ndarray],
    classifier: Classifier | None,
) -> xr.Dataset:
    """Vp, Vs, density and facies of each kept model, from its departures ``[cell, 3, member]``."""
    first = next(iter(kept.values()))
    members, count = first.shape[-1], len(model.prior.facies)
    shape = len(trend), 1, members * len(kept), len(model.times)
    elastic, facies = np.empty((3, *shape), first.dtype), np.zeros(shape, np.int8)
    bayes = rocks.bayes_classifier() if classifier is None and count > 1 else None
    for index, generation in enumerate(sorted(kept)):
        draws = slice(index * members, (index + 1) * members)
        departures = kept[generation].reshape(*trend.shape, members)
        elastic[:, :, 0, draws] = np.exp(departures + trend[..., None]).transpose(2, 0, 3, 1)
        if classifier is not None:
            facies[:, 0, draws] = classified(classifier, elastic[:, :, 0, draws], count)
        elif bayes is not None:
            facies[:, 0, draws] = bayes(departures).swapaxes(1, 2)
    curves = dict(zip(ELASTIC, elastic, strict=True)) | {FACIES_INDEX: facies}
    labelled = label_realisations(curves, model.times)
    return labelled.assign_coords(iteration=("draw", np.repeat(sorted(kept), members)))


def summarize(
    model: IntervalModel,
    rocks: CubeRocks,
    models: xr.Dataset,
    data: np.ndarray,
    history: np.ndarray,
) -> Result:
    """Statistics over the models, the fit of their mean, and the history of the match."""
    draws = models.drop_vars("iteration").transpose("chain", "draw", ...)
    size = max(_CELLS_AT_ONCE // len(model.times), 1)
    parts = []
    for start in range(0, len(data), size):
        some = draws.isel(trace=slice(start, start + size))
        part = summarize_draws(some, model.prior.facies)
        for name, spread in zip(ELASTIC, rocks.distribution.std, strict=True):
            left = np.log(some[name].to_numpy()).std(axis=(0, 1)) / float(spread)
            part[f"{name}_std_reduction"] = ("trace", "time"), 1 - left
        parts.append(part)
    summary = xr.concat(parts, "trace")
    mean = np.log(np.stack([summary[f"{name}_mean"] for name in ELASTIC], axis=-1))
    predicted = np.asarray(synthetics(model.seismic, jnp.asarray(mean[..., None])))[:, 0]
    summary.update(summarize_fit(data, predicted, model.seismic.angles, model.seismic.times))
    matches = xr.Dataset(
        {name: ("iteration", x) for name, x in zip(MATCHES, history.T, strict=True)},
        {"iteration": np.arange(len(history))},
    )
    groups = {"realisations": models, "history": matches}
    return Result(summary.assign_attrs(kind="ensemble"), groups)
