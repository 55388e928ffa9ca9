"""How a trace is cut into windows."""

import warnings

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._errors import InputWarning
from jaxava.methods._collapsed._likelihood import subspaces
from jaxava.methods._collapsed._windows import Window
from jaxava.models._interval import IntervalPosterior

_TILINGS = 3
_PERIODS = 4.2
# In samples, and the last in windows.
_SHORTEST, _LONGEST, _SIZE_STEP = 64, 160, 16
_LONGEST_WHOLE = 1.7
# Of a reflection coefficient; rounding stays below it.
_TOLERANCE = 2e-5


def lay_out(posterior: IntervalPosterior) -> list[Window]:
    """Windows in the order of their visits: three tilings, each a third of a window further on."""
    prior, size = posterior.prior, _size(posterior)
    samples, count = prior.shape[1], prior.facies_count
    top = np.broadcast_to(prior.log_initial, (1, count, count))
    log_steps = np.concatenate([top, prior.log_transitions, np.zeros_like(top)])
    if size < samples:
        windows = _tiled(posterior, size, log_steps)
        if _is_local(posterior, windows):
            return windows
        warnings.warn(
            "the rock or the reflectivity does not act on each sample alone, so the sampler "
            f"cannot take these {samples} samples in windows and will be slow; shorten the trace",
            InputWarning,
            stacklevel=2,
        )
    (subspace,) = subspaces(posterior, np.arange(samples - 1)[None])
    return [Window(np.array(0), prior, posterior.rock, subspace, log_steps, None)]


def _size(posterior: IntervalPosterior) -> int:
    """A few periods of the wavelet, or the whole of a trace that is not much longer."""
    samples = posterior.prior.shape[1]
    responses = np.asarray(posterior.seismic._responses, float)[:, : samples - 1]
    change = np.sqrt((np.diff(responses, axis=1) ** 2).sum() / ((responses**2).sum() or 1))
    size = _PERIODS * 2 * np.pi / max(change, 1e-9)
    size = round(np.clip(size, _SHORTEST, _LONGEST) / _SIZE_STEP) * _SIZE_STEP
    return samples if samples <= _LONGEST_WHOLE * size else size


def _tiled(posterior: IntervalPosterior, size: int, log_steps: np.ndarray) -> list[Window]:
    samples = posterior.prior.shape[1]
    places = -(-_TILINGS * (samples - size) // size) + 1
    starts = np.linspace(0, samples - size, places).round().astype(int)
    starts = np.concatenate([starts[phase::_TILINGS] for phase in range(_TILINGS)])
    windows, reached = [], subspaces(posterior, starts[:, None] + np.arange(-1, size))
    for start, subspace in zip(starts.tolist(), reached, strict=True):
        prior, regression = posterior.prior.part(slice(start, start + size))
        rock = posterior.rock._part(start, size, samples)
        steps = log_steps[start : start + size + 1]
        windows.append(Window(np.array(start), prior, rock, subspace, steps, regression))
    return windows


def _is_local(posterior: IntervalPosterior, windows: list[Window]) -> bool:
    """Whether every window gives the whole trace's coefficients, in drawn and in pure facies.

    A user's rock may smooth along the trace, or a reflectivity hold a number for each interface.
    """
    (facies,), (latent,) = posterior.prior.draw_on_host(np.random.default_rng(0), 1)
    sequences = [facies, *(np.full_like(facies, k) for k in range(posterior.prior.facies_count))]
    try:
        gaps = (_gap(posterior, one, f, latent / 2) for one in windows for f in sequences)
        return all(gap <= _TOLERANCE for gap in gaps)
    except (TypeError, ValueError):
        return False


@eqx.filter_jit
def _gap(posterior: IntervalPosterior, window: Window, facies: Array, latent: Array) -> Array:
    log_elastic = posterior.log_elastic(facies, latent)
    whole = posterior.seismic.coefficients(*jnp.exp(log_elastic))
    inside = window.log_elastic(window.cut(facies), window.cut(latent))
    own = window.coefficients(inside, window.neighbours(log_elastic))
    interfaces = window.start + jnp.arange(-1, window.size)
    exists = (interfaces >= 0) & (interfaces < whole.shape[1])
    return jnp.where(exists[None], abs(own - whole.take(interfaces, 1, mode="clip")), 0).max()
