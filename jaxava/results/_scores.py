"""How well a result matches a known truth."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from jaxava._errors import InputError, InputWarning
from jaxava.results._summaries import FACIES_INDEX, with_impedances

_CURVES = ("vp", "vs", "rho", "porosity", "sw", "vsh")
_NEAR_BOUND = 0.005


def label_truth(truth: Any, summary: xr.Dataset) -> xr.Dataset:
    """The truth on the summary's times, with `facies_index` NaN where the facies is unknown.

    It is anything with `vp`, `vs` and `rho` on those times, such as a simulation, or a well to
    upscale. It may also have `facies` (names or indices), `porosity`, `sw` and `vsh`.
    """
    times = summary["time"]
    if not all(hasattr(truth, name) for name in _CURVES[:3]):
        raise InputError(f"the truth is a Well or a Simulation, not a {type(truth).__name__}")
    if hasattr(truth, "upscale"):
        # A result of logs alone is on that well's own clock.
        if getattr(truth, "times", None) is None and "depth" not in summary.coords:
            raise InputError("the well has no times, so it cannot be set beside the result")
        truth = truth.upscale(times.to_numpy())
    curves = {name: getattr(truth, name, None) for name in _CURVES}
    if getattr(truth, "vs_scatter", None) is not None:
        # A predicted Vs is no measurement to be scored against.
        curves["vs"] = np.where(truth.vs_scatter > 0, np.nan, truth.vs)
    facies = getattr(truth, "facies", None)
    if facies is not None and np.asarray(facies).dtype.kind in "UO":
        index = {name: number for number, name in enumerate(summary["facies"].to_numpy())}
        if (others := set(map(str, facies)) - {""}) and not others & index.keys():
            warnings.warn(
                f"none of the truth's facies {sorted(others)} is among the result's "
                f"{list(map(str, index))}, so facies are not compared; name them alike",
                InputWarning,
                stacklevel=3,
            )
        facies = [index.get(name, np.nan) for name in facies]
    curves[FACIES_INDEX] = facies
    for name, values in curves.items():
        if values is not None and np.shape(values) != times.shape:
            raise InputError(f"the truth's {name} has shape {np.shape(values)}, not {times.shape}")
    known = {k: ("time", np.asarray(x, float)) for k, x in curves.items() if x is not None}
    return with_impedances(xr.Dataset(known, {"time": times}))


def score(summary: xr.Dataset, truth: xr.Dataset) -> xr.Dataset:
    """See `Result.score`."""
    names = [str(name) for name in truth.data_vars if f"{name}_mean" in summary]
    true = truth[names].to_dataarray("quantity")
    mean, low, high = (
        summary[[f"{name}_{kind}" for name in names]]
        .to_dataarray("quantity")
        .assign_coords(quantity=names)
        for kind in ("mean", "p10", "p90")
    )
    inside = (low <= true) & (true <= high)
    # Logs of fractions often lie exactly on 0 or 1, which a logit can only approach.
    for bound, end in (0, low), (1, high):
        inside |= (abs(true - bound) < 1e-9) & (abs(end - bound) <= _NEAR_BOUND)
    scores = xr.Dataset(
        {
            "samples": true.count("time"),
            "rms_error": ((mean - true) ** 2).mean("time") ** 0.5,
            "correlation": xr.corr(mean.astype(float), true, "time"),
            "coverage80": inside.where(true.notnull() & low.notnull()).mean("time"),
        }
    )
    if FACIES_INDEX in truth and truth[FACIES_INDEX].count() > 0:
        known = truth[FACIES_INDEX].notnull().to_numpy()
        probability = summary["facies_probability"].transpose("time", "facies").to_numpy()[known]
        unit = np.eye(probability.shape[1])
        actual = unit[truth[FACIES_INDEX].to_numpy()[known].astype(int)]
        scores["brier"] = ((probability - actual) ** 2).sum(axis=1).mean()
        scores["confusion"] = ("true_facies", "facies"), actual.T @ unit[probability.argmax(axis=1)]
        labels = summary["facies"].to_numpy()
        scores = scores.assign_coords(true_facies=labels, facies=labels)
    return scores
