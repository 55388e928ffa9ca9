"""The variogram that the first step shows, where the user gives none."""

import numpy as np

from jaxava._errors import InputError
from jaxava.methods._cube._layout import CubeLayout
from jaxava.priors import fit_variogram, grid_variogram

_LAGS = 12
# Traces that fill less of their bounding box than this are a crooked line.
_LEAST_FILL = 0.1


def vertical_length(realisations: np.ndarray, dt: float, family: str) -> float:
    """In seconds, from ``[..., time]``. Unlike their mean, realisations hold the thin beds too."""
    length = _length(realisations.reshape(-1, realisations.shape[-1]), family, nugget=0.0)
    if length is None:
        raise InputError("the window is too short to show a variogram; give vertical_length")
    return dt * length


def lateral_lengths(
    mean: np.ndarray, layout: CubeLayout, steps: np.ndarray, family: str
) -> tuple[float, float]:
    """From line to line and along a line, from the mean ``[trace, time]``, NaN without data.

    Noise that differs from trace to trace is fitted as a nugget, and left out. An axis with too few
    traces takes the other's length. `steps` is the distance between traces along each axis.
    """
    shape = layout.indices.max(axis=0) + 1
    if len(mean) < _LEAST_FILL * shape.prod():
        step = np.median(np.linalg.norm(np.diff(layout.indices, axis=0) * steps, axis=1))
        lengths = [(_length(mean.T, family), step)]
    else:
        grid = np.full((mean.shape[1], *shape), np.nan)
        grid[:, *layout.indices.T] = mean.T
        rows = (np.moveaxis(grid, 1 + axis, -1).reshape(-1, shape[axis]) for axis in (0, 1))
        lengths = [(_length(x, family), step) for x, step in zip(rows, steps, strict=True)]
    found = [float(length * step) for length, step in lengths if length is not None]
    if not found:
        raise InputError(
            "too few traces with data lie side by side to show how the rock varies laterally; "
            "give lateral_length, or invert more traces"
        )
    return found[0], found[-1]


def _length(rows: np.ndarray, family: str, nugget: float | None = None) -> float | None:
    """In samples, along the rows; None if they have fewer than three lags."""
    try:
        measured = grid_variogram(rows, dimensions=1, max_lag=_LAGS)
    except InputError:
        return None
    sill = float(np.nanvar(rows))
    if len(measured.pairs) < 3 or not measured.semivariance.max() > 0:
        return None
    return fit_variogram(measured, family=family, sill=sill, nugget=nugget).lengths[0]
