"""Hamiltonian steps of the whole field at fixed facies, with a momentum that outlives them.

The mass of a mode is 1 + eigenvalue × curvature, which is its posterior precision where data are
even. Modes that are slower than that, as in holes, keep their momentum for many iterations
(Horowitz 1991). A slice variable bunches the rejections, which reverse it (Neal 2020).
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxava.methods._map._facies._cells import times
from jaxava.methods._map._facies._sensitivity import Sensitivity
from jaxava.models._internal import MapPosterior
from jaxava.samplers._internal import select

_DURATION = 1.5
_MOST_STEPS = 16
_SLICE_DRIFT = 0.05


class Motion(NamedTuple):
    """White coordinates, standard normal momenta along the pooled axes, and a slice in (−1, 1)."""

    white: Array
    momentum: Array
    level: Array


def hamiltonian_move(
    key: Array,
    posterior: MapPosterior,
    sensitivity: Sensitivity,
    facies: Array,
    motion: Motion,
    inverse_temperature: Array,
    step_size: Array,
) -> tuple[Motion, Array, Array]:
    """The new motion, its chance of acceptance, and the gradients that it cost.

    While the inverse temperature is below 1, no momentum is carried over.
    """
    prior, axes = posterior.prior, sensitivity.axes
    noise_key, jitter_key = jax.random.split(key)
    stiffness = jnp.tensordot(
        sensitivity.curvatures, prior.field.eigenvalues, 0, precision="highest"
    )
    width = jax.lax.rsqrt(1 + inverse_temperature * stiffness)
    kept = jnp.where(inverse_temperature < 1, 0, jnp.exp(-width))
    noise = jax.random.normal(noise_key, (width.size,)).reshape(width.shape)
    momentum = kept * motion.momentum + jnp.sqrt(1 - kept**2) * noise

    steps = jnp.clip(jnp.round(_DURATION / step_size), 1, _MOST_STEPS).astype(int)
    angle = step_size * jax.random.uniform(jitter_key, minval=0.7, maxval=1.1)
    # With these in place of half the step and the step, a mode of the right mass moves exactly.
    kick, drift = jnp.tan(angle / 2), jnp.sin(angle)

    def residuals_at(white: Array) -> Array:
        return posterior.residuals(prior.to_properties(facies, prior.colour(white)))

    def leapfrog(step: Array, carry: tuple) -> tuple:
        white, momentum, first, _ = carry
        white = white + (step > 0) * drift * times(axes, width * momentum)
        residuals, pull_back = jax.vjp(residuals_at, white)
        force = -times(axes.T, white + inverse_temperature * pull_back(residuals)[0])
        momentum = momentum + jnp.where((step == 0) | (step == steps), 1, 2) * kick * width * force
        return white, momentum, jnp.where(step == 0, residuals, first), residuals

    blank = jnp.zeros_like(posterior.data)
    white, moved, first, last = jax.lax.fori_loop(
        0, steps + 1, leapfrog, (motion.white, momentum, blank, blank)
    )
    energy_error = _rise(motion.white, white) + _rise(momentum, moved)
    energy_error += inverse_temperature * _rise(first, last)
    energy_error = jnp.where(jnp.isfinite(energy_error), energy_error, jnp.inf)
    level = (motion.level + 1 + _SLICE_DRIFT) % 2 - 1
    log_level = jnp.log(jnp.abs(level))
    onward = Motion(white, moved, jnp.sign(level) * jnp.exp(log_level + energy_error))
    after = select(log_level < -energy_error, onward, Motion(motion.white, -momentum, level))
    return after, jnp.exp(-jnp.maximum(energy_error, 0)), steps + 1


def _rise(before: Array, after: Array) -> Array:
    """Of half the sum of squares, as a product so that single precision serves a large map."""
    return jnp.dot((after - before).ravel(), (after + before).ravel(), precision="highest") / 2
