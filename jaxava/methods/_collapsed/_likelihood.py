"""The likelihood as a function of a few interfaces, at a cost that hardly grows with the trace.

The whitened data are linear in the reflection coefficients, and those of one window reach only a
small subspace of them. Within it the residuals are computed anew; outside it they stand still.
"""

import equinox as eqx
import numpy as np
from jax import Array

from jaxava.methods._collapsed._products import matmul
from jaxava.models._interval import IntervalPosterior
from jaxava.physics import Convolution

# Sizes are rounded up so that similar problems share a compilation.
_SIZE_STEP = 16


class Subspace(eqx.Module):
    """The part of the whitened data that a window's interfaces reach.

    Attributes:
        seismic: from the window's properties to ``[stack, direction]``, whitened along time.
        mixing: the rest of the whitening; across stacks, or of the flattened gather.
        basis: orthonormal, along time or for the flattened gather. None stands for all the data.
    """

    seismic: Convolution
    mixing: np.ndarray | None
    basis: np.ndarray | None

    def convolve(self, coefficients: Array) -> Array:
        traces = self.seismic.convolve(coefficients)
        if self.mixing is None:
            return traces
        return matmul(self.mixing, traces.reshape(len(self.mixing), -1)).reshape(traces.shape)

    def project(self, white: Array) -> Array:
        return _times(white, self.basis)

    def lift(self, part: Array) -> Array:
        """The transpose of `project`."""
        return _times(part, None if self.basis is None else self.basis.T)

    def matrix(self) -> np.ndarray:
        """Of `convolve` against real coefficients: ``[stack, direction, stack, interface]``."""
        stacks, interfaces = len(self.seismic.scale), len(self.seismic.model_times) - 1
        rows = self.seismic.scale[:, None, None] * self.seismic._responses[:, :interfaces]
        matrix = np.einsum("ab,bid->adbi", np.eye(stacks), rows)
        if self.mixing is None:
            return matrix
        return (self.mixing @ matrix.reshape(len(self.mixing), -1)).reshape(matrix.shape)


def _times(values: Array, matrix: np.ndarray | None) -> Array:
    if matrix is None:
        return values
    return matmul(values.reshape(-1, len(matrix)), matrix).reshape(len(values), -1)


def subspaces(posterior: IntervalPosterior, interfaces: np.ndarray) -> list[Subspace]:
    """For each row of interface numbers. Those beyond the trace's ends reflect nothing."""
    seismic, whitener = posterior.seismic, posterior.whitener
    weights, matrices = np.asarray(whitener.weights), [np.asarray(m) for m in whitener.matrices]
    responses, scale = np.asarray(seismic._responses), np.asarray(seismic.scale)
    if weights.all():
        scale = scale * weights[:, 0]
    else:
        responses = responses * weights[:, None]
    if len(matrices) == 2:
        responses = responses @ matrices[1].T
    mixing = matrices[0] if matrices else None

    count = len(seismic.model_times) - 1
    real_then_imaginary = np.hstack([interfaces.clip(0, count - 1) + part for part in (0, count)])
    inside = np.tile((interfaces >= 0) & (interfaces < count), 2)
    parts = [
        responses[:, rows] * within[:, None]
        for rows, within in zip(real_then_imaginary, inside, strict=True)
    ]
    if len(parts) == 1:
        return [Subspace(seismic._answering(parts[0], scale), mixing, None)]

    found = []
    for part, basis in zip(parts, _bases(parts), strict=True):
        own_seismic, own_mixing = seismic._answering(part @ basis, scale), mixing
        if len(matrices) == 1:
            by_stack = matrices[0].reshape(weights.size, *weights.shape) @ basis
            basis, own_mixing = np.linalg.qr(by_stack.reshape(weights.size, -1))
        found.append(Subspace(own_seismic, own_mixing, basis))
    return found


def _bases(parts: list[np.ndarray]) -> list[np.ndarray]:
    """Bases ``[time, direction]`` of one size, which lose no more than rounding does."""
    rounding = 8 * np.finfo(parts[0].dtype).eps
    bases, size = [], 1
    for part in parts:
        peaks = np.abs(part).max(axis=(1, 2), keepdims=True)
        rows = (part / np.where(peaks > 0, peaks, 1)).reshape(-1, part.shape[-1])
        _, singular, basis = np.linalg.svd(rows.astype(float), full_matrices=False)
        bases.append(basis.T.astype(part.dtype))
        size = max(size, int((singular > rounding * singular[0]).sum()))
    return [basis[:, : -(-size // _SIZE_STEP) * _SIZE_STEP].copy() for basis in bases]
