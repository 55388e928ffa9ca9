"""Overlapping windows of a trace.

Moves within a window cost about the same however long the trace is, and see nearly as much of the
posterior as moves on the whole would, since a change reaches only a wavelet's length.
"""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxava.methods._collapsed._likelihood import Subspace
from jaxava.models import Rock
from jaxava.models._trace_prior import TracePrior


class Window(eqx.Module):
    """What stands still about one window.

    Attributes:
        prior: of its samples, with the covariance that they have given the others.
        log_steps: ``[sample + 1, above, below]``, into each sample and out of the last.
        regression: ``[trace's sample, sample]``, from the latent field to the window's mean. None
            if the window is the whole trace.
    """

    start: np.ndarray
    prior: TracePrior
    rock: Rock
    subspace: Subspace
    log_steps: np.ndarray
    regression: np.ndarray | None

    @property
    def size(self) -> int:
        return self.prior.shape[1]

    @property
    def is_whole(self) -> bool:
        return self.regression is None

    @property
    def samples(self) -> slice:
        """For the host; compiled code has `cut` and `paste`."""
        return slice(int(self.start), int(self.start) + self.size)

    def cut(self, values: Array) -> Array:
        return lax.dynamic_slice_in_dim(values, self.start, self.size, axis=values.ndim - 1)

    def paste(self, values: Array, part: Array) -> Array:
        return lax.dynamic_update_slice_in_dim(values, part, self.start, axis=values.ndim - 1)

    def neighbours(self, values: Array) -> Array:
        """The values just above and below. At the trace's ends, they count for nothing."""
        return values.take(self.start + np.array([-1, self.size]), axis=-1, mode="clip")

    def log_elastic(self, facies: Array, latent: Array) -> Array:
        return self.rock.log_elastic(facies, self.prior.to_properties(facies, latent))

    def coefficients(self, log_elastic: Array, edges: Array | None) -> Array:
        if edges is not None:
            log_elastic = jnp.concatenate([edges[:, :1], log_elastic, edges[:, 1:]], axis=1)
        return self.subspace.seismic.coefficients(*jnp.exp(log_elastic))

    def predict(self, log_elastic: Array, edges: Array | None) -> Array:
        return self.subspace.convolve(self.coefficients(log_elastic, edges))
