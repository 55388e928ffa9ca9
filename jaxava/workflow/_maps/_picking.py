"""Amplitudes read from stacks along a horizon."""

import numpy as np

from jaxava.workflow._inputs._stacks import Stacks
from jaxava.workflow._maps._schema._shared import PickSection

# Samples on either side of a time that its Lanczos kernel reaches.
_REACH = 6
_STEPS_PER_SAMPLE = 16
_WEIGHTS_AT_ONCE = 2**22


def pick(
    stacks: Stacks, positions: np.ndarray, times: np.ndarray, section: PickSection
) -> tuple[np.ndarray, np.ndarray]:
    """Amplitudes ``[trace, stack]`` at or near `times`, and how much later each was read.

    Both are NaN where a time is NaN, a trace is dead or muted there, or the search finds nothing.
    """
    steps = 0 if section.pick == "time" else int(section.search / stacks.dt * _STEPS_PER_SAMPLE) + 1
    offsets = np.arange(-steps, steps + 1) / _STEPS_PER_SAMPLE
    before = int(np.ceil(offsets[-1])) + _REACH
    count, samples = 2 * before + 1, (times - stacks.record[0]) / stacks.dt
    size, parts = max(_WEIGHTS_AT_ONCE // (count * len(offsets)), 1), []
    for start in range(0, len(positions), size):
        block = slice(start, start + size)
        first = np.floor(samples[block]) - before
        windows = stacks.cut(positions[block], first, count)
        at = np.nan_to_num(samples[block] - first, nan=before)[:, None] + offsets
        values = _between_samples(windows, at)
        chosen = _extrema(values, section) if steps else np.zeros(values.shape[:2], int)
        found = np.take_along_axis(values, chosen[..., None], axis=-1)[..., 0]
        parts.append(np.where((chosen < 0) | np.isnan(found), np.nan, [found, offsets[chosen]]))
    amplitudes, lags = np.concatenate(parts, axis=1)
    return amplitudes, lags * stacks.dt


def _between_samples(windows: np.ndarray, at: np.ndarray) -> np.ndarray:
    """``[trace, stack, point]`` at fractional samples ``[trace, point]``."""
    lag = np.arange(windows.shape[-1])[:, None] - at[:, None]
    weights = np.where(np.abs(lag) < _REACH, np.sinc(lag) * np.sinc(lag / _REACH), 0)
    weights /= weights.sum(axis=1, keepdims=True)
    # Further off, a mute or the record's end has little weight, and counts as silence.
    touched = np.isnan(windows).astype(float) @ (np.abs(lag) < 2) > 0
    return np.where(touched, np.nan, np.nan_to_num(windows) @ weights)


def _extrema(values: np.ndarray, section: PickSection) -> np.ndarray:
    """The point ``[trace, stack]`` of the peak or trough nearest to the middle one, or -1."""
    signed = values if section.pick == "peak" else -values
    inner, found = signed[..., 1:-1], np.zeros(values.shape, bool)
    found[..., 1:-1] = (inner > 0) & (inner >= signed[..., :-2]) & (inner > signed[..., 2:])
    points = values.shape[-1]
    distance = np.where(found, np.abs(np.arange(points) - points // 2), points)
    nearest = np.where(found.any(axis=-1), distance.argmin(axis=-1), -1)
    if isinstance(section.stack, int):
        return np.broadcast_to(nearest[:, section.stack - 1, None], nearest.shape)
    return nearest
