"""The linear half of the convolutional model: from reflection coefficients to data."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array


class Response(eqx.Module):
    """The data that a unit coefficient at each interface makes. All but the call are on the host.

    Attributes:
        _table: ``[wavelet, 2 × interface, datum]``, for real coefficients and then imaginary ones.
            One wavelet serves all stacks.
        _scale: a factor for each stack.
    """

    _table: Array | np.ndarray
    _scale: Array | np.ndarray

    def __call__(self, coefficients: Array) -> Array:
        """``[stack, datum]`` from real or complex coefficients ``[stack, interface]``."""
        if jnp.iscomplexobj(coefficients):
            coefficients = jnp.concatenate([coefficients.real, coefficients.imag], axis=1)
        table = self._table[:, : coefficients.shape[1]]
        if len(table) == 1:
            traces = jnp.matmul(coefficients, table[0], precision="highest")
        else:
            traces = jnp.einsum("si,sit->st", coefficients, table, precision="highest")
        return self._scale[:, None] * traces

    def by_interface(self) -> list[np.ndarray]:
        """``[stack, interface, datum]`` of a coefficient of 1, and the same of one of i."""
        scale, table = np.asarray(self._scale, float), np.asarray(self._table, float)
        return np.split(scale[:, None, None] * table, 2, axis=1)

    def period(self) -> float:
        """The wavelets' dominant period, counted in interfaces."""
        real = np.split(np.asarray(self._table, float), 2, axis=1)[0]
        change = np.sqrt((np.diff(real, axis=1) ** 2).sum() / ((real**2).sum() or 1))
        return 2 * np.pi / max(change, 1e-9)

    def weighted(self, weights: np.ndarray) -> "Response":
        """With the data times `weights` ``[stack, datum]``: a stack's one weight, or zero."""
        table, scale = np.asarray(self._table), np.asarray(self._scale)
        if weights.all():
            return Response(table, scale * weights[:, 0])
        return Response(table * weights[:, None], scale)

    def transformed(self, matrix: np.ndarray) -> "Response":
        """With each stack's data times `matrix` ``[datum, new datum]``, or times its own one."""
        return Response(np.asarray(self._table) @ matrix, self._scale)

    def of_stacks(self, stacks: slice) -> "Response":
        """For these stacks alone."""
        table = self._table if len(self._table) == 1 else self._table[stacks]
        return Response(table, self._scale[stacks])

    def of_interfaces(self, interfaces: np.ndarray) -> "Response":
        """For these interfaces alone. Those beyond the trace's ends reflect nothing."""
        count = self._table.shape[1] // 2
        rows = np.hstack([interfaces.clip(0, count - 1) + part for part in (0, count)])
        inside = np.tile((interfaces >= 0) & (interfaces < count), 2)
        return Response(np.asarray(self._table)[:, rows] * inside[:, None], self._scale)

    def directions(self) -> tuple[np.ndarray, int]:
        """An orthonormal basis ``[datum, direction]``, and how many of it the data reach.

        The later directions hold no more than rounding does.
        """
        table = np.asarray(self._table)
        peaks = np.abs(table).max(axis=(1, 2), keepdims=True)
        rows = (table / np.where(peaks > 0, peaks, 1)).reshape(-1, table.shape[-1])
        _, singular, basis = np.linalg.svd(rows.astype(float), full_matrices=False)
        reached = singular > 8 * np.finfo(table.dtype).eps * singular[0]
        return basis.T.astype(table.dtype), max(int(reached.sum()), 1)
