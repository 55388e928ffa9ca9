"""Draws of whole traces, sample by sample from the top.

Each sample is drawn given the network's view of the data there and a memory of what has been
drawn above it. The memory holds running means of the surprises, over short and long times. So a
draw that has had more sand than expected can make up for it, as the amplitudes demand.
"""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxava.methods._interval._amortised._layers import (
    WIDTH,
    Answer,
    activation,
    dense,
    random_weights,
)
from jaxava.methods._interval._amortised._steering import Steering
from jaxava.priors._internal import chosen_facies, thresholds_of

# In samples. The first running mean is the last surprise itself.
_MEMORIES = np.array([1, 3, 10, 40], np.float32)
_LARGEST_SURPRISE, _LOG_SPREADS = 5.0, (-5.0, 2.0)
# In spreads of the simulations. At a trace unlike them, draws could feed on themselves without end.
_FARTHEST = 30.0
# In those spreads too. A fraction's percentiles may all lie at 0 or 1, and then say little of its
# logit, from which the draws must still be able to depart.
_LEAST_SPREAD, _LEAST_OF_A_FRACTION = 0.02, 0.5


class _Memory(NamedTuple):
    """Of the samples above: their last facies and curves, the facies met, and the surprises."""

    last: Array
    met: Array
    surprises: Array

    @classmethod
    def empty(cls, traces: int, facies: int, curves: int) -> "_Memory":
        shapes = (facies + curves,), (facies,), (len(_MEMORIES), facies + curves)
        return cls(*(jnp.zeros((traces, *shape), jnp.float32) for shape in shapes))

    def after(self, values: Array, surprise: Array) -> "_Memory":
        rates = jnp.asarray(1 / _MEMORIES[None, :, None])
        surprises = (1 - rates) * self.surprises + jnp.sqrt(rates) * surprise[:, None]
        return _Memory(values, jnp.maximum(self.met, values[:, : self.met.shape[1]]), surprises)

    def flat(self) -> Array:
        return jnp.hstack([self.last, self.met, self.surprises.reshape(len(self.last), -1)])


class Expectation(NamedTuple):
    """From the network's `Answer`, with the samples first: ``[sample, trace, ...]``.

    Attributes:
        centre, spread: about those of the linked curves.
    """

    hidden: Array
    log_facies: Array
    centre: Array
    spread: Array

    def surprise(self, values: Array) -> Array:
        """Of one-hot facies followed by linked curves."""
        count = self.log_facies.shape[-1]
        scores = (values[..., count:] - self.centre) / self.spread
        facies = 2 * (values[..., :count] - jnp.exp(self.log_facies))
        return jnp.concatenate([facies, scores.clip(-_LARGEST_SURPRISE, _LARGEST_SURPRISE)], -1)


def expectation_of(answer: Answer, linked_quantiles: Array, is_fraction: Array) -> Expectation:
    low, middle, high = lax.stop_gradient(linked_quantiles)
    least = jnp.where(is_fraction, _LEAST_OF_A_FRACTION, _LEAST_SPREAD).astype(jnp.float32)
    spread = (high - low) / 2.56 + least[None, None]
    parts = answer.hidden, lax.stop_gradient(answer.facies), middle, spread
    return Expectation(*(part.swapaxes(0, 1) for part in parts))


