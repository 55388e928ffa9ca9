"""Multivariate adaptive regression splines."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike
from scipy import linalg

from jaxava._errors import InputError
from jaxava.models._surrogates._mars_passes import fit_terms
from jaxava.models._surrogates._surrogate import Surrogate, training_set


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
