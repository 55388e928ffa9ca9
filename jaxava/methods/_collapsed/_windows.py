"""Overlapping windows of a trace.

Moves within a window cost the same however long the trace is, and see nearly as much of the
posterior as moves on the whole would, since a change reaches only a wavelet's length.
"""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxava.methods._collapsed._likelihood import Subspace, subspaces
from jaxava.models import Rock
from jaxava.models._interval import IntervalPosterior
from jaxava.models._trace_prior import TracePrior

_TILINGS = 3
_PERIODS = 4.2
# In samples, and the last in windows.
_SHORTEST, _LONGEST, _SIZE_STEP = 64, 160, 16
_LONGEST_WHOLE = 1.7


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
        """The values just above and below; at the trace's ends they count for nothing."""
        return values.take(self.start + np.array([-1, self.size]), axis=-1, mode="clip")

    def log_elastic(self, facies: Array, latent: Array) -> Array:
        return self.rock.log_elastic(facies, self.prior.to_properties(facies, latent))

    def coefficients(self, log_elastic: Array, edges: Array | None) -> Array:
        if edges is not None:
            log_elastic = jnp.concatenate([edges[:, :1], log_elastic, edges[:, 1:]], axis=1)
        return self.subspace.seismic.coefficients(*jnp.exp(log_elastic))

    def predict(self, log_elastic: Array, edges: Array | None) -> Array:
        return self.subspace.convolve(self.coefficients(log_elastic, edges))


def lay_out(posterior: IntervalPosterior) -> list[Window]:
    """Windows in the order of their visits: three tilings, each a third of a window further on."""
    prior = posterior.prior
    samples, count = prior.shape[1], prior.facies_count
    size = _size(posterior)
    top = np.broadcast_to(prior.log_initial, (1, count, count))
    log_steps = np.concatenate([top, prior.log_transitions, np.zeros_like(top)])
    if size == samples:
        (subspace,) = subspaces(posterior, np.arange(samples - 1)[None])
        return [Window(np.array(0), prior, posterior.rock, subspace, log_steps, None)]

    places = -(-_TILINGS * (samples - size) // size) + 1
    starts = np.linspace(0, samples - size, places).round().astype(int)
    starts = np.concatenate([starts[phase::_TILINGS] for phase in range(_TILINGS)])
    windows, reached = [], subspaces(posterior, starts[:, None] + np.arange(-1, size))
    for start, subspace in zip(starts.tolist(), reached, strict=True):
        part, regression = prior.part(slice(start, start + size))
        rock = posterior.rock._part(start, size, samples)
        steps = log_steps[start : start + size + 1]
        windows.append(Window(np.array(start), part, rock, subspace, steps, regression))
    return windows


def _size(posterior: IntervalPosterior) -> int:
    """A few periods of the wavelet, or the whole of a trace that is not much longer."""
    samples = posterior.prior.shape[1]
    responses = np.asarray(posterior.seismic._responses, float)[:, : samples - 1]
    change = np.sqrt((np.diff(responses, axis=1) ** 2).sum() / ((responses**2).sum() or 1))
    size = _PERIODS * 2 * np.pi / max(change, 1e-9)
    size = round(np.clip(size, _SHORTEST, _LONGEST) / _SIZE_STEP) * _SIZE_STEP
    return samples if samples <= _LONGEST_WHOLE * size else size
