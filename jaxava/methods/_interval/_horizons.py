"""Where the data put each horizon, from the probability that a sample lies below it."""

import numpy as np
import xarray as xr

from jaxava.models import IntervalModel, Site


def passed_horizons(zones: np.ndarray, probability: np.ndarray, count: int) -> np.ndarray:
    """``[trace, horizon, sample]`` from ``[sample, state]`` and ``[sample, state, trace]``."""
    below = zones[:, None] > np.arange(count)[:, None]
    return np.asarray((below @ probability).T)


def horizon_variables(
    model: IntervalModel, sites: Site, prior: np.ndarray, posterior: np.ndarray
) -> xr.Dataset:
    """Each pick's mean and spread in true seconds, from two tables of `passed_horizons`.

    The chain knows a horizon only to a sample, and only within the window. So the pick is moved,
    and its stated uncertainty scaled, as the posterior differs from the prior on that same grid.
    """
    if model.stratigraphy is None or not model.stratigraphy.horizons:
        return xr.Dataset()
    (before, wide), (after, narrow) = _moments(prior), _moments(posterior)
    stated = np.broadcast_to(model.stratigraphy.uncertainty, before.shape)
    figures = {
        "mean": sites.horizons + model.prior.dt * (after - before),
        "std": stated * np.sqrt(narrow / wide),
        "pick": sites.horizons,
        "prior_std": stated,
    }
    dims, unit = ("trace", "horizon"), {"units": "s"}
    variables = {f"horizon_time_{name}": (dims, x.copy(), unit) for name, x in figures.items()}
    return xr.Dataset(variables, {"horizon": list(model.stratigraphy.horizons)})


def horizons_of_draws(model: IntervalModel, zones: np.ndarray) -> xr.Dataset:
    """`horizon_variables` of the model's own site, from the zones ``[chain, draw, sample]``."""
    assert model.stratigraphy is not None
    count, prior = len(model.stratigraphy.horizons), model._trace_prior
    shares = prior.facies_probabilities()[..., None]
    before = passed_horizons(prior.as_column().zones[0].T, shares, count)
    after = (zones[:, :, None] > np.arange(count)[:, None]).mean(axis=(0, 1))
    found = horizon_variables(model, model._site, before, after[None])
    return found.isel(trace=0, missing_dims="ignore")


def _moments(passed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the count of samples above a horizon, which lies anywhere between two of them."""
    # An approximate posterior may not rise steadily. Sorting mends that, and keeps the mean.
    above = 1 - np.sort(passed, axis=-1)
    mean = above.sum(axis=-1)
    square = above @ (2 * np.arange(passed.shape[-1]) + 1)
    return mean, np.maximum(square - mean**2, 0) + 1 / 12
