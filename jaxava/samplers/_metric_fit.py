"""Fit a Gaussian metric to draws and their gradients.

The covariance is the geometric mean of the draws' covariance and the inverse of the gradients'.
That minimises the Fisher divergence, and on a Gaussian target it is exact for any draws that span
the space, whether or not the chains have mixed. Sums are kept in the coordinates that the present
metric whitens, so each fit is a correction that single precision can hold.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float

from jaxava.samplers._linalg import unbatched_on_cpu
from jaxava.samplers._metric import Gaussian

_matmul = partial(jnp.matmul, precision="highest")

# The weight, in draws, of the present metric in a dense fit.
_PSEUDO_DRAWS = 2.0


class MetricMoments(NamedTuple):
    """Of whitened draws and gradients, which are stacked along the first axis."""

    draws: Array
    mean: Array
    scatter: Array

    @classmethod
    def empty(cls, metric: Gaussian) -> "MetricMoments":
        zeros = partial(jnp.zeros, dtype=metric.mean.dtype)
        return cls(zeros(()), zeros((2, *metric.mean.shape)), zeros((2, *metric.scale.shape)))

    def add(
        self,
        metric: Gaussian,
        vectors: Float[Array, "chain size"],
        gradients: Float[Array, "chain size"],
        used: Array,
    ) -> "MetricMoments":
        """Include the chains that `used` marks."""
        white = jax.vmap(lambda vector: metric.whiten(vector - metric.mean))(vectors)
        values = jnp.stack([white, jax.vmap(metric.whiten_gradient)(gradients)])
        used = (used & jnp.isfinite(values).all((0, 2)))[None, :, None]
        count = self.draws + used.sum(dtype=self.draws.dtype)
        before = jnp.where(used, values - self.mean[:, None], 0)
        mean = self.mean + before.sum(1) / jnp.maximum(count, 1)
        after = jnp.where(used, values - mean[:, None], 0)
        scatter = _matmul(before.mT, after) if metric.dense else (before * after).sum(1)
        return MetricMoments(count, mean, self.scatter + scatter)

    def fit(self, metric: Gaussian) -> Gaussian:
        """The new metric, which keeps the old scale wherever the sums say nothing."""
        squares = jnp.diagonal(self.scatter, axis1=1, axis2=2) if metric.dense else self.scatter
        stretch = squares[0] ** 0.25 / squares[1] ** 0.25
        known = jnp.isfinite(stretch) & (stretch > 0) & (self.draws > 4)
        stretch = jnp.where(known, stretch, 1)
        mean = metric.mean + metric.colour(self.mean[0])
        if not metric.dense:
            return Gaussian(mean, metric.scale * stretch)

        norms = jnp.sqrt(squares)
        correlations = self.scatter / norms[:, :, None] / norms[:, None, :]
        # Stretched, both covariances have this diagonal, up to a factor that cancels.
        spread = jnp.sqrt(norms[0]) * jnp.sqrt(norms[1])
        spread = spread / spread.max()
        ridge = _PSEUDO_DRAWS / self.draws * jnp.eye(len(stretch), dtype=stretch.dtype)
        draws, gradients = (correlations + ridge[None]) * jnp.outer(spread, spread)[None]
        factor = _geometric_mean_factor(draws, gradients)
        stretched = metric.scale * stretch[None]
        usable = known.all() & jnp.isfinite(factor).all()
        return Gaussian(mean, jnp.where(usable, _matmul(stretched, factor), stretched))


@unbatched_on_cpu
def _geometric_mean_factor(draws: Array, gradients: Array) -> Array:
    """The Cholesky factor of the matrix C that solves C gradients C = draws."""
    root = jnp.linalg.cholesky(gradients)
    # Singular values of the roots' product have half the range of the eigenvalues they stand for.
    left, values, _ = jnp.linalg.svd(_matmul(root.T, jnp.linalg.cholesky(draws)))
    half = solve_triangular(root, left * jnp.sqrt(values)[None], lower=True, trans="T")
    return jnp.linalg.cholesky(_matmul(half, half.T))
