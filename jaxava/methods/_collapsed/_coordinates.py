"""The coordinates in which the posterior is closest to Gaussian.

With non-Gaussian marginals, the prior is Gaussian in the normal scores z while the data are nearly
linear in the properties Q(z). The sampler works between the two, on the standardised blend
``(1 − λ) z + λ Q(z) / σ``, decorrelated in each facies. Strong data call for λ near 1, and a smooth
correlation, which punishes any distortion of its field, for λ near 0. The posterior is the same for
any λ.
"""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.interpolate import make_interp_spline

from jaxava.models._interval import IntervalPosterior
from jaxava.priors import FaciesPrior, Marginals
from jaxava.priors._facies_prior import mix, normal_points


class Coordinates(eqx.Module):
    """A smooth bijection, sample by sample, from the working field v to the latent field u."""

    curves: Marginals
    mixing: np.ndarray
    score_factors: np.ndarray
    _unmixing: np.ndarray
    _score_inverses: np.ndarray
    _log_scales: np.ndarray

    def __init__(self, prior: FaciesPrior, blend: np.ndarray) -> None:
        """`blend` is λ, by facies and property."""
        knots, quantiles = prior.marginals.normal_scores, prior.marginals.quantiles
        self.score_factors = np.linalg.cholesky(prior.score_correlation)
        scores = self.score_factors @ normal_points(len(prior.properties), 4096)
        blended, grid = np.empty_like(scores), np.linspace(-6, 6, 129)
        table = np.empty((*blend.shape, len(grid)))
        for row in np.ndindex(blend.shape):
            values = make_interp_spline(knots, quantiles[row], k=1)(scores[row])
            curve = (1 - blend[row]) * knots + blend[row] * quantiles[row] / values.std()
            blended[row] = make_interp_spline(knots, curve, k=1)(scores[row])
            curve = (curve - blended[row].mean()) / blended[row].std()
            table[row] = make_interp_spline(curve, knots, k=1)(grid)
        self.curves = Marginals(grid, table)
        self.mixing = np.linalg.cholesky([np.corrcoef(rows) for rows in blended])
        self._unmixing, self._score_inverses = np.linalg.inv([self.mixing, self.score_factors])
        self._log_scales = np.linalg.slogdet(self._score_inverses @ self.mixing)[1]

    def to_latent(self, facies: Array, field: Array) -> tuple[Array, Array]:
        """u, and the log determinant of the Jacobian at each sample."""
        scores, slopes = self.curves._values_and_slopes(facies, mix(self.mixing, facies, field))
        log_jacobian = sum(jnp.log(slopes), jnp.asarray(self._log_scales)[facies])
        return mix(self._score_inverses, facies, scores), log_jacobian

    def from_latent(self, facies: Array, latent: Array) -> Array:
        blended = self.curves.scores(facies, mix(self.score_factors, facies, latent))[0]
        return mix(self._unmixing, facies, blended)


class WorkingPosterior(eqx.Module):
    """The posterior of the facies and the working field. Gaussian marginals need no coordinates."""

    posterior: IntervalPosterior
    coordinates: Coordinates | None

    def to_latent(self, facies: Array, field: Array) -> Array:
        return field if self.coordinates is None else self.coordinates.to_latent(facies, field)[0]

    def from_latent(self, facies: Array, latent: Array) -> Array:
        return latent if self.coordinates is None else self.coordinates.from_latent(facies, latent)

    def log_elastic(self, facies: Array, field: Array) -> Array:
        return self.posterior.log_elastic(facies, self.to_latent(facies, field))

    def log_density(self, facies: Array, field: Array) -> Array:
        """Of the field given the facies, times the likelihood, up to one constant."""
        latent, log_jacobian = field, jnp.zeros(len(facies))
        if self.coordinates is not None:
            latent, log_jacobian = self.coordinates.to_latent(facies, field)
        residuals = self.posterior.residuals(self.posterior.log_elastic(facies, latent))
        return (
            total(log_jacobian)
            - self.posterior.whitener.energy(residuals)
            - self.square(latent) / 2
        )

    def square(self, field: Array) -> Array:
        """The sum over rows of vᵀ C⁻¹ v."""
        return total(self.posterior.prior.whiten(field) ** 2)


def total(values: Array) -> Array:
    """A sum, as a product: XLA's CPU code for a reduction is slow after elementwise work."""
    return jnp.dot(values.ravel(), jnp.ones(values.size), precision="highest")
