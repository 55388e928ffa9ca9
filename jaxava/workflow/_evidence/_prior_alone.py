"""What a trace's prior says with no seismic. NumPy draws it, since JAX is slow to compile that."""

import equinox as eqx
import numpy as np
import xarray as xr
from jax import Array

from jaxava._batching import in_batches
from jaxava.models import IntervalModel, Rock
from jaxava.models._internal import TracePrior, predict
from jaxava.results._internal import FACIES_INDEX, with_impedances

# All draws are made in batches of this size, so that one compilation serves them.
BATCH = 64


def draw_prior(
    model: IntervalModel, count: int, *, seed: int = 0, facies: np.ndarray | None = None
) -> xr.Dataset:
    """The curves and the `facies_index` of whole traces, ``[draw, time]``.

    Where `facies` ``[time]`` is not NaN, every draw has that one, in the zone that was drawn.
    """
    prior = model._trace_prior
    states, latent = prior.draw_on_host(np.random.default_rng(seed), count)
    if facies is not None:
        forced = states - prior.facies_of(states) + np.nan_to_num(facies).astype(int)
        states = np.where(np.isnan(facies), states, forced)
    found = in_batches(eqx.Partial(_quantities, prior, model.rock), states, latent, batch=BATCH)
    found[FACIES_INDEX] = prior.facies_of(states)
    curves = {name: (("draw", "time"), x) for name, x in found.items() if x.ndim == 2}
    return with_impedances(xr.Dataset(curves, {"time": model.times}))


def summarize_prior(model: IntervalModel, draws: xr.Dataset) -> xr.Dataset:
    """The exact facies probabilities, and the mean, P10 and P90 of the draws, as in a result."""
    prior = model._trace_prior
    variables = {
        "facies_probability": (("time", "facies"), prior.merged(prior.facies_probabilities()))
    }
    summary = xr.Dataset(variables, {"time": model.times, "facies": list(prior.facies)})
    figures: dict[str, np.ndarray] = {}
    for name, curve in draws.drop_vars(FACIES_INDEX).items():
        values = curve.to_numpy().astype(float)
        low, high = np.quantile(values, [0.1, 0.9], axis=0)
        figures |= {f"{name}_mean": values.mean(axis=0), f"{name}_p10": low, f"{name}_p90": high}
    return summary.assign({name: ("time", values) for name, values in figures.items()})


def _quantities(prior: TracePrior, rock: Rock, states: Array, latent: Array) -> dict[str, Array]:
    properties = prior.to_properties(states, latent)
    return predict(rock, (), prior.facies_of(states), properties, {}).quantities
