"""Noise on the grid of a gather: whitening it about missing samples, and drawing it."""

from collections.abc import Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.core import Tracer
from jax.scipy.linalg import solve_triangular
from jaxtyping import Float
from scipy import linalg

from jaxava.models._noise._level import UnknownLevel


class Whitener(eqx.Module):
    """Turns a gather's residuals into independent standard normals; missing ones become zero.

    Attributes:
        matrices: none, the inverses of the two `GatherNoise.factors`, or one for the flattened
            gather.
    """

    weights: Float[Array, "stack time"]
    matrices: tuple[Array, ...]
    log_normaliser: Float[Array, ""]
    level: UnknownLevel | None = None

    @property
    def observed(self) -> Array:
        return self.weights > 0

    def __call__(self, residuals: Float[Array, "stack time"]) -> Float[Array, "stack time"]:
        scaled = self.weights * residuals
        if len(self.matrices) == 2:
            return mixed(scaled, *self.matrices)
        if len(self.matrices) == 1:
            flat = jnp.matmul(self.matrices[0], scaled.ravel(), precision="highest")
            return flat.reshape(scaled.shape)
        return scaled

    def log_density(self, residuals: Float[Array, "stack time"]) -> Float[Array, ""]:
        """Of the residuals that were observed; those that are missing must not be NaN."""
        return self.log_density_of(self(residuals))

    def log_density_of(self, white: Float[Array, "stack time"]) -> Float[Array, ""]:
        """`log_density`, from residuals that are whitened already."""
        return self.log_normaliser - self.energy(white)

    def energy(self, white: Float[Array, "stack time"]) -> Float[Array, ""]:
        """The part of minus the log density that depends on the residuals."""
        if self.level is not None:
            return self.level.energy(white, self.observed)
        return jnp.dot(white.ravel(), white.ravel(), precision="highest") / 2


class GatherNoise(eqx.Module):
    """Noise on a grid: its levels, and Cholesky factors across stacks and along time, if any.

    The factor along time is ``[time, time]``, or ``[stack, time, time]`` where groups of stacks
    differ in colour. Stacks of different colours are independent.
    """

    std: np.ndarray
    factors: tuple[np.ndarray, np.ndarray] | None
    level: UnknownLevel | None = None

    @classmethod
    def joined(cls, groups: "Sequence[GatherNoise]", samples: int) -> "GatherNoise":
        """Of independent groups of stacks that have this many samples."""
        stds, levels = [group.std for group in groups], [group.level for group in groups]
        std, level = np.concatenate(stds), UnknownLevel.joined(levels, stds)
        if all(group.factors is None for group in groups):
            return cls(std, None, level)
        across, along = zip(*(group.factors_for(samples) for group in groups), strict=True)
        by_stack = np.repeat(along, list(map(len, stds)), axis=0)
        colours = along[0] if (by_stack == along[0]).all() else by_stack
        return cls(std, (linalg.block_diag(*across), colours), level)

    def factors_for(self, samples: int) -> tuple[np.ndarray, np.ndarray]:
        """The `factors`, which for white noise are identities."""
        return self.factors or (np.eye(len(self.std)), np.eye(samples))

    def whitener(self, observed: np.ndarray | Array) -> Whitener:
        """For gathers that have samples where `observed` is true."""
        std = jnp.asarray(self.std)[:, None]
        weights = observed / std
        log_scale = jnp.where(observed, jnp.log(2 * jnp.pi * std**2) / 2, 0).sum()
        if self.level is not None:
            log_scale -= self.level.log_normaliser(jnp.asarray(observed))
        if self.factors is None:
            return Whitener(weights, (), -log_scale, self.level)
        # What is known before tracing is factorised on the host, in double precision.
        traced = any(isinstance(x, Tracer) for x in (observed, *self.factors))
        xp, solve = (jnp, solve_triangular) if traced else (np, linalg.solve_triangular)
        factors: list[Any] = list(self.factors)
        if traced or not np.all(observed):
            # Gaps break the Kronecker form: the observed part of the covariance is factorised.
            with jax.default_matmul_precision("highest"):
                whole = _flattened(*(factor @ factor.mT for factor in factors))
            kept = xp.asarray(observed).ravel()
            factors = [xp.linalg.cholesky(xp.where(xp.outer(kept, kept), whole, xp.eye(kept.size)))]
        log_scale += sum(xp.log(f.diagonal(0, -2, -1)).mean() * observed.size for f in factors)

        def inverse(factor: Any) -> Any:
            if factor.ndim == 3:
                return xp.stack([inverse(one) for one in factor])
            return solve(factor, xp.eye(len(factor)), lower=True)

        inverses = tuple(jnp.asarray(inverse(factor)) for factor in factors)
        return Whitener(weights, inverses, -log_scale, self.level)

    def covariance(self, samples: int) -> np.ndarray:
        """Of a flattened gather whose stacks have this many samples."""
        across, along = (factor @ factor.mT for factor in self.factors_for(samples))
        return np.asarray(_flattened(across * np.outer(self.std, self.std), along))

    def draw(self, key: Array, shape: tuple[int, ...]) -> Array:
        """Noise of the shape ``[..., stack, time]``."""
        white = jax.random.normal(key, shape)
        if self.level is not None:
            white *= self.level.draw(jax.random.fold_in(key, 1), shape[:-2])[..., None]
        if self.factors is not None:
            white = mixed(white, *self.factors)
        return jnp.einsum("a,...at->...at", self.std, white, precision="highest")


def mixed(values: Any, across: Any, along: Any) -> Array:
    """Gathers ``[..., stack, time]`` times the two `GatherNoise.factors`, or their inverses."""
    subscripts = "ab,...bs,ts->...at" if along.ndim == 2 else "ab,...bs,bts->...at"
    return jnp.einsum(subscripts, across, values, along, precision="highest")


def _flattened(across: Any, along: Any) -> Any:
    """The Kronecker product, in which each stack may have its own matrix `along` time."""
    size = len(across) * along.shape[-1]
    by_stack = along.reshape(-1, along.shape[-1], 1, along.shape[-1])
    return (across[:, None, :, None] * by_stack).reshape(size, size)
