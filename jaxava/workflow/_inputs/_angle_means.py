"""The mean of a gather over ranges of angle, as the forward model takes a stack to be."""

import numpy as np

# Reflectivity changes about as the square of the angle. A stack is kept if the traces that stand
# for its angles miss their squares by no more than this on average, in square degrees. That is
# 0.005 of the AVO gradient, or 0.27° at 30°.
_TOLERANCE = 16.0
# One angle is taken as a range this wide.
_NARROWEST = 1e-3


def angle_means(amplitudes: np.ndarray, angles: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    """``[..., range]``: the means of the line through the live traces; NaN where too few cover it.

    Each trace so weighs as much as the angles that it covers. Beyond the nearest and the farthest
    trace the line is level.

    Args:
        amplitudes, angles: ``[..., trace]`` in rising order of degrees; NaN for no data.
        ranges: ``[range, 2]`` in degrees.
    """
    live = np.isfinite(amplitudes + angles)
    # A trace without data becomes a copy of a live neighbour, and one more stands at either end.
    latest = np.maximum.accumulate(
        np.where(live, np.arange(live.shape[-1])[(None,) * (live.ndim - 1)], 0), axis=-1
    )
    nearest = np.maximum(latest, live.argmax(axis=-1)[..., None])
    nearest = np.concatenate([nearest[..., :1], nearest, nearest[..., -1:]], axis=-1)
    nodes = np.take_along_axis(np.nan_to_num(angles), nearest, axis=-1)
    values = np.stack([np.take_along_axis(amplitudes, nearest, axis=-1), nodes**2])
    farthest = nodes[..., -1].copy()
    nodes[..., 0], nodes[..., -1] = -1, 91
    areas = np.cumsum(np.diff(nodes)[None] * (values[..., 1:] + values[..., :-1]) / 2, axis=-1)
    areas = np.concatenate([np.zeros_like(areas[..., :1]), areas], axis=-1)

    def integral(angle: float) -> np.ndarray:
        before = (nodes <= angle).sum(axis=-1, keepdims=True)[None] - 1
        (left, right), (first, second), (area, _) = (
            [np.take_along_axis(x, before + n, axis=-1)[..., 0] for n in (0, 1)]
            for x in (nodes[None], values, areas)
        )
        share = (angle - left) / (right - left)
        return np.asarray(area + (angle - left) * (first + (second - first) * share / 2))

    means = []
    for low, high in ranges:
        high = max(high, low + _NARROWEST)
        mean, square = (integral(high) - integral(low)) / (high - low)
        # The line through the squares lies above them, except beyond the farthest trace.
        edge = np.clip(farthest, low, high)
        shortfall = ((high**3 - edge**3) / 3 - farthest**2 * (high - edge)) / (high - low)
        miss = square - (low**2 + low * high + high**2) / 3 + 2 * shortfall
        means.append(np.where(live.any(axis=-1) & (miss <= _TOLERANCE), mean, np.nan))
    return np.stack(means, axis=-1)
