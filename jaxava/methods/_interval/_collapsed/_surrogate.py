"""A linear Gaussian stand-in for a window's posterior, which guides every move.

For facies f and latent field u, whose rows are N(m, C), the surrogate says that

    log elastic = mean[f] + loading[f] u        y = B (log elastic) + ε,  ε ~ N(0, I)

with y the informative directions of the noise-whitened data. The surrogate only proposes: the exact
posterior accepts or rejects, so a poor one costs time, not correctness.
"""

import dataclasses
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.methods._interval._collapsed._posterior import WindowPosterior
from jaxava.methods._interval._collapsed._products import combined, matmul
from jaxava.models._internal import of_facies


class LinearSurrogate(eqx.Module):
    """The rows of y are so chosen that, at the chains' mean loading, each sees one mode of u.

    Attributes:
        operator: B, ``[rank, 3, sample]``.
        mean, loading: ``[facies, 3, sample]`` and ``[facies, 3, row, sample]``.
        directions: ``[rank, datum]``, from the window's whitened data to y.
        edge_operator, offset: what the log elastic on its edges, and a constant, take from y.
        modes, duals: ``[rank, row × sample]``. The amplitudes ``duals @ (u − m)`` are standard
            normal, and independent of all that the modes leave of u.
        gains: of y against those amplitudes.
        response: ``[rank, stack × interface]``, of y to the reflection coefficients.
        by_shape: ``[2 × shape, sample, rank]``, the same for the interface above each sample and
            the one below, and for each of the `shapes`.
        shapes: ``[shape, stack]``, the few ways in which a coefficient changes with angle. None
            stands for the stacks themselves.
        drifts: ``[2, rank, 1 + unknown]``, a constant and the slopes against any further unknowns,
            of what those add to y through the coefficients' real parts, and their imaginary ones.
        weight: on y and on all that predicts it; the root of a power on the likelihood.
    """

    operator: np.ndarray
    mean: np.ndarray
    loading: np.ndarray
    directions: np.ndarray
    edge_operator: np.ndarray
    offset: np.ndarray
    modes: np.ndarray
    duals: np.ndarray
    gains: Any
    response: np.ndarray
    by_shape: np.ndarray
    shapes: np.ndarray | None
    drifts: np.ndarray | None = None
    weight: Any = None

    def tempered(self, power: Array) -> "LinearSurrogate":
        """The form that compiled code uses, for the fitted likelihood raised to a power."""
        weight = jnp.sqrt(power)
        return dataclasses.replace(self, gains=weight * self.gains, weight=weight)

    def along(self, amplitudes: Array) -> Array:
        return matmul(amplitudes, self.modes).reshape(self.loading.shape[2:])

    def data(self, target: WindowPosterior) -> Array:
        """y."""
        data = matmul(self.directions, target.flat_data()) - self.offset
        if target.edges is not None:
            data -= matmul(self.edge_operator, target.edges.ravel())
        if self.drifts is not None:
            data -= self.drift(target).sum(axis=0)
        return self.weight * data

    def drift(self, target: WindowPosterior) -> Array:
        """``[2, rank]``, the `drifts` at the target's unknowns."""
        assert self.drifts is not None
        normals = [target.unknowns[name] for name in sorted(target.unknowns)]
        return matmul(self.drifts, jnp.stack([jnp.ones(()), *normals]))

    def misfit(self, data: Array, facies: Array, latent: Array) -> Array:
        """y less the surrogate's prediction."""
        loading = of_facies(self.loading, facies)
        log_elastic = of_facies(self.mean, facies)
        log_elastic += combined(loading.swapaxes(0, 1), latent[:, None])
        predicted = matmul(self.operator.reshape(len(data), -1), log_elastic.ravel())
        return data - self.weight * predicted

    def curvature(self) -> np.ndarray:
        """Of the misfit against log elastic ``[3, sample, 3, sample]``, as the modes follow it."""
        damped = self.operator / (1 + self.gains[:, None, None] ** 2)
        return np.tensordot(damped, self.operator, (0, 0))

    def back_project(self, data: Array) -> Array:
        """Bᵀ applied to ``[rank]``."""
        return matmul(self.weight * data, self.operator.reshape(len(data), -1)).reshape(3, -1)
