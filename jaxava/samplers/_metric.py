"""Metrics of Hamiltonian dynamics, and the Gaussian that serves as prior, proposal and metric."""

from abc import abstractmethod

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray

from jaxava._errors import InputError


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

    def __init__(self, mean: ArrayLike, scale: ArrayLike) -> None:
        mean, scale = jnp.asarray(mean), jnp.asarray(scale)
        factor = mean.ndim == 1 and scale.shape == 2 * mean.shape
        if not factor and scale.shape not in ((), mean.shape):
            raise InputError(
                f"a Gaussian's mean has shape {mean.shape} and its scale {scale.shape}; give "
                "standard deviations in the mean's shape, or a vector and a Cholesky factor"
            )
        self.mean = mean.astype(jnp.result_type(mean, scale, 1.0))
        self.scale = (scale if factor else jnp.broadcast_to(scale, mean.shape)).astype(
            self.mean.dtype
        )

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
            return solve_triangular(self.scale, deviation, lower=True)
        return deviation / self.scale

    def whiten_gradient(self, gradient: Array) -> Array:
        """Lᵀ g: a gradient or a momentum in the coordinates that `whiten` gives."""
        if self.dense:
            return jnp.matmul(gradient, self.scale, precision="highest")
        return self.scale * gradient

    def colour_gradient(self, white: Array) -> Array:
        """L⁻ᵀ w, the inverse of `whiten_gradient`."""
        if self.dense:
            return solve_triangular(self.scale, white, lower=True, trans="T")
        return white / self.scale

    def apply_precision(self, deviation: Array) -> Array:
        """(L Lᵀ)⁻¹ x, the inverse of `velocity`."""
        return self.colour_gradient(self.whiten(deviation))

    def draw_momentum(self, key: PRNGKeyArray) -> Array:
        return self.colour_gradient(jax.random.normal(key, self.mean.shape, self.mean.dtype))

    def velocity(self, momentum: Array) -> Array:
        return self.colour(self.whiten_gradient(momentum))
