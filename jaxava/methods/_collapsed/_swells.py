"""Moves along the prior's longest waves, which no window can shift by itself.

Under a long correlation or an offset, the samples outside a window all but fix its level.
"""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy import linalg

from jaxava.methods._collapsed._products import matmul
from jaxava.methods._collapsed._proposals import draw_index
from jaxava.models._interval import IntervalPosterior

_TRIES = 4
# Windows move by themselves if the correlation over half of one is weaker than this.
_WEAK = 0.05
_SHORTEST_TURN = 0.05


class Swells(eqx.Module):
    """Leading eigenvectors ``[wave, sample]`` of the prior's correlation, and their variances."""

    waves: np.ndarray
    variances: np.ndarray


def swells_of(correlation: np.ndarray, window: int) -> Swells | None:
    samples = len(correlation)
    if window == samples or np.abs(correlation[0, window // 2 :]).max() < _WEAK:
        return None
    leading = samples - -(-samples // window), samples - 1
    variances, waves = linalg.eigh(correlation, subset_by_index=leading)
    return Swells(waves.T, variances)


def swell(
    key: Array,
    swells: Swells,
    posterior: IntervalPosterior,
    heat: np.ndarray,
    facies: Array,
    latent: Array,
) -> Array:
    """The latent field after a few Crank-Nicolson moves, each of one wave's amplitudes."""
    uniform_key, normal_key = jax.random.split(key)

    def attempt(point: tuple[Array, Array], inputs: tuple[Array, ...]) -> tuple[tuple, None]:
        (latent, energy), (is_first, uniforms, normals) = point, inputs
        number = draw_index(jnp.asarray(swells.variances), uniforms[0])
        wave, turn = swells.waves[number], jnp.where(is_first, 0, _SHORTEST_TURN ** uniforms[1])
        change = (jnp.cos(turn) - 1) * matmul(latent, wave)
        change += jnp.sin(turn) * jnp.sqrt(swells.variances[number]) * normals
        trial = latent + change[:, None] * wave[None]
        residuals = posterior.residuals(posterior.log_elastic(facies, trial))
        trial_energy = heat * posterior.whitener.energy(residuals)
        accepted = is_first | (jnp.log(uniforms[2]) < energy - trial_energy)
        return (jnp.where(accepted, trial, latent), jnp.where(accepted, trial_energy, energy)), None

    inputs = (
        jnp.arange(_TRIES + 1) == 0,
        jax.random.uniform(uniform_key, (_TRIES + 1, 3)),
        jax.random.normal(normal_key, (_TRIES + 1, len(latent))),
    )
    return lax.scan(attempt, (latent, jnp.zeros(())), inputs)[0][0]
