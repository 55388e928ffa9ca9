"""Fields whose covariance is a product of one small matrix for each axis."""

import functools
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._errors import InputError
from jaxava.priors._correlations import GaussianCorrelation
from jaxava.priors._fields._field import NEGLIGIBLE, SpectralField
from jaxava.priors._fields._grid import Numbers
from jaxava.priors._fields._variogram import Variogram


class SeparableField(SpectralField):
    """``mean + X (√eigenvalues ∘ white) Yᵀ``, with the correlation's eigenvectors along each axis.

    It serves a Gaussian correlation whose lengths lie along the grid's axes, and any correlation
    on a line. The event is the grid. Arguments are those of `gaussian_field`.

    Attributes:
        bases: orthonormal columns ``[cell, mode]`` for each axis, the smoothest first.
    """

    pytree_data_fields = ("bases",)

    def __init__(
        self,
        shape: Numbers,
        variogram: Variogram,
        *,
        spacing: Numbers = 1.0,
        mean: Numbers = 0.0,
        share: float = 1.0,
    ) -> None:
        cells, steps, centre = self._take_arguments(shape, variogram, spacing, mean, share)
        if not is_separable(variogram, len(cells)):
            raise InputError(
                "only a Gaussian correlation with its lengths along the grid's axes is separable; "
                "use gaussian_field(), which chooses a form that fits"
            )
        strides = steps * np.linalg.norm(variogram._metric(len(cells)), axis=0)
        spectra, bases = zip(
            *(_modes(variogram, *axis) for axis in zip(cells, strides, strict=True)), strict=True
        )
        nugget = variogram.nugget
        variances = (1 - nugget) * functools.reduce(np.multiply.outer, spectra) + nugget
        if singular := variances.min() < NEGLIGIBLE:
            share = min(share, 1 - NEGLIGIBLE)
        kept = cells if share == 1 else _fewest_modes(variances, share)
        self.bases = tuple(
            basis[:, :count].copy() for basis, count in zip(bases, kept, strict=True)
        )
        self.eigenvalues = variogram.sill * variances[tuple(map(slice, kept))]
        full = kept == cells and not singular
        log_determinant = float(np.log(self.eigenvalues).sum()) if full else None
        super().__init__(cells, kept, centre, log_determinant)

    def _synthesize(self, coefficients: Array, corner: tuple[int, ...]) -> Array:
        return _along_axes(self.bases, coefficients)

    def _analyze(self, deviation: Array) -> Array:
        return _along_axes([basis.T for basis in self.bases], deviation)

    @property
    def variance(self) -> Array:
        return _along_axes([basis**2 for basis in self.bases], jnp.asarray(self.eigenvalues))


def is_separable(variogram: Variogram, dimensions: int) -> bool:
    metric = variogram._metric(dimensions)
    form = metric.T @ metric
    size = np.sqrt(np.diag(form))
    aligned = np.allclose(form / np.outer(size, size), np.eye(dimensions), rtol=0, atol=1e-10)
    return dimensions == 1 or (aligned and isinstance(variogram.correlation, GaussianCorrelation))


def _modes(variogram: Variogram, count: int, stride: float) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues and vectors of one axis's correlation without its nugget, the largest first."""
    index = np.arange(count)
    row = variogram.correlation.shape(index * stride)
    values, vectors = np.linalg.eigh(row[np.abs(np.subtract.outer(index, index))])
    # Signs vary between linear-algebra libraries, and a seed should give the same field on all.
    signs = np.where(np.exp(-index / count) ** 9 @ vectors < 0, -1, 1)
    return np.maximum(values[::-1], 0), (vectors * signs)[:, ::-1]


def _fewest_modes(variances: np.ndarray, share: float) -> tuple[int, ...]:
    """The smallest box of leading modes that holds a share of the variance."""
    held, sizes = variances, np.ones((), int)
    for axis, count in enumerate(variances.shape):
        held = np.cumsum(held, axis)
        sizes = np.multiply.outer(sizes, np.arange(1, count + 1))
    best = np.argmin(np.where(held >= share * held.flat[-1], sizes, sizes.size + 1))
    return tuple(int(index) + 1 for index in np.unravel_index(best, variances.shape))


def _along_axes(matrices: Sequence[Any], array: Array) -> Array:
    """Multiply each axis by its matrix. Each product moves the first axis to the end."""
    for matrix in matrices:
        array = jnp.tensordot(array, matrix, (0, 1), precision="highest")
    return array
