"""Each facies as a Gaussian, and the forward model as its tangent."""

import equinox as eqx
import jax
import numpy as np
from jax import Array
from scipy import special

from jaxava.methods._map._facies._cells import cell_jacobians
from jaxava.methods._map._facies._components import Components
from jaxava.models._internal import GridPrior, MapPosterior
from jaxava.priors import Marginals
from jaxava.priors._internal import normal_points

_POINTS = 4096


def facies_gaussians(grid: GridPrior) -> Components:
    """The prior of each cell, every facies being the Gaussian with its moments."""
    prior = grid.prior
    count, size = len(prior.facies), len(prior.properties)
    scores = np.hstack(np.linalg.cholesky(prior.score_correlation) @ normal_points(size, _POINTS))
    values = jax.jit(Marginals.values)(prior.marginals, np.arange(count).repeat(_POINTS), scores)
    samples = np.asarray(values, float).reshape(size, count, _POINTS).swapaxes(0, 1)
    means = samples.mean(axis=-1, keepdims=True)
    roots = np.linalg.cholesky((samples - means) @ (samples - means).mT / _POINTS)
    if prior.mean is not None:
        means = means + prior.mean.reshape(len(prior.mean), size, -1)
    log_weights = np.zeros((1, 1)) if grid.potts is None else grid.potts.log_weights
    weights = special.softmax(np.asarray(log_weights, float).reshape(count, -1), axis=0)
    return Components(weights, means.mT, roots[:, None])


def tangents(posterior: MapPosterior, means: np.ndarray) -> list[np.ndarray]:
    """At properties ``[facies, cell, property]``, maps for each facies.

    They are the whitened residuals, their derivatives by each property, and the prediction.
    """
    rows, columns = posterior.prior.prior.shape
    whole = np.broadcast_to(means, (len(means), rows * columns, means.shape[-1]))
    maps = jax.numpy.asarray(whole.mT.reshape(len(means), -1, rows, columns))
    return [np.asarray(part, float) for part in _tangents(posterior, maps)]


@eqx.filter_jit
def _tangents(posterior: MapPosterior, maps: Array) -> tuple[Array, Array, Array]:
    return jax.lax.map(
        lambda x: (*cell_jacobians(posterior.residuals, x), posterior.forward(x)), maps
    )
