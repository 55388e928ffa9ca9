"""Wavelets, as band-limited functions of continuous time."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxava._errors import InputError
from jaxava.physics._arrays import Values, aligned, is_traced

_MOST_UNCOMPILED = 2**20


class Wavelet(eqx.Module):
    """A sampled wavelet that carries its own time zero.

    Between its samples it is the band-limited interpolant, so its sampling need not be the data's.
    It is differentiable in all of its arguments.

    Args:
        amplitudes: the samples.
        dt: their interval in seconds.
        start: time of the first sample. By default time zero is the middle of the samples.
        phase: a constant rotation in degrees, ``w cos φ − H[w] sin φ`` with H the Hilbert
            transform, as in SciPy and bruges.
    """

    amplitudes: Float[Array, " sample"]
    dt: Array
    start: Array
    phase: Array

    def __init__(
        self, amplitudes: Values, *, dt: Values, start: Values | None = None, phase: Values = 0.0
    ) -> None:
        if np.ndim(amplitudes) != 1 or np.size(amplitudes) == 0:
            raise InputError(f"a wavelet is a list of samples, not shape {np.shape(amplitudes)}")
        if not is_traced(amplitudes):
            samples = np.asarray(amplitudes, float)
            if not (np.isfinite(samples).all() and samples.any()):
                raise InputError("a wavelet's samples must be finite and not all zero")
        if not is_traced(dt) and not 0 < np.asarray(dt) < 0.1:
            raise InputError(f"a wavelet's dt is in seconds, such as 0.002; got {dt}")
        (self.amplitudes,), (self.dt,), (self.phase,) = map(aligned, (amplitudes, dt, phase))
        centred = -self.dt * (np.size(amplitudes) - 1) / 2
        (self.start,) = aligned(centred if start is None else start)

    def __call__(self, times: Values) -> Array:
        """The wavelet at `times`, in seconds from its time zero."""
        return self.analytic(times).real

    def analytic(self, times: Values) -> Array:
        """The complex signal ``w + i H[w]``, which a complex reflection coefficient multiplies."""
        parts = self.amplitudes, self.dt, self.start, self.phase
        traced = is_traced(*jax.tree.leaves((parts, times)))
        if traced or np.size(times) * self.amplitudes.size > _MOST_UNCOMPILED:
            return _compiled_signal(*parts, *aligned(times))
        # Compiling for each new shape would take far longer than the sums themselves.
        signal = _signal(np, *(np.asarray(x, float) for x in (*parts, times)))
        return jax.device_put(np.asarray(signal, jnp.result_type(complex)))

    def reach(self) -> tuple[float, float]:
        """First and last time at which the wavelet exceeds 1% of its peak."""
        count = self.amplitudes.size
        times = float(self.start) + float(self.dt) * np.arange(-count, 5 * count) / 4
        size = np.abs(self(times))
        loud = times[size > 0.01 * size.max()]
        return float(loud[0]), float(loud[-1])


def _signal(xp: Any, amplitudes: Any, dt: Any, start: Any, phase: Any, times: Any) -> Any:
    """The analytic signal, by `xp`, which is NumPy or its twin in JAX."""
    position = (times.ravel() - start) / dt
    distance = position[:, None] - xp.arange(amplitudes.size)[None, :]
    inside = (position > -1) & (position < amplitudes.size)
    # The Hilbert transform of sinc(x) is (1 − cos πx) / πx.
    kernels = xp.sinc(distance), xp.sinc(distance / 2) * xp.sin(np.pi * distance / 2)
    product = np.matmul if xp is np else partial(jnp.matmul, precision="highest")
    signal, quadrature = (product(kernel, amplitudes) for kernel in kernels)
    rotation = xp.exp(1j * xp.deg2rad(phase))
    return (rotation * (xp.where(inside, signal, 0) + 1j * quadrature)).reshape(times.shape)


_compiled_signal = jax.jit(partial(_signal, jnp))


def ricker(frequency: Values, *, phase: Values = 0.0) -> Wavelet:
    """The Ricker wavelet ``(1 − 2π²f²t²) exp(−π²f²t²)``, of peak 1 before any rotation.

    Args:
        frequency: peak frequency f in Hz.
        phase: rotation in degrees.
    """
    if not is_traced(frequency) and not 1 <= np.asarray(frequency) < np.inf:
        raise InputError(f"a Ricker's peak frequency is in Hz, such as 30; got {frequency}")
    # Twelve samples a period, over two periods each way, leave errors below 1e-14.
    square = (np.pi * np.arange(-24, 25) / 12) ** 2
    dt = 1 / (12 * aligned(frequency)[0])
    return Wavelet((1 - 2 * square) * np.exp(-square), dt=dt, phase=phase)


def ormsby(
    frequencies: Sequence[float | int] | np.ndarray, *, length: float = 0.2, phase: Values = 0.0
) -> Wavelet:
    """The Ormsby wavelet, whose amplitude spectrum is a trapezium; of peak 1 before any rotation.

    Args:
        frequencies: the four corners in Hz, rising.
        length: duration in seconds. The outer quarter at each end is tapered by a cosine.
        phase: rotation in degrees.
    """
    corners = np.asarray(frequencies, float)
    if corners.shape != (4,) or not 0 <= corners[0] < corners[1] <= corners[2] < corners[3]:
        raise InputError(f"an Ormsby needs four rising corners in Hz; got {corners.tolist()}")
    if not 1 / corners[3] < length < 4:
        raise InputError(f"an Ormsby's length is in seconds, such as 0.2; got {length}")
    dt = 1 / (6 * corners[3])
    half = int(np.ceil(length / 2 / dt))
    times = dt * np.arange(-half, half + 1)
    triangles = (corners[:, None] * np.sinc(corners[:, None] * times)) ** 2
    low, high = np.diff(triangles, axis=0)[::2] / np.diff(corners)[::2, None]
    taper = np.sin(np.pi / 2 * np.clip(2 - 4 * np.abs(times) / length, 0, 1)) ** 2
    amplitudes = (high - low) * taper
    return Wavelet(amplitudes / amplitudes[half], dt=dt, phase=phase)
