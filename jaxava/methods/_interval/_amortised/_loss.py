"""Proper scores, which are least for the exact posterior of whatever made the simulations."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from jaxava._rounding import ceil_div
from jaxava.methods._interval._amortised._context import Context
from jaxava.methods._interval._amortised._decoder import Decoder, Expectation, expectation_of
from jaxava.methods._interval._amortised._encoder import Encoder
from jaxava.methods._interval._amortised._layers import QUANTILES, Answer, Layers
from jaxava.methods._interval._amortised._simulator import Simulations

# Against the logarithmic score of the facies.
OF_MOMENTS, _OF_QUANTILES, _OF_DRAWS, _OF_STRANGERS = 0.4, 0.8, 0.3, 1.0
# The draws learn from one trace in so many, since the marginals matter more.
_TRACES_FOR_A_DRAW = 2
# The draws start from a fraction's percentiles, moved by this share of the way to a half.
_INWARD = 0.1


class Weights(NamedTuple):
    """All that training changes."""

    layers: Layers
    decoder: Decoder


class Lessons(NamedTuple):
    """Simulations as the network takes them, with their `relative` and `linked` curves."""

    inputs: Array
    context: Context
    zone: Array
    facies: Array
    is_strange: Array
    relative: Array
    linked: Array


def lessons_of(encoder: Encoder, simulations: Simulations) -> Lessons:
    gather, context, zone, facies, is_strange, curves = simulations
    targets = encoder.relative(curves, context.level), encoder.linked(curves, context.level)
    context, inputs = context._replace(channels=None), encoder.inputs(gather, context)
    return Lessons(inputs, context, zone, facies, is_strange, *targets)


def expected_by(encoder: Encoder, answer: Answer, level: Array) -> Expectation:
    """What the decoder starts from."""
    quantiles = encoder.absolute(answer.quantiles, level[None])[0]
    curves = jnp.concatenate([quantiles[..., :3], quantiles[..., 6:]], axis=-1)
    # Near 0 and 1, the slightest error of a percentile would be a vast one of its logit.
    curves += encoder.is_fraction[None, None, None] * _INWARD * (0.5 - curves)
    return expectation_of(answer, encoder.linked(curves, level[None]), encoder.is_fraction)


def _marginal_loss(answer: Answer, lessons: Lessons) -> Array:
    """Of the facies and of each quantity's mean and spread, by ``[trace, sample]``."""
    chosen = jax.nn.one_hot(lessons.facies, answer.facies.shape[-1], dtype=jnp.float32)
    moments = ((lessons.relative - answer.mean) / answer.spread) ** 2 / 2 + jnp.log(answer.spread)
    return OF_MOMENTS * moments.mean(axis=-1) - (chosen * answer.facies).sum(axis=-1)


def loss(weights: Weights, encoder: Encoder, lessons: Lessons) -> Array:
    """All but the chance of unknown rock is given that the sample's own rock is known."""
    answer, is_known = weights.layers(lessons.inputs, lessons.context), ~lessons.is_strange
    errors = lessons.relative[None] - answer.quantiles
    levels = np.array(QUANTILES, np.float32)[:, None, None, None]
    pinball = jnp.maximum(levels * errors, (levels - 1) * errors).sum(axis=0).mean(axis=-1)
    is_below = lessons.zone[..., None] > jnp.arange(answer.passed.shape[-1])[None, None]
    total = is_known * (_marginal_loss(answer, lessons) + _OF_QUANTILES * pinball)
    total += _OF_STRANGERS * optax.sigmoid_binary_cross_entropy(answer.strange, lessons.is_strange)
    total += optax.sigmoid_binary_cross_entropy(answer.passed, is_below).sum(axis=-1)

    some = slice(ceil_div(len(total), _TRACES_FOR_A_DRAW))
    expected = expected_by(encoder, answer, lessons.context.level)
    expected = Expectation(*(part[:, some] for part in expected))
    densities = weights.decoder.log_densities(expected, lessons.facies[some], lessons.linked[some])
    return total.mean() - _OF_DRAWS * (is_known[some] * sum(densities)).mean()
