"""A Gaussian mixture given linear data, for many independent cells at once."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from scipy import special

from jaxava.methods._interval._analytic._links import Identity
from jaxava.results._internal import STATISTICS


class Components(NamedTuple):
    """Each cell's posterior mixture.

    Attributes:
        weights: ``[facies, cell]``.
        means: ``[facies, cell, property]``.
        roots: ``[facies, cell, property, property]``; times its transpose, the covariance.
    """

    weights: np.ndarray
    means: np.ndarray
    roots: np.ndarray

    def describe(self) -> np.ndarray:
        """The `STATISTICS` of each property, ``[property, statistic, cell]``."""
        dtype = jnp.result_type(float)
        parts = self.weights, self.means, np.linalg.norm(self.roots, axis=-1)
        weights, means, stds = (part.astype(dtype) for part in parts)
        tables = np.empty((means.shape[-1], len(STATISTICS), means.shape[1]), dtype)
        for index, table in enumerate(tables):
            Identity().describe_mixture(weights, means[..., index], stds[..., index], list(table))
        return tables


def condition(prior: Components, operator: np.ndarray, residuals: np.ndarray) -> Components:
    """Equations 8 to 10 of Aleardi and Salusti (2020), for data whose noise has been whitened.

    Args:
        prior: its cell axes may have length one, and its weights need not sum to one.
        operator: ``[facies, cell, datum, property]``, or what broadcasts to that.
        residuals: ``[facies, cell, datum]``, the data less the prediction at the prior's means.
    """
    design = operator @ prior.roots
    factor = np.linalg.cholesky(np.eye(design.shape[-1]) + design.mT @ design)
    inverse = np.linalg.inv(factor)
    explained = inverse @ design.mT @ residuals[..., None]
    fit = ((explained**2).sum(axis=(-2, -1)) - (residuals**2).sum(axis=-1)) / 2
    with np.errstate(divide="ignore"):
        log_weights = np.log(prior.weights) + fit - np.log(factor.diagonal(0, -2, -1)).sum(axis=-1)
    roots = prior.roots @ inverse.mT
    means = prior.means + (roots @ explained)[..., 0]
    whole = np.broadcast_to(roots, (*means.shape, means.shape[-1]))
    return Components(special.softmax(log_weights, axis=0), means, whole)
