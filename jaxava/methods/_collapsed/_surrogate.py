"""A linear Gaussian stand-in for the interval posterior, which guides every move.

For facies f and latent field u, whose rows are N(0, C), the surrogate says

    log elastic = mean[f] + loading[f] u        y = B (log elastic) + ε,  ε ~ N(0, I)

with y the informative directions of the noise-whitened data. Writing X = B loading[f] and
r = y − B mean[f], the facies alone have the likelihood N(r; 0, S), S = X C Xᵀ + I. The surrogate
only proposes: the exact posterior accepts or rejects, so a poor one costs time, not correctness.
"""

import math
from functools import partial

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import cho_solve

from jaxava.models import IntervalPosterior
from jaxava.models._trace_prior import TracePrior, of_facies
from jaxava.priors._facies_prior import normal_points
from jaxava.samplers import Metric

matmul = partial(jnp.matmul, precision="highest")

# Directions that the data narrow by less than this, in prior standard deviations, are dropped.
_LEAST_SINGULAR_VALUE = 0.4
# Ranks are rounded up so that similar problems share a compilation.
_RANK_STEP = 4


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
    """The surrogate's Gaussian for the latent field given one facies sequence.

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
            loaded = load(surrogate.operator, self.loading)
            root = matmul(loaded, prior.correlation_factor).reshape(len(loaded), -1)
            covariance = matmul(root, root.T) + jnp.eye(len(root))
        self.covariance = covariance
        self.factor = jax.lax.linalg.cholesky(covariance, symmetrize_input=False)

    def elastic(self, latent: Array) -> Array:
        """The loading applied to a latent field."""
        return sum(self.loading[:, j] * latent[j][None] for j in range(len(latent)))  # type: ignore[return-value]

    def adjoint(self, elastic: Array) -> Array:
        """The transpose of `elastic`."""
        return sum(self.loading[j] * elastic[j][None] for j in range(3))  # type: ignore[return-value]

    def solve(self, data: Array) -> Array:
        """S⁻¹ applied to ``[..., rank]``."""
        return cho_solve((self.factor, True), data.T).T

    def spread(self, weights: Array) -> Array:
        """C Xᵀ applied to ``[rank]``."""
        return matmul(self.adjoint(self.surrogate.back_project(weights)), self.prior.correlation)

    def misfit(self, latent: Array) -> Array:
        """r − X u."""
        return self.surrogate.data - self.surrogate.observe(self.mean + self.elastic(latent))

    def draw_momentum(self, key: Array) -> Array:
        size, rank = math.prod(self.prior.shape), len(self.factor)
        white, noise = jnp.split(jax.random.normal(key, (size + rank,)), [size])
        from_prior = matmul(white.reshape(self.prior.shape), self.prior.whitening)
        return from_prior + self.adjoint(self.surrogate.back_project(noise))

    def velocity(self, momentum: Array) -> Array:
        free = matmul(momentum, self.prior.correlation)
        return free - self.spread(self.solve(self.surrogate.observe(self.elastic(free))))


def load(operator: np.ndarray | Array, loading: Array) -> Array:
    """X ``[rank, property, sample]``, written out so that XLA fuses it."""
    first, second, third = (operator[:, j, None, :] * loading[j][None] for j in range(3))
    return first + second + third


class SurrogateFitter:
    """Fits the surrogate on the host, in double precision, at a rank that is fixed once."""

    def __init__(self, posterior: IntervalPosterior) -> None:
        self._posterior = posterior
        points = normal_points(posterior.prior.shape[0], 512)
        *regression, shares = _regress(posterior, jnp.asarray(points))
        mean, self._loading = (np.asarray(x, float) for x in regression)
        self.centre = np.einsum("tk,kat->at", shares, mean)
        self._mean = mean - self.centre

        # One covariance for all facies, each sample's weighted by the prior's proportions there.
        pooled = np.einsum("tk,kapt,kbpt->tab", shares, self._loading, self._loading)
        roots = np.linalg.cholesky(pooled + 1e-12 * np.eye(3))
        root = np.einsum("tab,ts->atbs", roots, posterior.prior.correlation_factor)
        self._pooled_root = root.reshape(self.centre.size, -1)

        directions = np.eye(posterior.gather.size)
        jacobian = self._linearize(self.centre[None], directions)[0]
        left, singular, _ = np.linalg.svd(jacobian @ self._pooled_root, full_matrices=False)
        steps = -(-int((singular > _LEAST_SINGULAR_VALUE).sum()) // _RANK_STEP)
        self._directions = left[:, : max(steps, 1) * _RANK_STEP].T

    def fit(self, log_elastic: np.ndarray) -> Surrogate:
        """Linearised about these states ``[state, 3, sample]``, on average."""
        operator, data = self._linearize(log_elastic, self._directions)
        return Surrogate(operator.reshape(len(data), 3, -1), data, self._mean, self._loading)

    def pooled_curvature(self, surrogate: Surrogate) -> np.ndarray:
        """Bᵀ S⁻¹ B ``[3, sample, 3, sample]``, were all facies to share one covariance."""
        operator = surrogate.operator.reshape(len(surrogate.data), -1)
        root = operator @ self._pooled_root
        curvature = operator.T @ np.linalg.solve(root @ root.T + np.eye(len(root)), operator)
        return curvature.reshape(2 * self.centre.shape)

    def _linearize(
        self, states: np.ndarray, directions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Mean Jacobian of the whitened prediction along `directions`, and the data to match."""
        rows = directions.reshape(-1, *self._posterior.gather.shape)
        # Whole blocks of rows keep to one compilation for all states and ranks.
        padded = np.pad(rows, [(0, -len(rows) % _ROWS), (0, 0), (0, 0)])
        operator, residuals = np.zeros((len(padded), *self.centre.shape)), np.zeros(rows.shape[1:])
        for state in states:
            blocks = [
                _pull_back(self._posterior, state, block)
                for block in padded.reshape(-1, _ROWS, *rows.shape[1:])
            ]
            operator -= np.concatenate([block[1] for block in blocks], dtype=float) / len(states)
            residuals += np.asarray(blocks[0][0], float) / len(states)
        matrix = np.reshape(operator, (len(padded), -1))[: len(rows)]
        offset = (states.mean(axis=0) - self.centre).ravel()
        return matrix, directions @ np.ravel(residuals) + matrix @ offset


_ROWS = 32


@eqx.filter_jit
def _pull_back(posterior: IntervalPosterior, state: Array, rows: Array) -> tuple[Array, Array]:
    residuals, pull = jax.vjp(posterior.residuals, state)
    return residuals, jax.vmap(pull)(rows)[0]


@eqx.filter_jit
def _regress(posterior: IntervalPosterior, points: Array) -> tuple[Array, ...]:
    """The best linear map from u to log elastic for each facies and sample, and their shares."""
    prior = posterior.prior

    def one(facies: Array) -> tuple[Array, Array]:
        def at(point: Array) -> Array:
            latent = jnp.broadcast_to(point[:, None], prior.shape)
            return posterior.log_elastic(jnp.full(prior.shape[1], facies), latent)

        values = jax.vmap(at)(points.T)
        mean = values.mean(axis=0)
        slopes = jnp.einsum("iat,pi->apt", values - mean[None], points, precision="highest")
        return mean, slopes / len(values)

    return *jax.lax.map(one, jnp.arange(prior.facies_count)), prior.chain.probabilities()
