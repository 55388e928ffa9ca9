"""Algebra on many small matrices at once.

But for `root_of`, the matrices' own axes come first. NumPy then works along the long ones, which is
ten times quicker than a call of LAPACK for each matrix.
"""

import numpy as np

# A variance that keeps a root well defined, and is far below that of any rock.
_JITTER = 1e-9


def root_of(covariances: np.ndarray) -> np.ndarray:
    """Lower Cholesky factors, of singular covariances too."""
    return np.linalg.cholesky(covariances + _JITTER * np.eye(covariances.shape[-1]))


def in_front(matrices: np.ndarray) -> np.ndarray:
    """``[row, column, state, 1, sample]`` from ``[sample, state, row, column]``.

    The axis of one is for traces.
    """
    return np.ascontiguousarray(matrices.transpose(2, 3, 1, 0)[:, :, :, None], float)


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("ij...,jk...->ik...", left, right))


def applied(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("ij...,j...->i...", matrices, vectors))


def dot(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.asarray(np.einsum("i...,i...->...", left, right))


def inverse(matrices: np.ndarray) -> np.ndarray:
    """By Gauss and Jordan without pivoting, which suits triangular and positive definite ones."""
    work = matrices.copy()
    for row in range(len(work)):
        column = work[:, row].copy()
        work[:, row] = 0
        work[row, row] = 1
        scaled = work[row] / column[row]
        work -= column[:, None] * scaled
        work[row] = scaled
    return work


def damping(precisions: np.ndarray, covariances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``K = (I + Λ Σ)⁻¹`` and its log determinant, for 3 × 3 matrices.

    A prior N(0, Σ) times ``exp(gᵀx − xᵀΛx / 2)`` has the mean Σ K g and the covariance Σ K, and
    its integral is ``exp(gᵀ Σ K g / 2) √det K``.
    """
    m = product(precisions, covariances)
    m[range(3), range(3)] += 1
    turns = (1, 2), (2, 0), (0, 1)
    adjugate = np.array(
        [[m[i, k] * m[j, n] - m[i, n] * m[j, k] for i, j in turns] for k, n in turns]
    )
    determinant = np.maximum((m[0] * adjugate[:, 0]).sum(axis=0), 1e-3)
    return adjugate / determinant, -np.log(determinant)