class Decoder(eqx.Module):
    """The names and shapes of the weights are part of a network's stored format.

    Given its facies, a sample's linked curves are Gaussian, each given those before it.
    """

    from_hidden: Array
    from_memory: Array
    bias: Array
    to_facies: Array
    from_facies: Array
    blocks: Array
    to_curves: Array
    curves_bias: Array

    def log_densities(
        self, expected: Expectation, facies: Array, linked: Array
    ) -> tuple[Array, Array]:
        """``[trace, sample]``: of each true facies, and of its curves, given the truth above."""
        chosen = jax.nn.one_hot(facies.T, expected.log_facies.shape[-1], dtype=jnp.float32)
        values = jnp.concatenate([chosen, linked.swapaxes(0, 1)], axis=-1)
        empty = _Memory.empty(len(facies), chosen.shape[-1], linked.shape[-1])
        steps = lax.stop_gradient((values, expected.surprise(values)))
        memories = lax.scan(lambda memory, at: (memory.after(*at), memory.flat()), empty, steps)[1]
        state, log_facies = self._facies(expected, memories)
        means, log_spreads, slopes = self._curves(expected, state, chosen)
        errors = linked.swapaxes(0, 1) - means
        scores = (errors - _from_earlier(slopes, errors)) * jnp.exp(-log_spreads)
        of_curves = -(scores**2 / 2 + log_spreads).mean(axis=-1)
        return (chosen * log_facies).sum(axis=-1).T, of_curves.T

    def draw(
        self, steering: Steering, expected: Expectation, is_possible: Array, allowed: Array
    ) -> tuple[Array, Array]:
        """Facies ``[draw, sample]`` and linked curves, for one trace that has no axis of its own.

        No draw has a facies where ``is_possible[sample, facies]`` denies it, or a step that
        `allowed` forbids, unless a well in this very trace does.
        """
        kinds, curves = is_possible.shape[1], expected.centre.shape[-1]
        normals, wells = steering

        def step(memory: _Memory, at: tuple) -> tuple[_Memory, tuple[Array, Array]]:
            here, is_open, normals, wanted = at
            here = Expectation(*(x[None] for x in here))
            state, log_facies = self._facies(here, memory.flat())
            follows = memory.last[:, :kinds] @ (1 - allowed.astype(jnp.float32)) == 0
            choices = is_open[None] & follows
            if wanted is not None:
                # Only a well's own forbidden step leaves no choice.
                choices = _unless_none(choices, is_open[None])
                choices = _unless_none(
                    choices & (wanted[:, None] == np.arange(kinds)[None]), choices
                )
            thresholds = thresholds_of((jnp.exp(log_facies) + 1e-30) * choices)
            facies = chosen_facies(thresholds, normals[:, : kinds - 1])
            chosen = jax.nn.one_hot(facies, kinds, dtype=jnp.float32)
            means, log_spreads, slopes = self._curves(here, state, chosen)
            errors = own = jnp.exp(log_spreads) * normals[:, kinds - 1 :]
            # Each round settles one more curve.
            for _ in range(curves - 1):
                errors = own + _from_earlier(slopes, errors)
            drawn = (means + errors).clip(-_FARTHEST, _FARTHEST)
            values = jnp.hstack([chosen, drawn])
            return memory.after(values, here.surprise(values)), (facies, drawn)

        wanted = None
        if wells is not None:
            logged, wanted = wells.facies[:, None], wells.wanted_facies(expected.log_facies)
            is_possible = jnp.where(logged < 0, is_possible, logged == jnp.arange(kinds)[None])
        steps = expected, _with_a_way_on(is_possible, allowed), normals, wanted
        facies, linked = lax.scan(step, _Memory.empty(normals.shape[1], kinds, curves), steps)[1]
        return facies.T, (linked if wells is None else linked + wells.changes).swapaxes(0, 1)

    def _facies(self, expected: Expectation, memories: Array) -> tuple[Array, Array]:
        state = dense(expected.hidden, self.from_hidden) + dense(
            memories, self.from_memory, self.bias
        )
        state += dense(activation(state), self.blocks[0])
        return state, jax.nn.log_softmax(expected.log_facies + dense(state, self.to_facies))

    def _curves(
        self, expected: Expectation, state: Array, chosen: Array
    ) -> tuple[Array, Array, Array]:
        state += dense(chosen, self.from_facies)
        state += dense(activation(state), self.blocks[1])
        outputs, count = dense(state, self.to_curves, self.curves_bias), expected.centre.shape[-1]
        shifts, log_spreads, slopes = jnp.split(outputs, [count, 2 * count], axis=-1)
        log_spreads = (jnp.log(expected.spread) + log_spreads).clip(*_LOG_SPREADS)
        return expected.centre + expected.spread * shifts, log_spreads, slopes


def first_decoder(random: np.random.Generator, facies: int, curves: int) -> Decoder:
    remembered = _Memory.empty(1, facies, curves)
    outputs = 2 * curves + curves * (curves - 1) // 2
    return Decoder(
        from_hidden=random_weights(random, WIDTH, WIDTH, gain=0.5),
        from_memory=random_weights(random, sum(part.size for part in remembered), WIDTH),
        bias=jnp.zeros(WIDTH, jnp.float32),
        to_facies=random_weights(random, WIDTH, facies, gain=0.01),
        from_facies=random_weights(random, facies, WIDTH),
        blocks=random_weights(random, 2, WIDTH, WIDTH, gain=0.5),
        to_curves=random_weights(random, WIDTH, outputs, gain=0.01),
        curves_bias=jnp.zeros(outputs, jnp.float32),
    )


def _from_earlier(slopes: Array, errors: Array) -> Array:
    """Each curve's regression on the errors of those before it."""
    rows = [
        (slopes[..., j * (j - 1) // 2 : j * (j + 1) // 2] * errors[..., :j]).sum(axis=-1)
        for j in range(errors.shape[-1])
    ]
    return jnp.stack(rows, axis=-1)


def _unless_none(choices: Array, otherwise: Array) -> Array:
    return jnp.where(choices.any(axis=-1, keepdims=True), choices, otherwise)


def _with_a_way_on(is_possible: Array, allowed: Array) -> Array:
    """Without the facies from which no allowed sequence reaches the end of the trace."""

    def upward(below: Array, here: Array) -> tuple[Array, Array]:
        # A well may have logged a forbidden step.
        is_open = _unless_none(here & (allowed & below[None]).any(axis=1), here)
        return is_open, is_open

    rest = lax.scan(upward, is_possible[-1], is_possible[:-1], reverse=True)[1]
    return jnp.concatenate([rest, is_possible[-1:]])
