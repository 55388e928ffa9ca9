"""One kind of data in a trace's likelihood, and its part in the likelihood of a window.

The whitened data are linear in the reflection coefficients, and those of one window reach only a
small subspace of them. Within it the residuals are computed anew; outside it they stand still. So
the cost of a window hardly grows with the trace.
"""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._rounding import round_up
from jaxava.models._interval._operator import Operator, Values
from jaxava.models._noise._gather import GatherNoise, Whitener

# Sizes are rounded up so that similar problems share a compilation.
_SIZE_STEP = 16


class Term(eqx.Module):
    """An operator, its data ``[stack, time]``, and their noise, which no other term shares.

    Attributes:
        data: zero where missing.
        suffix: tells this term's quantities from those of the others, as in ``noise_std_ps``.
        is_seismic: whether its data have a wavelet, whose length sets the sampler's windows.
    """

    operator: Operator
    noise: Whitener
    data: Array
    suffix: str = eqx.field(static=True, default="")
    is_seismic: bool = eqx.field(static=True, default=True)

    @classmethod
    def of(cls, operator: Operator, noise: GatherNoise, data: Any, suffix: str = "") -> "Term":
        """For data in which NaN is a missing sample."""
        observed = ~np.isnan(data)
        filled = jnp.asarray(np.where(observed, data, 0))
        return cls(operator, noise.whitener(observed), filled, suffix)

    def residuals(self, log_elastic: Array, unknowns: Values) -> Array:
        """Observed less predicted data, whitened by the noise."""
        return self.noise(self.data - self.operator(log_elastic, unknowns))

    def restrict(self, interfaces: np.ndarray) -> list["LocalTerm"]:
        """On the host, this term for each row of interface numbers. All have the same shapes."""
        weights = np.asarray(self.noise.weights)
        matrices = [np.asarray(matrix) for matrix in self.noise.matrices]
        response = self.operator.response.weighted(weights)
        if len(matrices) == 2:
            response = response.transformed(matrices[1].mT)
        parts = [response.of_interfaces(row) for row in interfaces]

        def local(response: Any, mixing: Any, basis: Any) -> LocalTerm:
            operator = Operator(self.operator.reflection, response, self.operator.unknowns)
            return LocalTerm(operator, mixing, basis)

        mixing = matrices[0] if matrices else None
        if len(parts) == 1:
            return [local(parts[0], mixing, None)]
        bases, sizes = zip(*(part.directions() for part in parts), strict=True)
        found = []
        for part, whole_basis in zip(parts, bases, strict=True):
            basis = whole_basis[:, : round_up(max(sizes), _SIZE_STEP)].copy()
            part = part.transformed(basis)
            if len(matrices) == 1:
                by_stack = matrices[0].reshape(weights.size, *weights.shape) @ basis
                basis, mixing = np.linalg.qr(by_stack.reshape(weights.size, -1))
            found.append(local(part, mixing, basis))
        return found


class LocalTerm(eqx.Module):
    """The part of a term's whitened data that a window's interfaces reach.

    Attributes:
        operator: from the window's samples to ``[stack, direction]``, whitened along time.
        mixing: the rest of the whitening; across stacks, or of the flattened gather.
        basis: orthonormal, along time or for the flattened gather. None stands for all the data.
    """

    operator: Operator
    mixing: np.ndarray | None
    basis: np.ndarray | None

    def predict(self, log_elastic: Array, unknowns: Values) -> Array:
        traces = self.operator(log_elastic, unknowns)
        if self.mixing is None:
            return traces
        flat = traces.reshape(len(self.mixing), -1)
        return jnp.matmul(self.mixing, flat, precision="highest").reshape(traces.shape)

    def project(self, white: Array) -> Array:
        return _times(white, self.basis)

    def lift(self, part: Array) -> Array:
        """The transpose of `project`."""
        return _times(part, None if self.basis is None else self.basis.T)

    def matrix(self) -> np.ndarray:
        """Of `predict` against real coefficients: ``[stack, direction, stack, interface]``."""
        rows = self.operator.response.by_interface()[0]
        matrix = np.einsum("ab,bid->adbi", np.eye(len(rows)), rows)
        if self.mixing is None:
            return matrix
        return (self.mixing @ matrix.reshape(len(self.mixing), -1)).reshape(matrix.shape)


def _times(values: Array, matrix: Any) -> Array:
    if matrix is None:
        return values
    product = jnp.matmul(values.reshape(-1, len(matrix)), matrix, precision="highest")
    return product.reshape(len(values), -1)
