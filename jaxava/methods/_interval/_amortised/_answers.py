"""A trained network applied to traces, in batches of one compiled size."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._rounding import round_up
from jaxava.methods._interval._amortised._context import Context
from jaxava.methods._interval._amortised._decoder import Expectation
from jaxava.methods._interval._amortised._encoder import Encoder
from jaxava.methods._interval._amortised._loss import Weights, expected_by
from jaxava.models._internal import Operator
from jaxava.samplers._internal import devices_in_use

# A batch has about so many samples. It then stays in a CPU's cache.
_SAMPLES_ON_A_CPU, _SAMPLES_ELSEWHERE = 3200, 50_000
_TRACES_DRAWN = 4
# What `Answers.figures` holds.
FIGURES = "amplitude", "peak", "misfit", "velocities"


class Learnt(NamedTuple):
    """All that answers a trace. `allowed` is ``[above, below]``, as `Earths` has it."""

    encoder: Encoder
    weights: Weights
    allowed: Any


class Answers(NamedTuple):
    """For some traces, which are the first axis of each.

    Attributes:
        statistics: ``[statistic, quantity, sample]``, in the orders of `STATISTICS` and of
            `Encoder.relative`.
        facies, strange, passed: the probabilities of `Answer`.
        predicted: the gather of the mean elastic properties.
        figures: by which a trace is compared with the simulations, as `FIGURES` names them.
    """

    statistics: Any
    facies: Any
    strange: Any
    passed: Any
    predicted: Any
    figures: Any


def answer_traces(
    learnt: Learnt, operator: Operator, data: np.ndarray, context: Context
) -> Answers:
    samples = _SAMPLES_ON_A_CPU if devices_in_use()[0].platform == "cpu" else _SAMPLES_ELSEWHERE
    batch = max(1, samples // context.shares.shape[1])
    return Answers(*_in_batches(_answers, (learnt, operator), (data, context), batch))


def draw_traces(
    learnt: Learnt, data: np.ndarray, context: Context, seeds: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Facies ``[trace, draw, sample]`` and their curves, from whole numbers ``[trace, ...]``."""
    rows = data, context, seeds.astype(np.uint32)
    facies, curves = _in_batches(_draws, (learnt, count), rows, _TRACES_DRAWN)
    return facies, curves


def _in_batches(function: Any, shared: tuple, rows: tuple, batch: int) -> Any:
    """The last trace repeats to fill the last batch."""
    count, whole = len(rows[0]), None
    rows = np.asarray(rows[0], np.float32), *rows[1:]
    for chosen in np.arange(round_up(count, batch)).clip(max=count - 1).reshape(-1, batch):
        part = function(*shared, *jax.tree.map(lambda x, at=chosen: x[at], rows))
        whole = whole or [np.empty((count, *x.shape[1:]), x.dtype) for x in part]
        for table, values in zip(whole, part, strict=True):
            table[chosen[0] : chosen[-1] + 1] = np.asarray(values)[: np.ptp(chosen) + 1]
    return whole


@eqx.filter_jit
def _answers(learnt: Learnt, operator: Operator, gather: Array, context: Context) -> Answers:
    encoder = learnt.encoder
    answer = learnt.weights.layers(encoder.inputs(gather, context), context)
    mean, slope = encoder.absolute(answer.mean, context.level)
    quantiles = encoder.absolute(answer.quantiles, context.level[None])[0]
    statistics = jnp.stack([mean, answer.spread * slope, *quantiles]).transpose(1, 0, 3, 2)
    predicted = jax.vmap(lambda x: operator(jnp.log(x), {}))(statistics[:, 0, :3])

    noise, observed = encoder.noise[None, :, None], (~jnp.isnan(gather)).sum(axis=(1, 2))
    white, residuals = (jnp.nan_to_num(x / noise) for x in (gather, gather - predicted))
    amplitude, misfit = (
        jnp.sqrt((x**2).sum(axis=(1, 2)) / jnp.maximum(observed, 1)) for x in (white, residuals)
    )
    departure = jnp.abs(encoder.departures(context)).max(axis=1, initial=0)
    return Answers(
        statistics,
        jnp.exp(answer.facies) * (context.shares > 0),
        jax.nn.sigmoid(answer.strange),
        jax.nn.sigmoid(answer.passed),
        predicted.astype(jnp.float32),
        jnp.stack([amplitude, jnp.abs(white).max(axis=(1, 2)), misfit, departure], axis=-1),
    )


@eqx.filter_jit
def _draws(
    learnt: Learnt, count: int, gather: Array, context: Context, seeds: Array
) -> tuple[Array, Array]:
    encoder, (layers, decoder) = learnt.encoder, learnt.weights
    expected = expected_by(encoder, layers(encoder.inputs(gather, context), context), context.level)

    def draw(numbers: Array, own: Expectation, shares: Array) -> tuple[Array, Array]:
        key = jax.random.key(numbers[0])
        for number in numbers[1:]:
            key = jax.random.fold_in(key, number)
        return decoder.draw(key, own, shares > 0, learnt.allowed, count)

    facies, linked = jax.vmap(draw, (0, 1, 0))(seeds, expected, context.shares)
    return facies.astype(jnp.int8), encoder.unlinked(linked, context.level[:, None])
