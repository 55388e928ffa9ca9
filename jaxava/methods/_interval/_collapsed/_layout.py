"""How a trace is cut into windows."""

import warnings

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._errors import InputWarning
from jaxava._rounding import ceil_div
from jaxava.methods._interval._collapsed._posterior import Evaluated, given_outside
from jaxava.methods._interval._collapsed._windows import Window
from jaxava.models._internal import IntervalPosterior, Position

_TILINGS = 3
_PERIODS = 4.2
# In samples, and the last in windows.
_SHORTEST, _LONGEST, _SIZE_STEP = 64, 160, 16
_LONGEST_WHOLE = 1.7
# Of a reflection coefficient; rounding stays below it.
_TOLERANCE = 2e-5


def lay_out(posterior: IntervalPosterior) -> list[Window]:
    """Windows in the order of their visits: three tilings, each a third of a window further on."""
    prior, size, samples = posterior.prior, _size(posterior), posterior.prior.shape[1]
    if size < samples:
        windows = _tiled(posterior, size)
        if _is_local(posterior, windows):
            return windows
        warnings.warn(
            "the rock or the reflectivity does not act on each sample alone, so the sampler "
            f"cannot take these {samples} samples in windows and will be slow; shorten the trace",
            InputWarning,
            stacklevel=2,
        )
    terms = tuple(term.restrict(np.arange(samples - 1)[None])[0] for term in posterior.terms)
    factors = prior.correlation_factor, prior.whitening
    return [Window(np.array(0), posterior.rock, terms, *factors, None)]


def _size(posterior: IntervalPosterior) -> int:
    """A few periods of the wavelet, or the whole of a trace that is not much longer."""
    samples = posterior.prior.shape[1]
    size = _PERIODS * max(x.operator.response.period() for x in posterior.terms if x.is_seismic)
    size = round(np.clip(size, _SHORTEST, _LONGEST) / _SIZE_STEP) * _SIZE_STEP
    return samples if samples <= _LONGEST_WHOLE * size else size


def _tiled(posterior: IntervalPosterior, size: int) -> list[Window]:
    samples = posterior.prior.shape[1]
    places = ceil_div(_TILINGS * (samples - size), size) + 1
    starts = np.linspace(0, samples - size, places).round().astype(int)
    starts = np.concatenate([starts[phase::_TILINGS] for phase in range(_TILINGS)])
    by_term = [term.restrict(starts[:, None] + np.arange(-1, size)) for term in posterior.terms]
    windows = []
    for start, terms in zip(starts.tolist(), zip(*by_term, strict=True), strict=True):
        factor, regression = posterior.prior.given_others(slice(start, start + size))
        rock, whitening = posterior.rock._part(start, size, samples), np.linalg.inv(factor)
        windows.append(Window(np.array(start), rock, terms, factor, whitening, regression))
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
    unknowns = dict.fromkeys(posterior.unknowns, jnp.ones(()))
    trace = Evaluated.at(posterior, Position(facies, latent, unknowns))
    operators = [term.operator for term in posterior.terms]
    whole = jnp.concatenate([one.coefficients(trace.log_elastic, unknowns) for one in operators])
    local = given_outside(window, posterior, trace, 1.0)
    own = local.coefficients(local.log_elastic(window.cut(facies), window.cut(latent)))
    interfaces = window.start + jnp.arange(-1, window.size)
    exists = (interfaces >= 0) & (interfaces < whole.shape[1])
    return jnp.where(exists[None], abs(own - whole.take(interfaces, 1, mode="clip")), 0).max()
