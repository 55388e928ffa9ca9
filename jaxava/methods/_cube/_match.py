"""How well each model's synthetics match the data, window by window, and the best of each."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._rounding import ceil_div
from jaxava.models import IntervalModel
from jaxava.physics import Convolution

_TRACES_AT_ONCE = 4096


class Windows(NamedTuple):
    """The window of each `model` sample ``[time]``, and the weight of each `data` sample in each
    window, ``[data_time, window]``."""

    model: np.ndarray
    data: np.ndarray


def period_and_delay(model: IntervalModel) -> tuple[float, float]:
    """The wavelets' mean period, and the time of the middle of their energy, in seconds."""
    times = model.seismic.times
    dt = min(times[1] - times[0], model.prior.dt) / 2
    lags = dt * np.arange(-round(0.5 / dt), round(0.5 / dt) + 1)
    signals = np.array([wavelet.analytic(lags) for wavelet in model.seismic.wavelets], complex)
    signals /= np.linalg.norm(signals, axis=1, keepdims=True)
    turn = abs(np.angle(np.vdot(signals[:, :-1], signals[:, 1:])))
    return float(2 * np.pi * dt / turn), float((np.abs(signals) ** 2).mean(axis=0) @ lags)


def live_share(model: IntervalModel, data: np.ndarray, delay: float) -> np.ndarray:
    """``[trace, time]``: the share of the stacks that have data at each of the model's samples."""
    times = model.seismic.times
    nearest = np.round((model.times + delay - times[0]) / (times[1] - times[0])).astype(int)
    inside = (nearest >= 0) & (nearest < len(times))
    return np.isfinite(data).mean(axis=1)[:, nearest.clip(0, len(times) - 1)] * inside


def windows(model: IntervalModel, length: float, delay: float, phase: float) -> Windows:
    """Windows that do not overlap, their first edge the fraction `phase` of a length down.

    The stubs at both ends join their neighbours, as does the model's padding.
    """
    times = model.seismic.times
    count = max(int(np.ptp(times) / length), 1)
    start = times[0] + (np.ptp(times) - count * length) / 2 + (phase - 0.5) * length
    of_model, of_data = (
        np.clip((x - start) // length, 0, count - 1).astype(np.int32)
        for x in (model.times + delay, times)
    )
    return Windows(of_model, np.eye(count)[of_data])


@eqx.filter_jit
def synthetics(seismic: Convolution, log_elastic: Array) -> Array:
    """``[trace, member, stack, time]`` from logarithms ``[trace, time, 3, member]``."""
    traces, samples, _, members = log_elastic.shape
    flat = jnp.exp(log_elastic).transpose(0, 3, 2, 1).reshape(-1, 3, samples)
    pieces = ceil_div(len(flat), _TRACES_AT_ONCE)
    padded = jnp.pad(flat, ((0, -len(flat) % pieces), (0, 0), (0, 0)), mode="edge")
    gathers = jax.lax.map(jax.vmap(lambda x: seismic(*x)), padded.reshape(pieces, -1, 3, samples))
    return gathers.reshape(-1, *gathers.shape[2:])[: len(flat)].reshape(
        traces, members, *gathers.shape[2:]
    )


def similarity(predicted: Array, observed: Array, weights: Array, within: Array) -> Array:
    """``[trace, member, window]``: ``2 Σ p d / (Σ p² + Σ d²)``, and zero where it is negative.

    Args:
        predicted: ``[trace, member, stack, time]``.
        observed, weights: ``[trace, stack, time]``; a missing sample has no weight.
        within: ``[time, window]``.
    """
    p, d = predicted * weights[:, None], (observed * weights)[:, None]
    across, power = (
        jnp.matmul(sum(jnp.moveaxis(x, 2, 0)), within, precision="highest")
        for x in (2 * p * d, p**2 + d**2)
    )
    return jnp.clip(across / jnp.where(power > 0, power, 1), 0, 1)
