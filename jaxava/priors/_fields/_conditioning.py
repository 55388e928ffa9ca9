"""The algebra of observing some cells of a Gaussian field.

A is the map from the field's standard normals to those cells, and the orthonormal columns of
V = Aᵀ T span the directions that the observations see.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._errors import InputError
from jaxava.priors._fields._grid import warn_if_implausible

# Combinations of observations with less than this share of the largest variance are left out.
_RANK = 1e-9


def update(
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


def pull_back(field: Any, cells: Any, weights: Any) -> Array:
    """Aᵀ times a weight for each cell."""
    like = jnp.zeros(field.white_shape)
    transposed = jax.vjp(lambda white: field._spread_on_grid(white)[tuple(cells.T)], like)[1]
    return jnp.asarray(transposed(jnp.asarray(weights, like.dtype))[0])


@jax.jit
def probe(field: Any, cells: Any, weights: Any) -> tuple[Array, Array]:
    """Aᵀ w and A Aᵀ w."""
    white = pull_back(field, cells, weights)
    return white, field._spread_on_grid(white)[tuple(cells.T)]
