"""Metrics of Hamiltonian dynamics, and the Gaussian that serves as prior, proposal and metric."""

from abc import abstractmethod

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray

from jaxava._errors import InputError
from jaxava.samplers._linalg import solve_lower


class Metric(eqx.Module):
    """A constant mass matrix M, best near the posterior's precision.

    Momenta have the shape of the position.
    """

    @abstractmethod
    def draw_momentum(self, key: PRNGKeyArray) -> Array:
        """A draw from N(0, M)."""

    @abstractmethod
    def velocity(self, momentum: Array) -> Array:
        """M⁻¹ p."""

    def kinetic_energy(self, momentum: Array) -> Float[Array, ""]:
        """pᵀ M⁻¹ p / 2."""
        return 0.5 * jnp.sum(momentum * self.velocity(momentum))


class Gaussian(Metric):
    """N(mean, L Lᵀ). As a metric, its precision is the mass matrix.

    Args:
        mean: an array of any shape.
        scale: L. Standard deviations, as a number or in the shape of `mean`; or, if `mean` is a
            vector, the lower Cholesky factor of the covariance.
    """

    mean: Array
    scale: Array
    # Products with a stored L⁻¹ batch far better than triangular solves.
    _inverse: Array = eqx.field(repr=False)

    def __init__(self, mean: ArrayLike, scale: ArrayLike) -> None:
        if not isinstance(scale, jax.core.Tracer):
            _check_scale(np.asarray(scale), dense=np.ndim(mean) == 1 and np.ndim(scale) == 2)
        mean, scale = jnp.asarray(mean), jnp.asarray(scale)
        factor = mean.ndim == 1 and scale.shape == 2 * mean.shape
        if not factor and scale.shape not in ((), mean.shape):
            raise InputError(
                f"a Gaussian's mean has shape {mean.shape} and its scale {scale.shape}; give "
                "standard deviations in the mean's shape, or a vector and a Cholesky factor"
            )
        self.mean = mean.astype(jnp.result_type(mean, scale, 1.0))
        scale = scale.astype(self.mean.dtype)
        if factor:
            self.scale = scale
            self._inverse = solve_lower(scale, jnp.eye(len(scale), dtype=scale.dtype))
        else:
            self.scale = jnp.broadcast_to(scale, mean.shape)
            self._inverse = 1 / self.scale

    @property
    def dense(self) -> bool:
        """Whether `scale` is a Cholesky factor."""
        return self.scale.ndim > self.mean.ndim

    def colour(self, white: Array) -> Array:
        """L w: standard normal values to a deviation from the mean."""
        if self.dense:
            return jnp.matmul(self.scale, white, precision="highest")
        return self.scale * white

    def whiten(self, deviation: Array) -> Array:
        """L⁻¹ x, the inverse of `colour`."""
        if self.dense:
            return jnp.matmul(self._inverse, deviation, precision="highest")
        return self._inverse * deviation

    def whiten_gradient(self, gradient: Array) -> Array:
        """Lᵀ g: a gradient or a momentum in the coordinates that `whiten` gives."""
        if self.dense:
            return jnp.matmul(gradient, self.scale, precision="highest")
        return self.scale * gradient

    def colour_gradient(self, white: Array) -> Array:
        """L⁻ᵀ w, the inverse of `whiten_gradient`."""
        if self.dense:
            return jnp.matmul(white, self._inverse, precision="highest")
        return self._inverse * white

    def apply_precision(self, deviation: Array) -> Array:
        """(L Lᵀ)⁻¹ x, the inverse of `velocity`."""
        return self.colour_gradient(self.whiten(deviation))

    def draw_momentum(self, key: PRNGKeyArray) -> Array:
        return self.colour_gradient(jax.random.normal(key, self.mean.shape, self.mean.dtype))

    def velocity(self, momentum: Array) -> Array:
        return self.colour(self.whiten_gradient(momentum))


def _check_scale(scale: np.ndarray, *, dense: bool) -> None:
    if not np.isfinite(scale).all() or ((np.diag(scale) if dense else scale) <= 0).any():
        raise InputError("a Gaussian's scale is zero, negative or not finite; give positive values")
    if dense and np.triu(scale, 1).any():
        raise InputError(
            "a Gaussian's scale has values above its diagonal; give the lower Cholesky factor, "
            "numpy.linalg.cholesky(covariance)"
        )
