"""A noise level that is not known, integrated out of the likelihood."""

from collections.abc import Sequence

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln
from scipy import linalg, optimize, special


class UnknownLevel(eqx.Module):
    """Factors s on the stated levels, with ``1 / s² ~ Gamma(shape, rate)``.

    With Q the sum of squares of the n whitened residuals that share a factor, the likelihood is
    Student's, ``(1 + Q / 2 rate)^−(shape + n / 2)``. So a sampler has no further coordinate,
    and s is drawn afterwards from ``1 / s² | Q ~ Gamma(shape + n / 2, rate + Q / 2)``.

    Attributes:
        range: the P90 of s, and the inverse of its P10; for all stacks, or for each.
        groups: ``[factor, stack]``, 1 where a stack takes a factor.
        shape, rate: for all factors, or for each.
        known: ``[stack]``, 1 where a stack takes no factor, if there is such a stack.
    """

    std: np.ndarray
    range: np.ndarray
    groups: np.ndarray
    shape: np.ndarray
    rate: np.ndarray
    known: np.ndarray | None = None

    @classmethod
    def of(cls, std: np.ndarray, uncertainty: float, shared: bool) -> "UnknownLevel":
        """With one factor that is `shared` by all stacks, or one for each."""

        def deciles(log_shape: float) -> np.ndarray:
            return special.gammaincinv(np.exp(log_shape), [0.1, 0.9])

        width = 4 * np.log(uncertainty)
        log_shape = optimize.brentq(lambda x: np.ptp(np.log(deciles(x))) - width, -3, 12)
        shape, rate = np.asarray(np.exp(log_shape)), np.asarray(np.sqrt(deciles(log_shape).prod()))
        groups = np.ones((1, len(std))) if shared else np.eye(len(std))
        return cls(std, np.asarray(uncertainty, float), groups, shape, rate)

    @classmethod
    def joined(
        cls, levels: "Sequence[UnknownLevel | None]", stds: Sequence[np.ndarray]
    ) -> "UnknownLevel | None":
        """Of independent groups of stacks. None stands for a level that is known."""
        if all(level is None for level in levels):
            return None
        parts = [
            level or cls(std, np.ones(()), np.zeros((0, len(std))), np.ones(()), np.ones(()))
            for level, std in zip(levels, stds, strict=True)
        ]
        groups = linalg.block_diag(*(part.groups for part in parts))
        factors, stacks = np.transpose([part.groups.shape for part in parts])
        known = 1 - groups.sum(axis=0)
        return cls(
            std=np.concatenate(stds),
            range=np.repeat([part.range for part in parts], stacks),
            groups=groups,
            shape=np.repeat([part.shape for part in parts], factors),
            rate=np.repeat([part.rate for part in parts], factors),
            known=known if known.any() else None,
        )

    def energy(self, white: Array, observed: Array) -> Array:
        """What takes the place of Q / 2."""
        shape = self.shape + self._halves(observed)
        energy = (shape * jnp.log1p(self._halves(white**2) / self.rate)).sum()
        return energy if self.known is None else energy + (self.known[:, None] * white**2).sum() / 2

    def log_normaliser(self, observed: Array) -> Array:
        """What is added to the Gaussian's."""
        half = self._halves(observed)
        return (gammaln(self.shape + half) - gammaln(self.shape) - half * jnp.log(self.rate)).sum()

    def draw(self, key: Array, batch: tuple[int, ...]) -> Array:
        """Factors ``[*batch, stack]`` from the prior."""
        size = (*batch, len(self.groups))
        return self._factors(
            jax.random.gamma(key, self.shape, size) / jnp.broadcast_to(self.rate, size)
        )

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
        factors = jnp.matmul(precision**-0.5, self.groups, precision="highest")
        return (
            factors if self.known is None else factors + jnp.broadcast_to(self.known, factors.shape)
        )
