"""Fitting the surrogate and the working coordinates to a posterior."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.methods._collapsed._coordinates import Coordinates, WorkingPosterior
from jaxava.methods._collapsed._surrogate import Surrogate
from jaxava.models._interval import IntervalPosterior
from jaxava.priors._facies_prior import normal_points

# Directions whose signal is less than this, in standard deviations of the noise, are dropped.
_LEAST_SINGULAR_VALUE = 0.4
# Ranks are rounded up so that similar problems share a compilation.
_RANK_STEP = 4
_ROWS = 32


class SurrogateFitter:
    """Fits the surrogate on the host, in double precision, at a rank that is fixed once."""

    def __init__(self, posterior: IntervalPosterior) -> None:
        self._posterior = posterior
        prior = posterior.prior.facies_prior
        gaussian = prior.marginals.normal_scores.size == 2
        blend = np.zeros(prior.marginals.quantiles.shape[:2])
        self._regress(None if gaussian else Coordinates(prior, blend))

        # An unknown noise level is at first taken to be low, so that the rank will be enough.
        level = posterior.whitener.level
        self._precision = np.ones(len(posterior.gather)) * (1 if level is None else level.range)
        jacobian = self._linearize(self.centre[None], np.eye(posterior.gather.size))[0]
        left, singular, _ = np.linalg.svd(jacobian @ self._pooled_root, full_matrices=False)
        steps = -(-int((singular > _LEAST_SINGULAR_VALUE).sum()) // _RANK_STEP)
        self._directions = left[:, : max(steps, 1) * _RANK_STEP].T
        if not gaussian:
            self._regress(Coordinates(prior, self._best_blend(jacobian)))

    def _regress(self, coordinates: Coordinates | None) -> None:
        self.target = WorkingPosterior(self._posterior, coordinates)
        prior = self._posterior.prior
        points = jnp.asarray(normal_points(prior.shape[0], 512))
        mean, self._loading, shares = (np.asarray(x, float) for x in _regress(self.target, points))
        self.centre = np.einsum("tk,kat->at", shares, mean)
        self._mean = mean - self.centre

        # One covariance for all facies, each sample's weighted by the prior's proportions there.
        pooled = np.einsum("tk,kapt,kbpt->tab", shares, self._loading, self._loading)
        roots = np.linalg.cholesky(pooled + 1e-12 * np.eye(3))
        root = np.einsum("tab,ts->atbs", roots, prior.correlation_factor)
        self._pooled_root = root.reshape(self.centre.size, -1)

    def _best_blend(self, jacobian: np.ndarray) -> np.ndarray:
        """The λ that costs least, given a regression at λ = 0.

        A marginal's departure from a straight line has about the correlation C∘C. A share λ of it
        distorts the prior and the rest the likelihood, each at a cost quadratic in its share.
        """
        prior = self._posterior.prior
        rough = prior.correlation**2
        inverses = np.linalg.inv(np.linalg.cholesky(prior.facies_prior.score_correlation))
        in_prior = (inverses**2).sum(axis=1) * np.sum(prior.whitening * (prior.whitening @ rough))
        slopes = np.einsum("kapt,kpj->kjat", self._loading, inverses)
        flat = slopes.reshape(*in_prior.shape, -1)
        in_data = ((flat @ (jacobian.T @ jacobian * np.tile(rough, (3, 3)))) * flat).sum(axis=-1)
        return in_data / (in_data + in_prior)

    def fit(self, log_elastic: np.ndarray) -> Surrogate:
        """Linearised about these states ``[state, 3, sample]``, on average."""
        if self._posterior.whitener.level is not None:
            factors = [_noise_factors(self._posterior, state) for state in log_elastic]
            self._precision = 1 / np.median(factors, axis=0)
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
        rows = directions.reshape(-1, *self._posterior.gather.shape) * self._precision[:, None]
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
        return matrix, np.tensordot(rows, residuals, 2) + matrix @ offset


@eqx.filter_jit
def _pull_back(posterior: IntervalPosterior, state: Array, rows: Array) -> tuple[Array, Array]:
    residuals, pull = jax.vjp(posterior.residuals, state)
    return residuals, jax.vmap(pull)(rows)[0]


@eqx.filter_jit
def _noise_factors(posterior: IntervalPosterior, state: Array) -> Array:
    whitener = posterior.whitener
    assert whitener.level is not None
    return whitener.level.typical_given(posterior.residuals(state), whitener.weights > 0)


@eqx.filter_jit
def _regress(target: WorkingPosterior, points: Array) -> tuple[Array, ...]:
    """The best linear map from v to log elastic for each facies and sample, and their shares."""
    prior = target.posterior.prior

    def one(facies: Array) -> tuple[Array, Array]:
        def at(point: Array) -> Array:
            field = jnp.broadcast_to(point[:, None], prior.shape)
            return target.log_elastic(jnp.full(prior.shape[1], facies), field)

        values = jax.vmap(at)(points.T)
        mean = values.mean(axis=0)
        slopes = jnp.einsum("iat,pi->apt", values - mean[None], points, precision="highest")
        return mean, slopes / len(values)

    return *jax.lax.map(one, jnp.arange(prior.facies_count)), prior.chain.probabilities()
