"""A linear Gaussian stand-in for the interval posterior, which guides every move.

For facies f and working field v, the surrogate says that the rows of v are N(0, C) and

    log elastic = mean[f] + loading[f] v        y = B (log elastic) + ε,  ε ~ N(0, I)

with y the informative directions of the noise-whitened data. Writing X = B loading[f] and
r = y − B mean[f], the facies alone have the likelihood N(r; 0, S), S = X C Xᵀ + I. The surrogate
only proposes: the exact posterior accepts or rejects, so a poor one costs time, not correctness.
"""

import math
from functools import partial, reduce

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.models._trace_prior import TracePrior, of_facies
from jaxava.samplers import Metric
from jaxava.samplers._linalg import cholesky, cholesky_solve

matmul = partial(jnp.matmul, precision="highest")


class Surrogate(eqx.Module):
    """B ``[rank, 3, sample]``, y, and each facies' mean ``[3, sample]`` and loading."""

    operator: np.ndarray
    data: np.ndarray
    mean: np.ndarray
    loading: np.ndarray

    def observe(self, log_elastic: Array) -> Array:
        """B applied to ``[..., 3, sample]``."""
        flat = log_elastic.reshape(*log_elastic.shape[:-2], -1)
        return matmul(flat, self.operator.reshape(len(self.data), -1).T)

    def back_project(self, data: Array) -> Array:
        """Bᵀ applied to ``[..., rank]``."""
        flat = matmul(data, self.operator.reshape(len(self.data), -1))
        return flat.reshape(*data.shape[:-1], 3, -1)


class Conditional(Metric):
    """The surrogate's Gaussian for the working field given one facies sequence.

    Its precision C⁻¹ + XᵀX is also the metric of the Hamiltonian move.
    """

    surrogate: Surrogate
    prior: TracePrior
    mean: Array
    loading: Array
    covariance: Array
    factor: Array

    def __init__(
        self,
        surrogate: Surrogate,
        prior: TracePrior,
        facies: Array,
        covariance: Array | None = None,
    ) -> None:
        """`covariance` is S, for callers that have a cheaper way to it."""
        self.surrogate, self.prior = surrogate, prior
        self.mean = of_facies(surrogate.mean, facies)
        self.loading = of_facies(surrogate.loading, facies)
        if covariance is None:
            covariance = data_covariance(surrogate, prior, facies)
        self.covariance = covariance
        self.factor = cholesky(covariance)

    def elastic(self, field: Array) -> Array:
        """The loading applied to a working field."""
        return reduce(jnp.add, [self.loading[:, j] * row[None] for j, row in enumerate(field)])

    def adjoint(self, elastic: Array) -> Array:
        """The transpose of `elastic`."""
        return reduce(jnp.add, [self.loading[j] * row[None] for j, row in enumerate(elastic)])

    def solve(self, data: Array) -> Array:
        """S⁻¹ applied to ``[..., rank]``."""
        return cholesky_solve(self.factor, data.T).T

    def spread(self, weights: Array) -> Array:
        """C Xᵀ applied to ``[rank]``."""
        return matmul(self.adjoint(self.surrogate.back_project(weights)), self.prior.correlation)

    def misfit(self, field: Array) -> Array:
        """r − X v."""
        return self.surrogate.data - self.surrogate.observe(self.mean + self.elastic(field))

    def draw_momentum(self, key: Array) -> Array:
        size, rank = math.prod(self.prior.shape), len(self.factor)
        white, noise = jnp.split(jax.random.normal(key, (size + rank,)), [size])
        from_prior = matmul(white.reshape(self.prior.shape), self.prior.whitening)
        return from_prior + self.adjoint(self.surrogate.back_project(noise))

    def velocity(self, momentum: Array) -> Array:
        free = matmul(momentum, self.prior.correlation)
        return free - self.spread(self.solve(self.surrogate.observe(self.elastic(free))))


def data_covariance(surrogate: Surrogate, prior: TracePrior, facies: Array) -> Array:
    """S ``[rank, rank]``."""
    loaded = load(surrogate.operator, of_facies(surrogate.loading, facies))
    root = matmul(loaded, prior.correlation_factor).reshape(len(loaded), -1)
    return matmul(root, root.T) + jnp.eye(len(root))


def load(operator: np.ndarray | Array, loading: Array) -> Array:
    """X ``[rank, property, sample]``, written out so that XLA fuses it."""
    first, second, third = (operator[:, j, None, :] * loading[j][None] for j in range(3))
    return first + second + third
