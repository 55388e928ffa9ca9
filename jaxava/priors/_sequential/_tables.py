"""Functions tabulated on even grids, for compiled code."""

import itertools
from collections.abc import Sequence

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array


class Tabulated(eqx.Module):
    """Multilinear between its knots, and level beyond them. `axes` are the even knots."""

    values: Array
    first: Array
    step: Array

    def __init__(self, axes: Sequence[np.ndarray], values: np.ndarray) -> None:
        self.values = jnp.asarray(values.reshape([len(axis) for axis in axes]))
        self.first = jnp.asarray(np.array([axis[0] for axis in axes]))
        self.step = jnp.asarray(np.array([axis[1] - axis[0] for axis in axes]))

    def __call__(self, *coordinates: Array) -> Array:
        corner, sides = jnp.zeros((), int), []
        for axis, (x, size) in enumerate(zip(coordinates, self.values.shape, strict=True)):
            position = jnp.clip((x - self.first[axis]) / self.step[axis], 0, size - 1)
            knot = jnp.minimum(position.astype(int), size - 2)
            corner = corner * size + knot
            sides.append(position - knot)
        flat = self.values.ravel()
        ends = [
            flat.take(corner + int(np.ravel_multi_index(end, self.values.shape)), mode="clip")
            for end in itertools.product((0, 1), repeat=len(sides))
        ]
        for side in reversed(sides):
            ends = [a + side * (b - a) for a, b in zip(ends[::2], ends[1::2], strict=True)]
        return ends[0]


def grid_points(axes: Sequence[np.ndarray]) -> np.ndarray:
    """``[point, axis]``, in the order of `Tabulated.values`. Without axes there is one point."""
    if not axes:
        return np.empty((1, 0))
    return np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, len(axes))
