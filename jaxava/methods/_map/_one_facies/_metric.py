"""The Gauss-Newton metric of a map: dense where the data say most, and diagonal elsewhere."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import linalg

from jaxava.methods._map._one_facies._target import FieldTarget
from jaxava.samplers import Metric

_PROBES = 32
# A product with the dense block then costs a fraction of one gradient.
_ENTRIES_FOR_A_CELL = 32
_DENSE_RANGE = 512, 3000


class BlockMetric(Metric):
    """A mass matrix M that is dense among the `chosen` coordinates, and diagonal otherwise.

    Attributes:
        diagonal: of M, for all coordinates.
        factor, inverse: the dense block's Cholesky factor and its inverse matrix.
    """

    diagonal: Array
    chosen: Array
    factor: Array
    inverse: Array

    def draw_momentum(self, key: Array) -> Array:
        noise = jax.random.normal(key, self.diagonal.shape)
        return self._with_block(noise * jnp.sqrt(self.diagonal), self.factor, noise)

    def velocity(self, momentum: Array) -> Array:
        return self._with_block(momentum / self.diagonal, self.inverse, momentum)

    def _with_block(self, others: Array, block: Array, vector: Array) -> Array:
        if len(self.chosen) == len(vector):
            return jnp.matmul(block, vector, precision="highest")
        dense = jnp.matmul(block, vector[self.chosen], precision="highest")
        return others.at[self.chosen].set(dense, unique_indices=True, indices_are_sorted=True)


def fit_metric(key: Array, target: FieldTarget, curvature: np.ndarray) -> BlockMetric:
    """The prior's precision plus that of data with this `curvature` in each cell."""
    diagonal = np.asarray(_diagonal(key, target, curvature))
    affordable = np.sqrt(_ENTRIES_FOR_A_CELL * curvature[0, 0].size)
    chosen = np.sort(np.argsort(-diagonal)[: int(np.clip(affordable, *_DENSE_RANGE))])
    block = np.array(_block(target, curvature, chosen), np.float64)
    # Rounding errors scale with the diagonal, so this much of it keeps the block positive.
    block = (block + block.T) / 2 + np.diag(1 + 1e-5 * np.abs(block.diagonal()))
    factor = linalg.cholesky(block, lower=True)
    inverse = linalg.cho_solve((factor, True), np.eye(len(block)))
    return BlockMetric(*map(jnp.asarray, (1 + diagonal, chosen, factor, (inverse + inverse.T) / 2)))


def strongest(key: Array, target: FieldTarget, curvature: np.ndarray) -> float:
    """The largest precision that this curvature adds to any one coordinate."""
    return float(np.max(_diagonal(key, target, curvature)))


@eqx.filter_jit
def mean_curvature(target: FieldTarget, whites: Any) -> Array:
    """Each cell's Gauss-Newton Hessian, averaged over positions."""

    def add(total: Array, white: Array) -> tuple[Array, None]:
        curvature = target.guided.curvature(None, target.latent(white))
        return total + jnp.where(jnp.isfinite(curvature), curvature, 0), None

    shape = jax.eval_shape(target.latent, whites[0]).shape
    return jax.lax.scan(add, jnp.zeros(shape[:1] + shape), whites)[0] / len(whites)


@eqx.filter_jit
def spread_ratios(key: Array, target: FieldTarget, metric: BlockMetric, whites: Any) -> Array:
    """For each latent value, its spread over the positions in units of its speed."""
    speeds = jax.lax.map(
        lambda key: metric.velocity(metric.draw_momentum(key)), jax.random.split(key, len(whites))
    )
    origin = target.latent(jnp.zeros(target.size))

    def squares(rows: Array) -> Array:
        def add(total: Array, row: Array) -> tuple[Array, None]:
            return total + (target.latent(row) - origin) ** 2, None

        return jax.lax.scan(add, 0 * origin, rows)[0]

    spread, speed = jax.lax.map(
        squares, jnp.stack([whites - whites.mean(0, keepdims=True), speeds])
    )
    return jnp.sqrt(spread / speed)


@eqx.filter_jit
def _diagonal(key: Array, target: FieldTarget, curvature: Any) -> Array:
    roots = jnp.sqrt(jnp.moveaxis(jnp.diagonal(curvature), -1, 0))
    _, pull_back = jax.vjp(target.latent, jnp.zeros(target.size))

    def add(total: Array, key: Array) -> tuple[Array, None]:
        return total + pull_back(roots * jax.random.rademacher(key, roots.shape))[0] ** 2, None

    return jax.lax.scan(add, jnp.zeros(target.size), jax.random.split(key, _PROBES))[0] / _PROBES


@eqx.filter_jit
def _block(target: FieldTarget, curvature: Any, chosen: Any) -> Array:
    origin = jnp.zeros(target.size)
    _, push = jax.linearize(lambda white: jnp.unstack(target.latent(white)), origin)
    weights = [jnp.unstack(row) for row in jnp.unstack(curvature)]

    def column(index: Array) -> Array:
        maps = push(origin.at[index].set(1))
        weighted = tuple(sum(w * one for w, one in zip(row, maps, strict=True)) for row in weights)
        return jax.linear_transpose(push, origin)(weighted)[0][chosen]

    return jax.lax.map(column, chosen)
