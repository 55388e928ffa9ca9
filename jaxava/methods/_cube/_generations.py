"""From one generation of models to the next: simulate, model the seismic, keep what fits best."""

import functools
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.methods._cube._match import Windows, similarity, synthetics
from jaxava.physics import Convolution
from jaxava.priors import Variogram
from jaxava.priors._internal import Schedule, random_path, schedules
from jaxava.samplers._internal import count_cores

# Generations take these paths in turn, so that no one path leaves its mark on the mean.
PATHS = 4
_MOST_CORRELATION = 0.995
# The match that the first step expects of itself counts for this many samples of a well.
_EXPECTED_SAMPLES = 50


class Seismic(eqx.Module):
    """The data that models are judged by.

    Attributes:
        operator: from a trace's properties to its gather.
        observed, weights: ``[trace, stack, data_time]``; both are zero at a missing sample.
        trend: ``[trace, time, 3, 1]``, added to the departures to make logarithms.
        live: ``[trace, time]``, the share of the stacks that have data there.
    """

    operator: Convolution
    observed: Array
    weights: Array
    trend: Array
    live: Array


class GenerationMatch(NamedTuple):
    """The `best` state ``[cell, 3, 1]``, its `similarity` ``[cell, 1, 1]``, and the generation's
    `match`: its mean similarity, that of the best, and the correlation of its mean's synthetics."""

    best: Array
    similarity: Array
    match: Array


def plan_paths(
    cells: np.ndarray,
    spacing: np.ndarray,
    variogram: Variogram,
    known: np.ndarray,
    neighbours: int,
    seed: int,
) -> list[Schedule]:
    """The paths of a run, on the device."""
    generators = np.random.default_rng([seed, 0]).spawn(PATHS)
    path_from = functools.partial(random_path, cells, spacing, variogram, known, neighbours)
    with ThreadPoolExecutor(count_cores()) as pool:
        paths = list(pool.map(path_from, generators))
    return list(jax.device_put(schedules(paths)))


def match_at_wells(first: np.ndarray, hard: np.ndarray, live: np.ndarray) -> np.ndarray:
    """``[3, member]``: the correlation of each first-step realisation's state with the truth's.

    It is measured at the wells. A few samples measure it poorly, so it leans toward the correlation
    between realisations, which is the same if the first step's posterior is right.

    Args:
        first, hard: states ``[cell, 3, member]`` and ``[cell, 3, 1]``.
        live: ``[cell]``, true where there are data.
    """
    members, match = first.shape[-1], np.empty(first.shape[1:])
    for column in range(first.shape[1]):
        expected = (np.corrcoef(first[live, column].T).sum() - members) / (members**2 - members)
        logged = live & np.isfinite(hard[:, column, 0])
        count, measured = logged.sum(), np.zeros(members)
        if count > 2:
            both = np.hstack([hard[logged, column], first[logged, column]])
            with np.errstate(invalid="ignore", divide="ignore"):
                measured = np.nan_to_num(np.corrcoef(both.T)[0, 1:])
        match[column] = np.average(
            [measured, np.full(members, expected)], 0, [count * (count > 2), _EXPECTED_SAMPLES]
        )
    return match.clip(0, _MOST_CORRELATION**2)


@eqx.filter_jit
def judge(seismic: Seismic, windows: Windows, state: Array, values: Array) -> GenerationMatch:
    """Compare a generation ``[cell, 3, member]`` with the data, and take each window's best."""
    shape = *seismic.live.shape, *state.shape[1:]
    with_mean = jnp.concatenate([values, values.mean(axis=-1, keepdims=True)], axis=-1)
    predicted = synthetics(seismic.operator, with_mean.reshape(*shape[:3], -1) + seismic.trend)
    given = seismic.observed, seismic.weights
    scores = similarity(predicted[:, :-1], *given, jnp.asarray(windows.data))
    winner, best = (x[:, windows.model] for x in (scores.argmax(axis=1), scores.max(axis=1)))
    chosen = jnp.take_along_axis(state.reshape(shape), winner[:, :, None, None], -1, mode="clip")

    live = jnp.matmul(seismic.weights.sum(axis=1), windows.data, precision="highest") > 0
    p, d = ((x * seismic.weights).ravel() for x in (predicted[:, -1], seismic.observed))
    pd, pp, dd = (jnp.dot(a, b, precision="highest") for a, b in ((p, d), (p, p), (d, d)))
    match = [scores.mean(axis=1).sum() / live.sum(), scores.max(axis=1).sum() / live.sum()]
    return GenerationMatch(
        chosen.reshape(-1, shape[2], 1),
        jnp.where(seismic.live > 0, best, 0).reshape(-1, 1, 1),
        jnp.stack([*match, pd / jnp.maximum(jnp.sqrt(pp * dd), 1e-30)]),
    )


@eqx.filter_jit
def auxiliary(first: Array, weight: Array, best: Array, match: Array) -> tuple[Array, Array]:
    """One auxiliary state and its correlation, from the first step's realisations and the best.

    A variable y of correlation ρ is evidence of precision ρ² / (1 − ρ²) about y / ρ, and the two
    kinds of evidence add. They are not independent, so their sum would widen the histogram from
    generation to generation, and let its level drift, which seismic cannot see. So it is scaled
    back to the unit mean square that cokriging assumes.
    """
    match = jnp.minimum(match, _MOST_CORRELATION)
    precision = sum(rho**2 / (1 - rho**2) for rho in (weight, match))
    pull = sum(rho * y / (1 - rho**2) for rho, y in ((weight, first), (match, best)))
    rho = jnp.sqrt(precision / (1 + precision))
    y = pull / jnp.maximum(jnp.sqrt(precision * (1 + precision)), 1e-12)
    squares, count = (
        jnp.tensordot(jnp.ones(len(y)), x, 1, precision="highest").sum(axis=-1)
        for x in (y**2, (rho > 0).astype(y.dtype))
    )
    return y / jnp.sqrt(jnp.maximum(squares / jnp.maximum(count, 1), 1))[None, :, None], rho
