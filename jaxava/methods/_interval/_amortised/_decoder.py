"""Draws of whole traces, sample by sample from the top.

Each sample is drawn given the network's view of the data there and a memory of what has been
drawn above it. The memory holds running means of the surprises, over short and long times. So a
draw that has had more sand than expected can make up for it, as the amplitudes demand.
"""

from typing import Any, NamedTuple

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
from jaxava.priors._internal import chosen_facies, normals_given, thresholds_of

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


class Steering(NamedTuple):
    """What fixes the draws of a trace; of several, with a first axis.

    Attributes:
        normals: ``[sample, draw, row]``: one row fewer than there are facies, then one a curve.
        facies, curves: ``[sample]`` and ``[sample, curve]``, what wells have logged, with −1 and
            NaN elsewhere. The decoder takes the curves linked.
    """

    normals: Any
    facies: Any = None
    curves: Any = None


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
    ) -> tuple[Array, Array, Array]:
        """Facies ``[draw, sample]`` and linked curves, for one trace that has no axis of its own.

        No draw has a facies where ``is_possible[sample, facies]`` denies it, or a step that
        `allowed` forbids, unless a well does. The last result is the normals that would have given
        these draws without any well.
        """
        kinds, curves = is_possible.shape[1], expected.centre.shape[-1]
        count = steering.normals.shape[1]

        def step(memory: _Memory, at: tuple) -> tuple[_Memory, tuple[Array, ...]]:
            here, is_open, (normals, logged_facies, logged) = at
            here = Expectation(*(x[None] for x in here))
            of_facies, of_curves = normals[:, : kinds - 1], normals[:, kinds - 1 :]
            state, log_facies = self._facies(here, memory.flat())
            follows = memory.last[:, :kinds] @ (1 - allowed.astype(jnp.float32)) == 0
            weights = (jnp.exp(log_facies) + 1e-30) * (is_open[None] & follows)
            # Only below a well's own forbidden step can no facies follow.
            weights = jnp.where(weights.any(axis=1, keepdims=True), weights, 1.0 * is_open[None])
            thresholds = thresholds_of(weights)
            facies = chosen_facies(thresholds, of_facies)
            if logged_facies is not None:
                of_facies = normals_given(logged_facies[None], thresholds, of_facies)
                facies = jnp.where(logged_facies < 0, facies, logged_facies)
            chosen = jax.nn.one_hot(facies, kinds, dtype=jnp.float32)
            means, log_spreads, slopes = self._curves(here, state, chosen)
            errors = own = jnp.exp(log_spreads) * of_curves
            # Each round settles one more curve.
            for _ in range(curves - (logged is None)):
                errors = own + _from_earlier(slopes, errors)
                if logged is not None:
                    errors = jnp.where(jnp.isnan(logged[None]), errors, logged[None] - means)
            if logged is not None:
                of_curves = (errors - _from_earlier(slopes, errors)) * jnp.exp(-log_spreads)
            drawn = (means + errors).clip(-_FARTHEST, _FARTHEST)
            values = jnp.hstack([chosen, drawn])
            used = jnp.hstack([of_facies, of_curves])
            return memory.after(values, here.surprise(values)), (facies, drawn, used)

        logged = jnp.full((1, 1), -1) if steering.facies is None else steering.facies[:, None]
        reachable = jnp.where(logged < 0, is_possible, logged == jnp.arange(kinds)[None])
        # At a logged sample the other facies stay open, to show how much of a surprise it is.
        is_open = jnp.where(logged < 0, _with_a_way_on(reachable, allowed), is_possible)
        steps = expected, is_open, steering
        facies, linked, used = lax.scan(step, _Memory.empty(count, kinds, curves), steps)[1]
        return facies.T, linked.swapaxes(0, 1), used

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


def _with_a_way_on(is_possible: Array, allowed: Array) -> Array:
    """Without the facies from which no allowed sequence reaches the end of the trace."""

    def upward(below: Array, here: Array) -> tuple[Array, Array]:
        is_open = here & (allowed & below[None]).any(axis=1)
        # A well may have logged a forbidden step.
        is_open = jnp.where(is_open.any(), is_open, here)
        return is_open, is_open

    rest = lax.scan(upward, is_possible[-1], is_possible[:-1], reverse=True)[1]
    return jnp.concatenate([rest, is_possible[-1:]])
