"""Gaussian noise that is correlated among a cell's attributes, any of which may be missing."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.core import Tracer
from jaxtyping import Float

from jaxava._checks import check_instance
from jaxava._errors import InputError
from jaxava.models._noise._gaussian import Noise

# Up to this many attributes a product is written out, so that XLA fuses it.
_FEW = 4


class CellWhitener(eqx.Module):
    """Turns misfits into independent standard normals; missing ones become zero.

    Attributes:
        weights: one over the standard deviation, and zero where the datum is missing.
        matrix: decorrelates; ``[attribute, attribute, row, column]``, where the last two axes have
            length one unless some cell has only some of its attributes. None without correlation.
        log_normaliser: of each cell's density.
    """

    weights: Float[Array, "attribute row column"]
    matrix: Array | None
    log_normaliser: Float[Array, "row column"]

    def __call__(self, misfit: Array) -> Array:
        if len(misfit) > _FEW:
            matrix, scaled = self.matrix, self.weights * misfit
            if matrix is None:
                return scaled
            if matrix.shape[2:] == (1, 1):
                return jnp.einsum("ab,brc->arc", matrix[:, :, 0, 0], scaled, precision="highest")
            return (matrix * scaled[None]).sum(axis=1)
        maps = [weight * one for weight, one in zip(self.weights, jnp.unstack(misfit), strict=True)]
        if self.matrix is not None:
            maps = [
                sum((row[j] * maps[j] for j in range(i)), row[i] * maps[i])
                for i, row in enumerate(self.matrix)
            ]
        return jnp.stack(maps)

    def log_density(self, misfit: Array) -> Array:
        """Of the whole map; misfits that are missing must not be NaN."""
        white = self(misfit).ravel()
        return self.log_normaliser.sum() - jnp.dot(white, white, precision="highest") / 2


class CellNoise(eqx.Module):
    """The noise's level for each attribute, and the Cholesky factor of its correlation, if any."""

    std: np.ndarray
    factor: np.ndarray | None

    def __init__(self, noise: Noise, attributes: int) -> None:
        check_instance("noise", noise, Noise, "Noise(0.01)")
        if noise.time_correlation is not None:
            raise InputError("a map has no time axis; leave out the noise's time_correlation")
        if noise.uncertainty is not None:
            raise InputError("a map's noise level is not inferred; leave out its uncertainty")
        if noise.std.size not in (1, attributes):
            raise InputError(f"{noise.std.size} noise levels for {attributes} attributes")
        one_cell = noise._on_grid(attributes, np.zeros(1))
        self.std = one_cell.std
        self.factor = None if one_cell.factors is None else one_cell.factors[0]

    @property
    def covariance(self) -> np.ndarray:
        """Among a cell's attributes."""
        factor = np.eye(len(self.std)) if self.factor is None else self.factor
        return np.asarray(factor @ factor.T * np.outer(self.std, self.std))

    def whitener(self, observed: np.ndarray | Array) -> CellWhitener:
        """For maps that have data where `observed` is true."""
        # What is known before tracing is factorised on the host, in double precision.
        traced = any(isinstance(x, Tracer) for x in (observed, self.std, self.factor))
        xp: Any = jnp if traced else np
        observed, std = xp.asarray(observed), xp.asarray(self.std)[:, None, None]
        log_scales, matrix = xp.log(2 * np.pi * std**2) / 2, None
        if self.factor is not None:
            kept = xp.moveaxis(observed, 0, -1)
            if not traced and (kept == kept[..., :1]).all():
                kept = np.ones_like(kept[:1, :1])
            with jax.default_matmul_precision("highest"):
                whole = (self.factor @ self.factor.T)[None, None]
            pairs = kept[..., :, None] & kept[..., None, :]
            factors = xp.linalg.cholesky(xp.where(pairs, whole, xp.eye(len(std))[None, None]))
            log_scales = log_scales + xp.log(factors.diagonal(0, 2, 3)).transpose(2, 0, 1)
            matrix = jnp.asarray(xp.linalg.inv(factors).transpose(2, 3, 0, 1))
        log_normaliser = -xp.where(observed, log_scales, 0).sum(axis=0)
        return CellWhitener(jnp.asarray(observed / std), matrix, jnp.asarray(log_normaliser))

    def draw(self, key: Array, shape: tuple[int, ...]) -> Array:
        """Noise of the shape ``[..., attribute, row, column]``."""
        white = jax.random.normal(key, shape)
        factor = jnp.eye(len(self.std)) if self.factor is None else self.factor
        return jnp.einsum("a,ab,...brc->...arc", self.std, factor, white, precision="highest")
