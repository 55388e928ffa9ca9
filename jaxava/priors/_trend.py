"""A mean that changes down the trace, with time or with depth."""

from collections.abc import Sequence
from typing import Any

import equinox as eqx
import numpy as np
from numpy.typing import ArrayLike

from jaxava._errors import InputError

Depth = float | tuple[ArrayLike, ArrayLike] | np.ndarray

# A facies' slope leans toward the common one with the weight of this many samples, spread as
# widely as all the logs are.
_POOLED_SAMPLES = 30


class Trend(eqx.Module):
    """What is added to the properties at each time: linear between knots, level beyond them.

    Args:
        times: rising two-way times of the knots, in seconds.
        values: ``[property, knot]`` for all facies alike, or ``[facies, property, knot]``, in the
            units of the prior's properties.
    """

    times: np.ndarray
    values: np.ndarray

    def __init__(self, times: ArrayLike, values: ArrayLike) -> None:
        self.times, self.values = _checked("times", times, values)
        if np.abs(self.times).max() > 30:
            raise InputError(f"a trend's times reach {self.times[-1]:g}; give two-way seconds")

    @classmethod
    def background(cls, times: ArrayLike, vp: ArrayLike, vs: ArrayLike, rho: ArrayLike) -> "Trend":
        """A background model in m/s and kg/m³ at `times`, for a prior on their logarithms.

        It is added to the prior's mean, so give that as zero.
        """
        elastic = np.array([vp, vs, rho], float)
        if not (elastic > 0).all():
            raise InputError("a background's vp, vs and rho must be positive everywhere")
        return cls(times, np.log(elastic))

    def __call__(self, times: ArrayLike) -> np.ndarray:
        """The trend ``[facies, property, time]``; its first axis is 1 if all facies share it."""
        return _interpolate(times, self.times, self.values)


class DepthTrend(eqx.Module):
    """A `Trend` against depth, which a model lays on the depths of its trace.

    Args:
        depths: rising depths of the knots, in metres.
        values: as in `Trend`.
    """

    depths: np.ndarray
    values: np.ndarray

    def __init__(self, depths: ArrayLike, values: ArrayLike) -> None:
        self.depths, self.values = _checked("depths", depths, values)

    def __call__(self, depths: ArrayLike) -> np.ndarray:
        """The trend ``[facies, property, depth]``."""
        return _interpolate(depths, self.depths, self.values)


def fit_trend(
    kind: str, axis: np.ndarray, number: np.ndarray, values: np.ndarray
) -> Trend | DepthTrend:
    """Straight lines through each facies' own level, which are not carried beyond the logs.

    "linear" has one slope in time for all facies, and "depth" a slope in depth for each.
    """
    members = [number == facies for facies in range(number.max() + 1)]
    apart = [axis[rows] - axis[rows].mean() for rows in members]
    products = np.array([values[:, rows] @ x for rows, x in zip(members, apart, strict=True)])
    squares = np.array([x @ x for x in apart])
    slopes = products.sum(axis=0) / squares.sum()
    ends = np.array([axis.min(), axis.max()])
    if kind == "linear":
        return Trend(ends, np.outer(slopes, ends - axis.mean()))
    weight = _POOLED_SAMPLES * axis.var()
    slopes = (products + weight * slopes) / (squares + weight)[:, None]
    return DepthTrend(ends, slopes[..., None] * (ends - axis.mean()))


def joined_trends(
    rows: Sequence[tuple[Trend | DepthTrend | None, int]],
) -> Trend | DepthTrend | None:
    """That of the numbered facies of each, on the knots of all."""
    trends = [trend for trend, _ in rows if trend is not None]
    if not trends:
        return None
    if len({type(trend) for trend in trends}) > 1:
        raise InputError("a facies with a depth trend cannot join a prior whose trend is in time")
    knots = np.unique(np.hstack([x.times if isinstance(x, Trend) else x.depths for x in trends]))
    level = np.zeros_like(trends[0](knots)[0])
    values = [level if x is None else x(knots)[min(k, len(x.values) - 1)] for x, k in rows]
    return type(trends[0])(knots, values)


def time_depth_table(depth: Any) -> np.ndarray:
    """Rows of times and depths, with one column if the depth is constant."""
    try:
        table = np.array([[0.0], [depth]] if np.isscalar(depth) else depth, float)
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.ndim != 2 or len(table) != 2 or table.size == 0 or not np.isfinite(table).all():
        raise InputError("depth is a number of metres, or (times, depths) of one length, no NaN")
    if not (np.diff(table[0]) > 0).all() or table[0, -1] > 30:
        raise InputError("depth is (times, depths), with times in seconds that rise")
    return table


def _checked(name: str, knots: ArrayLike, values: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    axis, table = np.asarray(knots, float), np.asarray(values, float)
    if axis.ndim != 1 or not (np.diff(axis) > 0).all():
        raise InputError(f"a trend's {name} must rise")
    if table.ndim not in (2, 3) or table.shape[-1] != axis.size:
        raise InputError(
            f"a trend's values are [property, {axis.size} {name}], with an optional facies axis "
            f"in front; got {table.shape}"
        )
    if not np.isfinite(table).all():
        raise InputError("a trend's values must be finite; fill its gaps first")
    return axis, table if table.ndim == 3 else table[None]


def _interpolate(at: ArrayLike, knots: np.ndarray, values: np.ndarray) -> np.ndarray:
    points = np.asarray(at, float)
    return np.apply_along_axis(lambda row: np.interp(points, knots, row), -1, values)
