"""The exact posterior of one window, given all outside it."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.methods._collapsed._products import matmul, total
from jaxava.methods._collapsed._windows import Window
from jaxava.models._interval import IntervalPosterior
from jaxava.models._noise import Whitener


class WindowPosterior(eqx.Module):
    """The posterior of a window's facies and latent field, given the rest of the trace.

    Attributes:
        data: what the other interfaces leave of the whitened data, within the window's subspace.
        beyond: ``[stack, 1]``, the norm of the residuals outside it, for an unknown noise level.
        mean: of the latent field.
        sides, edges: the facies ``[2]`` and log elastic ``[3, 2]`` above and below.
        heat: the power on the likelihood, below 1 only early in warm-up.
    """

    window: Window
    whitener: Whitener
    data: Array
    beyond: Array | None
    mean: Array
    sides: Array
    edges: Array | None
    heat: np.ndarray

    def residuals(self, facies: Array, latent: Array) -> Array:
        return self.data - self.window.predict(self.window.log_elastic(facies, latent), self.edges)

    def energy(self, residuals: Array) -> Array:
        """Minus the log likelihood, up to one constant."""
        if self.beyond is not None:
            residuals = jnp.concatenate([residuals, self.beyond], axis=1)
        return self.heat * self.whitener.energy(residuals)

    def flanked(self, facies: Array) -> Array:
        return jnp.concatenate([self.sides[:1], facies, self.sides[1:]])

    def log_facies(self, facies: Array) -> Array:
        flanked = self.flanked(facies)
        into = jnp.arange(len(facies) + 1)
        return total(look_up(self.window.log_steps, into, flanked[:-1], flanked[1:]))


def look_up(log_steps: np.ndarray | Array, into: Array, above: Array, below: Array) -> Array:
    count = log_steps.shape[1]
    return jnp.take(log_steps.ravel(), (into * count + above) * count + below, mode="clip")


def as_whole(window: Window, posterior: IntervalPosterior, *, heat: np.ndarray) -> WindowPosterior:
    """For a window that is the whole trace."""
    data, mean = posterior.whitener(posterior.gather), jnp.zeros(window.prior.shape)
    sides = jnp.zeros(2, int)
    return WindowPosterior(window, posterior.whitener, data, None, mean, sides, None, heat)


def given_outside(
    window: Window,
    whitener: Whitener,
    facies: Array,
    latent: Array,
    log_elastic: Array,
    white: Array,
    *,
    heat: np.ndarray,
) -> WindowPosterior:
    """From the whole trace's state, its log elastic and its whitened residuals."""
    assert window.regression is not None
    edges, reached, beyond = window.neighbours(log_elastic), window.subspace.project(white), None
    if whitener.level is not None:
        beyond = jnp.linalg.norm(white - window.subspace.lift(reached), axis=1, keepdims=True)
    data = reached + window.predict(window.cut(log_elastic), edges)
    mean, sides = matmul(latent, window.regression), window.neighbours(facies)
    return WindowPosterior(window, whitener, data, beyond, mean, sides, edges, heat)
