"""Moves of whole layers across all traces, which change no trace's facies or properties.

One trace at a time, the coupled normals could only creep, since each is held by its neighbours.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxava.methods._interval._collapsed._products import matmul
from jaxava.methods._lateral._coupled._trace import Values
from jaxava.priors._internal import MarkovField

_TURNS = 8


class LayerMoves(NamedTuple):
    """Matrices ``[trace, trace]``.

    Attributes:
        factor: of the covariance of the normals, under the prior.
        gain, remainder: given all of the rock's normals, the matrix that makes the mean of their
            continuous part, and the factor of its covariance.
    """

    factor: Any
    gain: Any
    remainder: Any

    @classmethod
    def of(cls, field: MarkovField, nugget: float) -> "LayerMoves":
        precisions, axes = np.linalg.eigh(field.precision())
        totals = nugget * precisions + 1 - nugget
        gain = axes * np.sqrt(1 - nugget) / totals @ axes.T
        return cls(axes / np.sqrt(precisions), gain, axes * np.sqrt(nugget / totals))

    def __call__(self, key: Array, values: Values) -> Values:
        facies_key, rock_key = jax.random.split(key)
        fresh = jax.random.normal(rock_key, values.white.shape)
        rock = _times(self.gain, values.white) + _times(self.remainder, fresh)
        facies = self._turned(facies_key, values) if values.sides.size else values.normals.facies
        return values._replace(normals=values.normals._replace(facies=facies, rock=rock))

    def _turned(self, key: Array, values: Values) -> Array:
        """Each layer's normals of the facies turn on an ellipse through a fresh draw of the prior.

        The angle is uniform over the arc on which no threshold is crossed (Murray et al. 2010;
        Gessner et al. 2020).
        """
        sides, limits, whole = values.sides, values.sides * values.thresholds, 2 * jnp.pi

        def turn(normals: Array, key: Array) -> tuple[Array, None]:
            fresh_key, angle_key = jax.random.split(key)
            fresh = _times(self.factor, jax.random.normal(fresh_key, normals.shape))
            radius = jnp.hypot(normals, fresh)
            binds = (sides != 0) & (radius > limits)
            # Each threshold forbids an arc of this half width, about this angle.
            half = jnp.arccos((limits / radius).clip(-1, 1))
            middle = jnp.arctan2(sides * fresh, sides * normals) % whole
            ahead, behind = (
                jnp.where(binds, jnp.maximum(x - half, 0), whole).min(axis=0, keepdims=True)
                for x in (middle, whole - middle)
            )
            angle = jax.random.uniform(angle_key, ahead.shape) * (ahead + behind) - behind
            return jnp.cos(angle) * normals + jnp.sin(angle) * fresh, None

        return lax.scan(turn, values.normals.facies, jax.random.split(key, _TURNS))[0]


def _times(matrix: Any, values: Array) -> Array:
    return matmul(matrix, values.reshape(len(values), -1)).reshape(values.shape)
