"""Multivariate adaptive regression splines (Friedman 1991): the forward pass and the pruning.

Term t is the product over inputs v of ``max(slopes[t, v] x[v] + offsets[t, v], 0)``. An input that
a term does not use has slope 0 and offset 1. The first term is the constant.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike
from scipy import linalg, sparse

from jaxava._errors import InputError
from jaxava.models._surrogates._surrogate import Surrogate, training_set

# Knots are tried at this many quantiles of each input.
_KNOTS = 256
# A column with less than this share of its square outside the model's span adds nothing to it.
_DEPENDENT = 1e-9
# The forward pass ends when the best pair explains less than this share of the variance.
_SMALLEST_GAIN = 1e-8


class _Hinges:
    """Sums over the samples against every candidate hinge at once, at a cost linear in samples."""

    def __init__(self, inputs: np.ndarray) -> None:
        count, samples = inputs.shape
        self.knots = np.quantile(inputs, np.arange(_KNOTS) / _KNOTS, axis=1, method="lower").T
        # A sample falls to the last knot below it, and counts for that knot and all before.
        bins = np.array([np.searchsorted(*pair) for pair in zip(self.knots, inputs, strict=True)])
        rows = bins + (_KNOTS + 1) * np.arange(count)[:, None]
        at = rows.ravel(), np.tile(np.arange(samples), count)
        shape = count * (_KNOTS + 1), samples
        self._powers = [sparse.csc_array((inputs.ravel() ** p, at), shape) for p in range(3)]

    def above(self, weights: np.ndarray, power: int = 0) -> np.ndarray:
        """Σ weight xᵖ over samples above each knot: ``[input, knot, column of weights]``."""
        binned = (self._powers[power] @ weights).reshape(len(self.knots), _KNOTS + 1, -1)
        return np.cumsum(binned[:, :0:-1], axis=1)[:, ::-1]

    def dot(self, weights: np.ndarray) -> np.ndarray:
        """Σ weight (x − knot)₊."""
        return self.above(weights, 1) - self.knots[..., None] * self.above(weights)


class _HingeSearch:
    """The model so far, and what each candidate ``parent × hinge`` has outside its span.

    A reflected pair spans the same as one hinge and the linear term, which is the hinge at the
    first knot. So each candidate keeps three products: with itself, that term, and the residual.
    """

    def __init__(self, inputs: np.ndarray, output: np.ndarray, degree: int, size: int) -> None:
        self.inputs, self.residual, self.degree = inputs, output.copy(), degree
        self.hinges = _Hinges(inputs)
        self.slopes: list[np.ndarray] = []
        self.offsets: list[np.ndarray] = []
        self.columns, self.basis = np.zeros((2, len(output), size))
        shape = (len(inputs), _KNOTS, size)
        self.whole, self.square, self.cross, self.fit = np.zeros((4, *shape))
        self.allowed = np.zeros(shape, bool)
        # Friedman's end span: a knot needs this many of its parent's samples on either side.
        self.margin = 3 + np.log2(len(inputs) / 0.05)

    def add(self, slopes: np.ndarray, offsets: np.ndarray) -> None:
        """Add a term, unless the model spans it already."""
        count = len(self.slopes)
        column = np.maximum(slopes[:, None] * self.inputs + offsets[:, None], 0).prod(axis=0)
        basis, direction = self.basis[:, :count], column
        for _ in range(2):
            direction = direction - basis @ (direction @ basis)
        if direction @ direction <= _DEPENDENT * (column @ column):
            return
        direction = direction / np.linalg.norm(direction)
        explained = direction @ self.residual
        self.residual -= explained * direction
        if count:
            overlap = self.hinges.dot(self.columns[:, :count] * direction[:, None])
            self.square[..., :count] -= overlap**2
            self.cross[..., :count] -= overlap * overlap[:, :1]
            self.fit[..., :count] -= overlap * explained
        self.slopes.append(slopes)
        self.offsets.append(offsets)
        self.columns[:, count], self.basis[:, count] = column, direction
        if np.count_nonzero(slopes) < self.degree:
            self._adopt(count, column)

    def _adopt(self, index: int, parent: np.ndarray) -> None:
        """Make a term a parent of candidates."""
        hinges, knots = self.hinges, self.hinges.knots
        zeroth, first, second = (hinges.above(parent**2, power)[..., 0] for power in range(3))
        overlap = hinges.dot(self.basis[:, : index + 1] * parent[:, None])
        self.whole[..., index] = second - 2 * knots * first + knots**2 * zeroth
        self.square[..., index] = self.whole[..., index] - (overlap**2).sum(axis=-1)
        self.cross[..., index] = second - knots * first - (overlap * overlap[:, :1]).sum(axis=-1)
        self.fit[..., index] = hinges.dot(parent * self.residual)[..., 0]
        above = hinges.above((parent > 0).astype(float))[..., 0]
        inside = (np.count_nonzero(parent) - above >= self.margin) | (knots == 0)
        self.allowed[..., index] = (
            inside & (above >= self.margin) & ~self.slopes[index].astype(bool)[:, None]
        )

    def gains(self) -> np.ndarray:
        """How much each candidate pair would lower the residual sum of squares."""

        def inverse(square: np.ndarray, whole: np.ndarray) -> np.ndarray:
            usable = square > 10 * _DEPENDENT * np.abs(whole) + 1e-13 * self.whole[:, :1]
            return usable / np.where(usable, square, 1)

        linear, per_linear = self.fit[:, :1], inverse(self.square[:, :1], self.whole[:, :1])
        square = self.square - self.cross**2 * per_linear
        fit = self.fit - self.cross * linear * per_linear
        return self.allowed * (linear**2 * per_linear + fit**2 * inverse(square, self.whole))


class MARS(Surrogate):
    """Each output is a sum of products of hinges ``max(±(x − knot), 0)`` (Friedman 1991).

    Attributes:
        terms: how many each output has, its constant included.
    """

    slopes: np.ndarray
    offsets: np.ndarray
    coefficients: np.ndarray
    terms: np.ndarray

    @classmethod
    def fit(
        cls,
        inputs: ArrayLike,
        outputs: ArrayLike,
        *,
        degree: int = 4,
        max_terms: int = 50,
        prune: bool = True,
    ) -> "MARS":
        """Fit each output by a greedy forward pass, and prune by generalised cross-validation.

        Args:
            inputs: ``[input, sample]``.
            outputs: ``[output, sample]``.
            degree: the most inputs in one term.
            max_terms: of each output, before pruning.
            prune: whether to drop the terms that do not pay for themselves.
        """
        if degree < 1 or max_terms < 3:
            raise InputError(
                f"MARS needs a degree of 1 or more and 3 terms or more; got {degree}, {max_terms}"
            )
        x, y, origin, span = training_set(inputs, outputs)
        penalty = (3.0 if degree > 1 else 2.0) if prune else None
        parts = [fit_terms(x, output, degree, max_terms, penalty) for output in y]
        slopes, offsets, weights = zip(*parts, strict=True)
        coefficients, terms = linalg.block_diag(*weights), np.array([len(row) for row in weights])
        return cls(origin, span, np.vstack(slopes).T, np.vstack(offsets).T, coefficients, terms)

    def _predict(self, scaled: Array) -> Array:
        # Written as a matrix product, the slope's gradient is one too, not a slow reduction.
        factors = [
            jax.nn.relu(jnp.matmul(slope[:, None], x[None], precision="highest") + offset[:, None])
            for slope, offset, x in zip(self.slopes, self.offsets, scaled, strict=True)
        ]
        basis = math.prod(factors[1:], start=factors[0])
        return jnp.matmul(self.coefficients, basis, precision="highest")


def fit_terms(
    inputs: np.ndarray, output: np.ndarray, degree: int, size: int, penalty: float | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The slopes, offsets and coefficients of the terms that the two passes leave."""
    # The forward pass adds the reflected pair of hinges that helps most, up to `size` terms.
    search = _HingeSearch(inputs, output, degree, size)
    search.add(np.zeros(len(inputs)), np.ones(len(inputs)))
    smallest = _SMALLEST_GAIN * (search.residual @ search.residual) + 1e-24 * (output @ output)
    while len(search.slopes) + 2 <= size and (gains := search.gains()).max() > smallest:
        best = variable, knot, parent = np.unravel_index(gains.argmax(), gains.shape)
        search.allowed[best] = False
        for sign in 1, -1:
            slopes, offsets = search.slopes[parent].copy(), search.offsets[parent].copy()
            slopes[variable], offsets[variable] = sign, -sign * search.hinges.knots[variable, knot]
            search.add(slopes, offsets)
    kept, coefficients = backward_pass(search.columns[:, : len(search.slopes)], output, penalty)
    return np.array(search.slopes)[kept], np.array(search.offsets)[kept], coefficients


