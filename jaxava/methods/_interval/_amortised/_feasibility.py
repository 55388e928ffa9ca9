"""How well the facies can be told apart, by the thickness of their beds."""

import numpy as np
import xarray as xr

from jaxava.methods._interval._amortised._simulator import Simulations
from jaxava.methods._interval._amortised._totals import in_data_window
from jaxava.models import IntervalModel

# The least thickness of each class of beds, in samples.
_CLASSES = np.array([1, 2, 3, 5, 8, 13, 21])
_FEWEST_SAMPLES = 100


def feasibility(model: IntervalModel, truth: Simulations, probability: np.ndarray) -> xr.Dataset:
    """From simulations and the network's probabilities for them, ``[trace, sample, facies]``."""
    scored, count = in_data_window(model) & ~truth.is_strange, len(model.prior.facies)
    kinds = np.where(truth.is_strange, -1, truth.facies)
    beds = np.cumsum(np.diff(kinds, prepend=-2) != 0).reshape(kinds.shape)
    lengths, facies = np.bincount(beds.ravel())[beds[scored]], truth.facies[scored]
    cells = facies * len(_CLASSES) + np.searchsorted(_CLASSES, lengths, "right") - 1
    samples = np.bincount(cells, minlength=count * len(_CLASSES))

    def mean(values: np.ndarray) -> tuple[tuple[str, str], np.ndarray]:
        sums = np.bincount(cells, values, len(samples))
        means = np.where(samples >= _FEWEST_SAMPLES, sums / np.maximum(samples, 1), np.nan)
        return ("facies", "thickness"), means.reshape(count, -1)

    variables = {
        "samples": (("facies", "thickness"), samples.reshape(count, -1)),
        "seconds": mean(lengths * model.prior.dt),
        "metres": mean(lengths * model.prior.dt * truth.curves[..., 0][scored] / 2),
    }
    for prefix, table in ("", probability[scored]), ("prior_", truth.context.shares[scored]):
        variables[f"{prefix}probability"] = mean(table[np.arange(len(table)), facies])
        variables[f"{prefix}found"] = mean(table.argmax(axis=1) == facies)
    pairs = np.bincount(facies * count + probability[scored].argmax(axis=1), minlength=count**2)
    pairs = pairs.reshape(count, count)
    variables["confusion"] = ("facies", "taken_for"), pairs / pairs.sum(1, keepdims=True).clip(1)
    names = list(model.prior.facies)
    thickness = "thickness", _CLASSES * model.prior.dt, {"units": "s"}
    return xr.Dataset(variables, {"facies": names, "taken_for": names, "thickness": thickness})
