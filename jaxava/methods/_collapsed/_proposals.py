"""Informed proposals that give a stretch of one bed to another facies."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.methods._collapsed._surrogate import Surrogate, matmul
from jaxava.models._trace_prior import TracePrior, of_facies

WIDEST = 16
# A stand-in for the logarithm of zero that running sums can bear.
_FORBIDDEN = -60.0


class Move(NamedTuple):
    """Samples `start` to `start + extra` go from facies k to ``(k + 1 + shift) % K``."""

    shift: Array
    extra: Array
    start: Array


class Proposals(eqx.Module):
    """Scores every move at once, as if all facies shared one covariance.

    The tables are indexed ``[facies, shift, ..., sample]``, to be selected by the present facies.
    """

    mean_steps: np.ndarray
    penalties: np.ndarray
    log_steps: np.ndarray
    emphasis: np.ndarray

    def __init__(
        self, surrogate: Surrogate, prior: TracePrior, curvature: np.ndarray, emphasis: np.ndarray
    ) -> None:
        """`emphasis` ``[facies, facies]`` multiplies the weights of the moves between a pair."""
        count, samples = prior.facies_count, prior.shape[1]
        own = np.arange(count)[:, None]
        others = (own + 1 + np.arange(count - 1)) % count
        self.mean_steps = surrogate.mean[others] - surrogate.mean[own]
        self.emphasis = np.repeat(emphasis[own, others][..., None], samples, axis=-1)

        # The cost ½ δᵀ H δ of a step δ on every stretch, from running sums in two dimensions.
        first = np.arange(samples)
        last = np.minimum(first + 1 + np.arange(min(WIDEST, samples))[:, None], samples)
        self.penalties = np.empty((count, count - 1, *last.shape))
        for pair in np.ndindex(count, count - 1):
            step = self.mean_steps[pair]
            sums = np.einsum("at,atbs,bs->ts", step, curvature, step).cumsum(0).cumsum(1)
            sums = np.pad(sums, [(1, 0), (1, 0)])
            self.penalties[pair] = (sums[last, last] + sums[first, first]) / 2 - sums[first, last]

        # Row t leads into sample t; the first ignores the facies above and the last is free.
        top = np.broadcast_to(prior.log_initial, (1, count, count))
        steps = np.concatenate([top, prior.log_transitions, np.zeros_like(top)])
        self.log_steps = np.maximum(steps, _FORBIDDEN)

    @property
    def width(self) -> int:
        return self.penalties.shape[2]

    def weights(self, facies: Array, pull: Array) -> Array:
        """Barker weights ``[shift, extra, start]``, given the misfit's pull Bᵀ S⁻¹ r."""
        count, samples = len(self.emphasis), len(facies)
        index = jnp.arange(samples)[None]
        own = facies[None]
        new = (own + 1 + jnp.arange(count - 1)[:, None]) % count
        above = jnp.concatenate([own[:, :1], own[:, :-1]], axis=1)
        below = jnp.concatenate([own[:, 1:], own[:, -1:]], axis=1)

        def step(into: Array, upper: Array, lower: Array) -> Array:
            return jnp.take(
                self.log_steps.ravel(), (into * count + upper) * count + lower, mode="clip"
            )

        steps = of_facies(self.mean_steps, facies)
        gain = sum(steps[:, j] * pull[j][None] for j in range(3))
        inner = step(index + 1, new, new) - step(index + 1, own, own)
        enter = step(index, above, new) - step(index, above, own)
        leave = step(index + 1, new, below) - step(index + 1, own, below)
        terms = jnp.concatenate([gain + inner, own != below])
        before = matmul(terms, jnp.triu(jnp.ones((samples, samples)), 1))
        bed, before = before[-1], before[:-1]

        scores = (enter - before)[:, None] + self._at_end(before + gain + leave, 0)
        odds = jax.nn.sigmoid(scores - of_facies(self.penalties, facies))
        weights = odds * of_facies(self.emphasis, facies)[:, None]
        return jnp.where((self._at_end(bed, -1) == bed[None])[None], weights, 0)

    def _at_end(self, values: Array, beyond: int) -> Array:
        """``[..., extra, start]``: the value at the last sample of each stretch."""
        samples = values.shape[-1]
        widths = [(0, 0)] * (values.ndim - 1) + [(0, self.width)]
        padded = jnp.pad(values, widths, constant_values=beyond)
        return jnp.stack([padded[..., i : i + samples] for i in range(self.width)], axis=-2)


def draw_move(weights: Array, totals: Array, uniforms: Array) -> Move:
    """One move in proportion to its weight; `totals` are the weights summed over starts."""
    row = draw_index(totals.ravel(), uniforms[0])
    shift, extra = jnp.divmod(row, weights.shape[1])
    return Move(shift, extra, draw_index(weights[shift, extra], uniforms[1]))


def draw_index(weights: Array, uniform: Array) -> Array:
    running = matmul(weights, jnp.triu(jnp.ones((len(weights), len(weights)))))
    return jnp.minimum((running <= uniform * running[-1]).sum(), len(weights) - 1)
