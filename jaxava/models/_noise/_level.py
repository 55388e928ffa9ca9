"""A noise level that is not known, integrated out of the likelihood."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln
from scipy import optimize, special


class UnknownLevel(eqx.Module):
    """Factors s on the stated levels, with ``1 / s² ~ Gamma(shape, rate)``.

    With Q the sum of squares of the n whitened residuals that share a factor, the likelihood is
    Student's, ``(1 + Q / 2 rate)^−(shape + n / 2)``. So a sampler has no further coordinate,
    and s is drawn afterwards from ``1 / s² | Q ~ Gamma(shape + n / 2, rate + Q / 2)``.

    Attributes:
        range: the P90 of s, and the inverse of its P10.
        groups: ``[factor, stack]``, 1 where a stack takes a factor.
    """

    std: np.ndarray
    range: np.ndarray
    groups: np.ndarray
    shape: np.ndarray
    rate: np.ndarray

    def __init__(self, std: np.ndarray, uncertainty: float, *, shared: bool) -> None:
        def deciles(log_shape: float) -> np.ndarray:
            return special.gammaincinv(np.exp(log_shape), [0.1, 0.9])

        width = 4 * np.log(uncertainty)
        log_shape = optimize.brentq(lambda x: np.ptp(np.log(deciles(x))) - width, -3, 12)
        self.shape = np.asarray(np.exp(log_shape))
        self.rate = np.asarray(np.sqrt(deciles(log_shape).prod()))
        self.std, self.range = std, np.asarray(uncertainty, float)
        self.groups = np.ones((1, len(std))) if shared else np.eye(len(std))

    def energy(self, white: Array, observed: Array) -> Array:
        """What takes the place of Q / 2."""
        shape = self.shape + self._halves(observed)
        return (shape * jnp.log1p(self._halves(white**2) / self.rate)).sum()

    def log_normaliser(self, observed: Array) -> Array:
        """What is added to the Gaussian's."""
        half = self._halves(observed)
        return (gammaln(self.shape + half) - gammaln(self.shape) - half * jnp.log(self.rate)).sum()

    def draw(self, key: Array, batch: tuple[int, ...]) -> Array:
        """Factors ``[*batch, stack]`` from the prior."""
        precision = jax.random.gamma(key, self.shape, (*batch, len(self.groups))) / self.rate
        return self._factors(precision)

    def typical_given(self, white: Array, observed: Array) -> Array:
        """The factors ``[stack]`` at the mean of 1 / s², given whitened residuals."""
        shape, rate = self.shape + self._halves(observed), self.rate + self._halves(white**2)
        return self._factors(shape / rate)

    def draw_given(self, key: Array, white: Array, observed: Array) -> Array:
        """A draw of the factors ``[stack]``, given whitened residuals."""
        shape, rate = self.shape + self._halves(observed), self.rate + self._halves(white**2)
        return self._factors(jax.random.gamma(key, shape) / rate)

    def _halves(self, values: Array) -> Array:
        by_time = jnp.matmul(self.groups, values.astype(float), precision="highest")
        return jnp.matmul(by_time, jnp.full(values.shape[1], 0.5), precision="highest")

    def _factors(self, precision: Array) -> Array:
        return jnp.matmul(precision**-0.5, self.groups, precision="highest")
