"""Laplace's approximation for the modes that the data see, given the facies and all else.

A marginal's slope can change threefold from one state to another, so the exact forward model is
linearised anew for each, by a Gauss-Newton step from the surrogate's answer.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.methods._interval._collapsed._posterior import WindowPosterior
from jaxava.methods._interval._collapsed._products import combined, matmul
from jaxava.methods._interval._collapsed._surrogate import LinearSurrogate
from jaxava.models._internal import alternating_steps
from jaxava.samplers._internal import cholesky, solve_lower, solve_upper

# Of a finite difference, in the latent field.
_STEP = 0.1


class Laplace(NamedTuple):
    """The amplitudes are about ``best + factor⁻ᵀ η``, for a standard normal η.

    `misfit` is what `best` leaves of the surrogate's data.
    """

    best: Array
    factor: Array
    misfit: Array


def approximate(
    target: WindowPosterior, surrogate: LinearSurrogate, data: Array, facies: Array, rest: Array
) -> Laplace:
    """For the latent field ``rest + surrogate.along(amplitudes)``; `data` is the surrogate's y."""
    gains = surrogate.gains
    best = gains * surrogate.misfit(data, facies, rest) / (1 + gains**2)
    misfit, slopes = _linearized(target, surrogate, facies, rest + surrogate.along(best))
    factor = cholesky(matmul(slopes, slopes.T) + jnp.eye(len(gains)))
    step = solve_upper(factor, solve_lower(factor, matmul(slopes, misfit) - best))
    return Laplace(best + step, factor, misfit - matmul(step, slopes))


def _linearized(
    target: WindowPosterior, surrogate: LinearSurrogate, facies: Array, latent: Array
) -> tuple[Array, Array]:
    """The misfit ``[rank]`` of the real coefficients, and their slopes ``[mode, rank]``."""
    rows, samples = latent.shape
    log_elastic, derivative = jax.linearize(partial(target.log_elastic, facies), latent)
    by_row = jax.vmap(derivative)(jnp.broadcast_to(jnp.eye(rows)[..., None], (rows, rows, samples)))

    # By differences, which cost less here. The last step is none.
    steps = _STEP * alternating_steps(rows, samples).reshape(-1, rows, 1, samples)
    steps = np.pad(steps, [(0, 1), (0, 0), (0, 0), (0, 0)])
    moved = log_elastic[None] + combined(steps.swapaxes(0, 1), by_row[:, None])
    values = jax.vmap(target.coefficients)(moved).real
    misfit = matmul(surrogate.directions, target.flat_data())
    misfit -= matmul(surrogate.response, values[-1].ravel())

    slopes = (values[:-1] - values[-1:]) / _STEP
    if surrogate.shapes is not None:
        slopes = combined(surrogate.shapes.T[:, None, :, None], slopes.swapaxes(0, 1)[:, :, None])
    if target.edges is None:
        slopes = jnp.pad(slopes, [(0, 0), (0, 0), (1, 1)])
    even, odd = slopes[:rows], slopes[rows:]
    sides = [
        jnp.where(np.arange(samples)[None, None] % 2 == 0, even[..., side], odd[..., side])
        for side in (slice(None, -1), slice(1, None))
    ]
    by_shape = jnp.concatenate(sides, axis=1).swapaxes(0, 1)
    by_sample = combined(surrogate.by_shape[:, None], by_shape[..., None])
    by_mode = matmul(surrogate.modes, by_sample.reshape(latent.size, -1))
    return surrogate.weight * misfit, surrogate.weight * by_mode
