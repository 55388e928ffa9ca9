"""Gathers that are labelled by xarray, put in the order that a model has."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy import optimize

from jaxava._errors import InputError

_ANGLES = "angle", "angles", "stack"
_TIMES = "data_time", "time", "times", "twt"
_WORDS = "near", "mid", "far"
# By which a label may lie outside its stack's angles, in degrees, and off its time, in samples.
_ANGLE_MARGIN, _TIME_MARGIN = 1.0, 0.1
_BY_POSITION = "label it as the model is, or pass a plain array in the model's order"


def aligned(
    data: Any, ranges: np.ndarray, times: np.ndarray | None, waves: Sequence[str] | None = None
) -> Any:
    """A `DataArray`, or a list of them, as ``[..., stack, time]``. Anything else is left as it is.

    Args:
        ranges: ``[stack, 2]``, the lowest and highest angle of each stack.
        times: of the samples; None for amplitudes that have no such axis.
        waves: of the stacks; by default all are PP.
    """
    if isinstance(data, list | tuple) and data and all(isinstance(x, xr.DataArray) for x in data):
        if not all("angle" in x.coords and x["angle"].ndim == 0 for x in data):
            return [aligned(x, ranges, times, waves) for x in data]
        data = xr.concat(data, "angle", coords="different", compat="equals", join="outer")
    if not isinstance(data, xr.DataArray) or data.ndim < 1 + (times is not None):
        return data
    data = with_axes_last(data, has_time=times is not None)
    if times is not None:
        data = data.isel({data.dims[-1]: _time_order(data, times)})
    axis = data.dims[-1 if times is None else -2]
    order = _stack_order(data, axis, ranges, np.array(waves or ["pp"] * len(ranges)))
    return data.isel({axis: order}).to_numpy()


def with_axes_last(data: xr.DataArray, *, has_time: bool = True) -> xr.DataArray:
    """With the stacks and then the times last. An axis of another name keeps its turn."""
    named = [_axis(data, names) for names in (_ANGLES, _TIMES)[: 1 + has_time]]
    others = [name for name in data.dims if name not in named]
    others.sort(key=lambda name: name not in ("trace", "well", "inline", "crossline"))
    last = [others.pop() if name is None else name for name in reversed(named)]
    return data.transpose(*others, *reversed(last))


def _axis(data: xr.DataArray, names: Sequence[str]) -> Hashable | None:
    for name in names:
        if name in data.dims:
            return name
        if name in data.coords and data[name].ndim == 1:
            return data[name].dims[0]
    return None


def _labels(data: xr.DataArray, axis: Hashable, names: Sequence[str]) -> tuple[np.ndarray, bool]:
    """Those along an axis, or else its indices; and whether they have one of these names."""
    for name in names:
        if name in data.coords and data[name].dims == (axis,):
            return data[name].to_numpy(), True
    return data[axis].to_numpy(), False


def _time_order(data: xr.DataArray, times: np.ndarray) -> np.ndarray | slice:
    labels, are_times = _labels(data, data.dims[-1], _TIMES)
    if labels.dtype.kind == "m":
        labels = labels / np.timedelta64(1, "s")
    if labels.dtype.kind not in "iuf" or not labels.size:
        return slice(None)
    for seconds in labels, labels / 1000:
        distances = np.abs(np.subtract.outer(times, seconds))
        if distances.min(axis=1).max() <= _TIME_MARGIN * (times[1] - times[0]):
            return np.asarray(distances.argmin(axis=1))
    steps = np.diff(labels.astype(float))
    if (steps == 1).all() or (not are_times and (steps > 0).all()):
        return slice(None)
    raise InputError(
        f"the gather's times run from {labels[0]:g} to {labels[-1]:g} in {len(labels)} samples, "
        f"and the model's from {times[0]:g} to {times[-1]:g} s in {len(times)}; {_BY_POSITION}"
    )


def _stack_order(
    data: xr.DataArray, axis: Hashable, ranges: np.ndarray, waves: np.ndarray
) -> np.ndarray | slice:
    labels, are_angles = _labels(data, axis, _ANGLES[:2])
    own_waves = None
    if "wave" in data.coords:
        own_waves = np.char.lower(np.broadcast_to(data["wave"], labels.shape).astype(str))
    if labels.dtype.kind in "iuf" and (are_angles or axis in data.coords):
        if (order := _matched(labels.astype(float), own_waves, ranges, waves)) is not None:
            return order
        if are_angles:
            raise InputError(
                f"the gather has the angles {_listed(labels, own_waves)}, and the model "
                f"{_listed(ranges.mean(axis=1), waves)}; {_BY_POSITION}"
            )
    if len(labels) == len(ranges) and not _could_be_in_order(labels, own_waves, ranges, waves):
        raise InputError(
            f"the gather's stacks are {_listed(labels, own_waves)}, and the model's "
            f"{_listed(ranges.mean(axis=1), waves)}; put them in that order, or give the gather "
            "an angle coordinate in degrees"
        )
    return slice(None)


def _matched(
    angles: np.ndarray, own_waves: np.ndarray | None, ranges: np.ndarray, waves: np.ndarray
) -> np.ndarray | None:
    """For each of the model's stacks, the index of the gather's; None if one has no match."""
    low, high = ranges.T[..., None]
    fits = (angles >= low - _ANGLE_MARGIN) & (angles <= high + _ANGLE_MARGIN)
    if own_waves is not None:
        fits &= own_waves == waves[:, None]
    # Of two stacks that fit equally well, the earlier goes first.
    turns = np.subtract.outer(np.arange(len(ranges)), np.arange(len(angles)))
    costs = np.where(fits, (angles - (low + high) / 2) ** 2 + 1e-9 * turns**2, 1e9)
    stacks, order = optimize.linear_sum_assignment(costs)
    if len(stacks) < len(ranges) or not fits[stacks, order].all():
        return None
    is_moved = not np.array_equal(order, np.arange(len(angles)))
    if own_waves is None and is_moved and len(set(waves)) > 1:
        raise InputError(
            "the gather's angles are not in the model's order, and do not tell its PP stacks from "
            'its PS stacks; give it a wave coordinate, with "pp" or "ps" for each stack'
        )
    return np.asarray(order)


def _could_be_in_order(
    labels: np.ndarray, own_waves: np.ndarray | None, ranges: np.ndarray, waves: np.ndarray
) -> bool:
    """For labels that are not angles: numbers of the stacks, or words such as "near"."""
    if own_waves is not None and not np.array_equal(own_waves, waves):
        return False
    if labels.dtype.kind in "iuf":
        ranks = labels.astype(float)
        if (np.diff(ranks) > 0).all():
            return True
    else:
        words = np.char.lower(labels.astype(str))
        ranks = np.array([_WORDS.index(x) if x in _WORDS else np.nan for x in words])
    contrary = np.diff(ranks) * np.diff(ranges.mean(axis=1)) < 0
    return not (contrary & (waves[1:] == waves[:-1])).any()


def _listed(labels: np.ndarray, waves: np.ndarray | None) -> str:
    words = [f"{x:g}" if labels.dtype.kind in "iuf" else str(x) for x in labels]
    if waves is not None and set(waves) != {"pp"}:
        words = [f"{word} ({wave.upper()})" for word, wave in zip(words, waves, strict=True)]
    return ", ".join(words)