def backward_pass(
    columns: np.ndarray, output: np.ndarray, penalty: float | None
) -> tuple[list[int], np.ndarray]:
    """The terms that generalised cross-validation keeps, and their coefficients.

    It drops the least useful term, again and again, and keeps the model with the smallest
    ``RSS / (1 − (M + penalty (M − 1) / 2) / N)²``, for M terms. Without a penalty it keeps all.
    """
    small = _triangle(np.column_stack([columns, output]))
    active, models = list(range(columns.shape[1])), []
    while active:
        factor = _triangle(small[:, [*active, -1]])
        count = len(active)
        inverse = linalg.solve_triangular(factor[:count, :count], np.eye(count))
        coefficients = inverse @ factor[:count, -1]
        if penalty is None:
            return active, coefficients
        freedom = 1 - (count + penalty * (count - 1) / 2) / len(output)
        squares = (factor[count:, -1] ** 2).sum() + 1e-24 * (output @ output)
        models.append((squares / freedom**2 if freedom > 0 else np.inf, active, coefficients))
        losses = (coefficients**2 / (inverse**2).sum(axis=1))[1:]
        active = np.delete(active, 1 + losses.argmin()).tolist() if count > 1 else []
    return min(reversed(models), key=lambda model: model[0])[1:]


def _triangle(matrix: np.ndarray) -> np.ndarray:
    return linalg.qr(matrix, mode="raw")[1]
