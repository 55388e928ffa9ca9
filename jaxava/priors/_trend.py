"""A mean that changes down the trace."""

import equinox as eqx
import numpy as np
from numpy.typing import ArrayLike

from jaxava._errors import InputError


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
        self.times, table = np.asarray(times, float), np.asarray(values, float)
        if self.times.ndim != 1 or not (np.diff(self.times) > 0).all():
            raise InputError("a trend's times must rise")
        if table.ndim not in (2, 3) or table.shape[-1] != self.times.size:
            raise InputError(
                f"a trend's values are [property, {self.times.size} times], with an optional "
                f"facies axis in front; got {table.shape}"
            )
        if not np.isfinite(table).all():
            raise InputError("a trend's values must be finite; fill its gaps first")
        self.values = table if table.ndim == 3 else table[None]

    @classmethod
    def background(cls, times: ArrayLike, vp: ArrayLike, vs: ArrayLike, rho: ArrayLike) -> "Trend":
        """A background model in m/s and kg/m³, for a prior on the logarithms of the three."""
        elastic = np.array([vp, vs, rho], float)
        if not (elastic > 0).all():
            raise InputError("a background's vp, vs and rho must be positive everywhere")
        return cls(times, np.log(elastic))

    def __call__(self, times: ArrayLike) -> np.ndarray:
        """The trend ``[facies, property, time]``; its first axis is 1 if all facies share it."""
        at = np.asarray(times, float)
        return np.apply_along_axis(lambda row: np.interp(at, self.times, row), -1, self.values)
