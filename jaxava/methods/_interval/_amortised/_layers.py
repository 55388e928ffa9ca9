"""The network: dilated convolutions down the trace, and what their last layer says."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.methods._interval._amortised._context import Context

WIDTH = 32
_DILATIONS = 1, 2, 4, 8, 16, 1, 2, 4
# After so many blocks every sample is told the mean of the whole trace.
_POOLED_AFTER = 4
QUANTILES = 0.1, 0.5, 0.9
# In units of a quantity's spread under the prior.
_LEAST_SPREAD = 0.01
_IMPOSSIBLE = -60.0


class Answer(NamedTuple):
    """What the network says of each ``[trace, sample]``.

    Attributes:
        facies: the logarithm of each one's probability, given that the rock is known.
        strange, passed: the logits of unknown rock, and of lying below each horizon.
        mean, spread, quantiles: of each quantity, as `Encoder.relative` counts it. The last has
            `QUANTILES` as a first axis.
        hidden: the last layer's own values.
    """

    facies: Array
    strange: Array
    passed: Array
    mean: Array
    spread: Array
    quantiles: Array
    hidden: Array


class Layers(eqx.Module):
    """Residual blocks. The names and shapes of the weights are part of a network's stored format.

    Each quantity has a mean, a spread and three percentiles of its own, so no shape of
    distribution is assumed.
    """

    entry: Array
    entry_bias: Array
    convolutions: Array
    biases: Array
    mixings: Array
    pooling: Array
    exit: Array
    exit_bias: Array

    def __call__(self, inputs: Array, context: Context) -> Answer:
        # With the channels first and then the samples, a shift down the trace is a plain slice,
        # and training on a CPU is half as quick again.
        traces, samples = inputs.shape[:2]
        hidden = self.entry.T @ inputs.T.reshape(len(self.entry), -1) + self.entry_bias[:, None]
        for block, dilation in enumerate(_DILATIONS):
            if block == _POOLED_AFTER:
                means = hidden.reshape(WIDTH, samples, traces).mean(axis=1)
                hidden += jnp.tile(self.pooling @ means, (1, samples))
            step = dilation * traces
            padded = jnp.pad(hidden, [(0, 0), (step, step)])
            taps = jnp.concatenate([padded[:, : -2 * step], hidden, padded[:, 2 * step :]])
            convolved = self.convolutions[block].T @ taps + self.biases[block, :, None]
            hidden += self.mixings[block] @ activation(convolved)
        hidden = hidden.reshape(WIDTH, samples, traces).T
        return _answer(dense(hidden, self.exit, self.exit_bias), context, hidden)


def first_layers(random: np.random.Generator, inputs: int, outputs: tuple[int, int, int]) -> Layers:
    """Weights that give about the prior. `outputs` counts the facies, horizons and quantities."""
    blocks, size = len(_DILATIONS), 1 + outputs[0] + outputs[1] + 5 * outputs[2]
    return Layers(
        entry=random_weights(random, inputs, WIDTH),
        entry_bias=jnp.zeros(WIDTH, jnp.float32),
        convolutions=random_weights(random, blocks, 3 * WIDTH, WIDTH),
        biases=jnp.zeros((blocks, WIDTH), jnp.float32),
        mixings=random_weights(random, blocks, WIDTH, WIDTH, gain=0.3),
        pooling=random_weights(random, WIDTH, WIDTH, gain=0.1),
        exit=random_weights(random, WIDTH, size, gain=0.01),
        exit_bias=jnp.zeros(size, jnp.float32),
    )


def random_weights(random: np.random.Generator, *shape: int, gain: float = 1.0) -> Array:
    return jnp.asarray((gain * random.normal(size=shape) / np.sqrt(shape[-2])).astype(np.float32))


def dense(values: Array, weights: Array, bias: Array | None = None) -> Array:
    flat = values.reshape(-1, len(weights)) @ weights
    return (flat if bias is None else flat + bias[None]).reshape(*values.shape[:-1], -1)


def activation(values: Array) -> Array:
    """Squareplus (Barron 2021), which is smooth and a fifth quicker to train than SiLU on a CPU."""
    return _positive(values) - 0.5


def _positive(values: Array) -> Array:
    return (values + jnp.sqrt(values * values + 1)) / 2


def log_of(shares: Array) -> Array:
    return jnp.maximum(jnp.log(shares), _IMPOSSIBLE)


def _answer(outputs: Array, context: Context, hidden: Array) -> Answer:
    """The chances are counted from the prior's, so what it rules out stays ruled out."""
    edges = np.cumsum([1, context.shares.shape[-1], context.passed.shape[-1]])
    strange, facies, passed, rest = jnp.split(outputs, edges, axis=-1)
    mean, spread, middle, below, above = jnp.split(rest, 5, axis=-1)
    spread = jnp.exp(spread.clip(max=4)) + _LEAST_SPREAD
    # The percentiles start as those of a Gaussian.
    middle = mean + spread * middle
    low, high = (
        middle + side * spread * _positive(1.1 + x) for side, x in ((-1, below), (1, above))
    )
    return Answer(
        jax.nn.log_softmax(facies + log_of(context.shares)),
        strange[..., 0] - 4,
        passed + log_of(context.passed) - log_of(1 - context.passed),
        mean,
        spread,
        jnp.stack([low, middle, high]),
        hidden,
    )
