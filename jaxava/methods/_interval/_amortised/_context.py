"""What a network is told of each trace beside its gather: the prior there, and its velocities."""

from typing import Any, NamedTuple

import numpy as np

from jaxava.methods._interval._method import Gathers
from jaxava.models import IntervalModel, Site
from jaxava.models._internal import LogElastic

_USUAL_ROCK = np.log([3000, 1500, 2300])
# In seconds: the distance from a horizon is told on each of these scales.
_NEAR_A_HORIZON = 0.02, 0.1
_RARE = 0.01
# The slope and the roughness of each level. A background whose mean is zero shows only in these.
SHAPES = 6


class Context(NamedTuple):
    """Of some traces, which are the first axis of each.

    Attributes:
        channels: ``[sample, channel]``, the network's inputs.
        shares, passed: ``[sample, facies]`` and ``[sample, horizon]``, the prior's chances of each
            facies and of lying below each horizon.
        level: ``[sample, 3]``, from which ln Vp, ln Vs and ln ρ are counted.
        log_vp: ``[slab]``, the velocities from processing; NaN where there are none.
    """

    channels: Any
    shares: Any
    passed: Any
    level: Any
    log_vp: Any


def context_of(model: IntervalModel, gathers: Gathers) -> Context:
    count, geology = len(gathers.data), model._geology
    sites = model._site if gathers.sites is None else gathers.sites
    if geology is None:
        shares, level, others = _of_the_model(model, is_placed=gathers.sites is None)
        passed = np.zeros((0, *shares.shape[1:]))
    else:
        shares, level, passed, legs = geology.margins(sites)
        others = [*passed, *legs, *_of_the_sites(model, sites)]
        if gathers.sites is None and "background" in model._arguments:
            level = level + model._arguments["background"][:, None]
    if gathers.background is not None:
        level = level + gathers.background.swapaxes(0, 1)
    channels = np.broadcast_arrays(*shares, *np.log(shares + _RARE), *level, *others)
    if type(model.rock) is not LogElastic:
        level = _USUAL_ROCK[:, None, None] + 0 * shares[0]
    log_vp = np.zeros((len(sites), 0))
    if model.velocities is not None:
        log_vp = model.velocities._data(model.times, sites)
    curves = (np.array(x, np.float32).transpose(1, 2, 0) for x in (channels, shares, passed, level))
    tables = *curves, log_vp.astype(np.float32)
    return Context(*(np.broadcast_to(x, (count, *x.shape[1:])) for x in tables))


def with_blends(xp: Any, context: Context, blends: Any) -> Context:
    """With further channels that tell how each gather was blended with its neighbours'."""
    shape = *context.channels.shape[:-1], blends.shape[-1]
    told = xp.broadcast_to(blends[..., None, :].astype(np.float32), shape)
    return context._replace(channels=xp.concatenate([context.channels, told], axis=-1))


def describe_traces(context: Context, data: np.ndarray) -> np.ndarray:
    """``[trace, figure]``: each channel's mean, the `SHAPES` of the level, and then the gaps.

    The last figures are the share of each stack that is missing.
    """
    samples = context.level.shape[1]
    slope = np.linspace(-1, 1, samples, dtype=np.float32) @ context.level / samples
    roughness = np.abs(np.diff(context.level, axis=1)).mean(axis=1)
    no_velocities = np.isnan(context.log_vp).sum(axis=1) / max(context.log_vp.shape[1], 1)
    is_missing = np.isnan(data)
    gaps = is_missing.mean(axis=2)
    # These tell a mute from one at the other end, and a dead stack from a dead trace.
    places = is_missing @ np.linspace(-1, 1, data.shape[2]) / data.shape[2]
    of_gaps = no_velocities, places, gaps - gaps.mean(axis=1, keepdims=True), gaps
    return np.column_stack([context.channels.mean(axis=1, dtype=float), slope, roughness, *of_gaps])


def count_figures_of_gaps(stacks: int) -> int:
    """How many of the last of `describe_traces` are of what is missing."""
    return 1 + 3 * stacks


def _of_the_model(model: IntervalModel, *, is_placed: bool) -> tuple[Any, Any, list[np.ndarray]]:
    """Without a stratigraphy all traces share one prior, which may still change down the trace."""
    prior = model._trace_prior if is_placed else model._unplaced
    shares, centres = prior.facies_probabilities().T, model.prior.marginals._medians()
    level = (shares[:, None] * (centres[..., None] + prior.as_column().shifts[0])).sum(axis=0)
    others = [row[None] for row in (*prior._latent_mean, *np.log(prior._latent_scale))]
    return shares[:, None], level[:, None], others


def _of_the_sites(model: IntervalModel, sites: Site) -> list[np.ndarray]:
    assert model._geology is not None
    below = model.times + (sites.time_shift - sites.horizons.T)[..., None]
    depths = model._geology.depths(sites)
    distances = [row for scale in _NEAR_A_HORIZON for row in np.tanh(below / scale)]
    return distances + ([] if depths is None else [depths])
