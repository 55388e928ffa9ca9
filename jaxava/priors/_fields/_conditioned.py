"""A Gaussian field given observations of some of its cells."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._errors import InputError
from jaxava.priors._fields._field import GaussianField
from jaxava.priors._fields._grid import Numbers, checked_cells, observed, warn_if_implausible

# Up to this many numbers the observed directions are stored. Beyond, each use costs two more
# transforms of the field and no memory.
_STORED = 2**23
# Combinations of observations with less than this share of the largest variance are left out.
_RANK = 1e-9


class ConditionedField(GaussianField):
    """The prior's field at the standard normals ``z + V (offset − shrink ∘ Vᵀ z)``.

    The orthonormal columns of V = Aᵀ T span the directions that the observations see, A being the
    map from the prior's standard normals to the observed cells.
    """

    pytree_data_fields = ("_prior", "_cells", "_mixing", "_directions", "_shrink")

    def __init__(
        self, prior: GaussianField, cells: np.ndarray, values: np.ndarray, noise: np.ndarray
    ) -> None:
        self._prior, self._cells = prior, cells
        stored = len(cells) * math.prod(prior.white_shape) <= _STORED
        with jax.enable_x64(True):
            rows, columns = [], []
            for unit in np.eye(len(cells)):
                row, column = _probe(prior, cells, unit)
                columns.append(np.asarray(column))
                rows += [np.asarray(row).ravel()] * stored
            residual = values - np.asarray(prior._mean)[tuple(cells.T)]
            self._mixing, offset, kept = _update(np.array(columns), residual, noise)
            shift = _probe(prior, cells, self._mixing @ offset)[0]
            mean = prior._mean + np.asarray(_spread(prior, shift))
        self._directions = self._mixing.T @ np.array(rows) if stored else None
        self._shrink = 1 - kept
        log_determinant = None
        if prior.has_density and noise.min() > 0 and kept.min(initial=1) > 1e-6:
            log_determinant = float(prior._log_determinant + 2 * np.log(kept).sum())
        super().__init__(prior.grid_shape, prior.white_shape, mean, log_determinant)

    def _along(self, amounts: Any) -> Array:
        """V times a vector."""
        if self._directions is None:
            return _pull_back(self._prior, self._cells, _dot(self._mixing, amounts))
        return _dot(amounts, self._directions).reshape(self.white_shape)

    def _rescaled(self, white: Array, shrink: Any) -> Array:
        if self._directions is None:
            seen = _dot(self._prior._spread_on_grid(white)[tuple(self._cells.T)], self._mixing)
        else:
            seen = _dot(self._directions, white.ravel())
        return white - self._along(shrink * seen)

    def _spread(self, white: Array) -> Array:
        return self._prior._spread(self._rescaled(white, self._shrink))

    def _spread_on_grid(self, white: Array) -> Array:
        return self._prior._spread_on_grid(self._rescaled(white, self._shrink))

    def _gather(self, deviation: Array) -> Array:
        return self._rescaled(self._prior._gather(deviation), self._shrink / (self._shrink - 1))

    @property
    def variance(self) -> Array:
        def less(variance: Array, amounts: Array) -> tuple[Array, None]:
            return variance - self._prior._spread(self._along(amounts)) ** 2, None

        lost = jnp.diag(jnp.sqrt(self._shrink * (2 - self._shrink)))
        return jnp.maximum(jax.lax.scan(less, jnp.asarray(self._prior.variance), lost)[0], 0)


def condition(
    prior: GaussianField, cells: Numbers, values: Numbers, noise_std: Numbers
) -> GaussianField:
    places, value, noise = observed(checked_cells(cells, prior.grid_shape), values, noise_std)
    return ConditionedField(prior, places, value, noise) if len(places) else prior


def covariance_between(field: GaussianField, cells: np.ndarray) -> np.ndarray:
    """The covariance of every pair of some cells, in double precision."""
    with jax.enable_x64(True):
        return np.array([_probe(field, cells, unit)[1] for unit in np.eye(len(cells))])


def _update(
    covariance: np.ndarray, residual: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """T, and the conditional mean and standard deviation along each column of V.

    It works on square roots, so exact and noisy observations mix, however close they stand.
    """
    values, vectors = np.linalg.eigh(covariance)
    seen = values > _RANK * max(values[-1], 0)
    vectors, roots = vectors[:, seen], np.sqrt(values[seen])
    # The residual is this matrix times standard normals: the field's first, then the noise's.
    left, singular, right = np.linalg.svd(np.hstack([vectors * roots, np.diag(noise)]), False)
    rank = singular > 1e-7 * roots.max(initial=0)
    scores = residual @ left[:, rank] / singular[rank]
    missed = np.abs(residual - left[:, rank] @ (scores * singular[rank]))
    if missed.max() > 1e-3 * roots.max(initial=0):
        raise InputError(
            f"the field cannot pass through all the exact values: it misses one by "
            f"{missed.max():.3g}. They differ within one cell, or are too close together for so "
            "smooth a field; give a noise_std, or a variogram with a nugget and share=1"
        )
    warn_if_implausible(scores)
    field_part = right[rank, : len(roots)]
    explained, turn = np.linalg.eigh(field_part.T @ field_part)
    kept = np.sqrt(np.clip(1 - explained, 0, 1))
    return vectors / roots @ turn, scores @ field_part @ turn, kept


def _pull_back(field: GaussianField, cells: Any, weights: Any) -> Array:
    """Aᵀ times a weight for each cell."""
    like = jnp.zeros(field.white_shape)
    transposed = jax.vjp(lambda white: field._spread_on_grid(white)[tuple(cells.T)], like)[1]
    return jnp.asarray(transposed(jnp.asarray(weights, like.dtype))[0])


@jax.jit
def _probe(field: GaussianField, cells: Any, weights: Any) -> tuple[Array, Array]:
    """Aᵀ w and A Aᵀ w."""
    white = _pull_back(field, cells, weights)
    return white, field._spread_on_grid(white)[tuple(cells.T)]


@jax.jit
def _spread(field: GaussianField, white: Array) -> Array:
    return field._spread(white)


def _dot(first: Any, second: Any) -> Array:
    return jnp.matmul(first, second, precision="highest")
