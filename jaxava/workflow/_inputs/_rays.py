"""Angles of incidence from offsets, by tracing P waves through flat isotropic layers."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

# The layers are this many seconds of two-way time thick, from time zero down.
LAYER = 0.02
# The horizontal slownesses of the rays, in s/m. The last grazes the fastest layer, however slow.
# Their number is a power of two, for the search among them.
_SLOWNESSES = np.append(np.linspace(0, 1 / 1400, 127), 1.0)


def incidence_angles(vp: np.ndarray, levels: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Degrees ``[gather, level, offset]``.

    A ray of slowness p that is reflected at the two-way time T comes up at the offset
    ``x = ∫ p v² / sqrt(1 − p² v²) dt`` from 0 to T, and meets the reflector at ``sin θ = p v(T)``.

    Args:
        vp: interval velocities in m/s every `LAYER` seconds, ``[gather, time]``, or ``[1, time]``
            for all gathers.
        levels: ``[gather, level]``, the reflectors, as indices of those times.
        offsets: ``[gather, offset]`` in metres, none negative.
    """
    squares = (vp[:, :, None] * _SLOWNESSES[None, None]) ** 2
    rates = vp[:, :, None] * np.sqrt(squares / np.maximum(1 - squares, 1e-30))
    rows = np.arange(len(levels))[:, None] % len(vp)
    reaches = _integral(rates)[rows, levels]
    fastest = np.maximum.accumulate(vp, axis=1)[rows, levels][..., None]
    slownesses = np.minimum(_SLOWNESSES[None, None], 1 / fastest)

    # The slowness is nearly linear in the sine of a straight ray's angle, which also ends at 1.
    paths = np.maximum(_integral(vp)[rows, levels][..., None], 1e-3)
    known, wanted = (x / np.hypot(x, paths) for x in (reaches, offsets[:, None]))
    known[..., -1] = 1
    below, step = np.zeros(wanted.shape, np.intp), len(_SLOWNESSES) // 2
    while step:
        below += step * (np.take_along_axis(known, below + step, axis=2) < wanted)
        step //= 2
    (first, second), (steeper, flatter) = (
        [np.take_along_axis(x, below + n, axis=2) for n in (0, 1)] for x in (known, slownesses)
    )
    slowness = steeper + (flatter - steeper) * (wanted - first) / np.maximum(second - first, 1e-30)
    return np.asarray(np.degrees(np.arcsin(np.minimum(slowness * vp[rows, levels][..., None], 1))))


def _integral(values: np.ndarray) -> np.ndarray:
    """Over time, which is the second axis, from zero to each level."""
    return np.asarray(cumulative_trapezoid(values, dx=LAYER, axis=1, initial=0))
