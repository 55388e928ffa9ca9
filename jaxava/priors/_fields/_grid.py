"""Checks of the grids, points and observations that fields and kriging take."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxava._errors import InputError, InputWarning

# At run time a tuple does not pass for an ArrayLike.
Numbers = ArrayLike | Sequence[Any]


def checked_grid(shape: Numbers, spacing: Numbers) -> tuple[tuple[int, ...], np.ndarray]:
    """The cells and the spacing along each axis."""
    cells = np.atleast_1d(shape)
    if cells.ndim > 1 or not 1 <= cells.size <= 3 or cells.dtype.kind not in "iu" or min(cells) < 1:
        raise InputError(f"a grid's shape is one to three positive whole numbers; got {shape!r}")
    steps = np.atleast_1d(np.asarray(spacing, float))
    if steps.shape not in ((1,), cells.shape) or not ((steps > 0) & (steps < np.inf)).all():
        raise InputError(
            f"spacing is one positive number, or one for each of {cells.size} axes; got {spacing!r}"
        )
    return tuple(cells.tolist()), np.broadcast_to(steps, cells.shape)


def checked_points(name: str, points: Numbers) -> np.ndarray:
    """Coordinates ``[point, axis]``. A flat array holds points on a line."""
    array = np.asarray(points, float)
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or not 1 <= array.shape[1] <= 3:
        raise InputError(
            f"{name} have shape {array.shape}; give a row of one to three coordinates for each"
        )
    if not np.isfinite(array).all():
        raise InputError(f"{name} must have finite coordinates; drop those that lack one")
    return array


def checked_cells(cells: Numbers, shape: tuple[int, ...]) -> np.ndarray:
    """Indices ``[observation, axis]`` into a grid."""
    if np.size(cells) == 0:
        return np.zeros((0, len(shape)), int)
    array = checked_points("the cells", cells)
    if array.shape[1] != len(shape) or (array != np.round(array)).any():
        raise InputError(f"give each cell as a row of {len(shape)} whole indices, as in [[3, 5]]")
    if (outside := ((array < 0) | (array >= shape)).any(axis=1)).any():
        raise InputError(
            f"cell {array[outside][0].astype(int).tolist()} lies outside the grid of shape "
            f"{shape}; cells are indices from 0, not coordinates"
        )
    return array.astype(int)


def observed(
    places: np.ndarray, values: Numbers, noise_std: Numbers
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The places, values and noise of the observations that are not NaN."""
    value, noise = np.atleast_1d(np.asarray(values, float)), np.asarray(noise_std, float)
    if value.shape != (len(places),) or np.isinf(value).any():
        raise InputError(
            f"give one finite value, or NaN, for each of the {len(places)} places; the values "
            f"have shape {value.shape}"
        )
    known = ~np.isnan(value)
    if noise.shape not in ((), value.shape):
        raise InputError(f"noise_std has shape {noise.shape}; give one number or one a value")
    noise = np.broadcast_to(noise, value.shape)[known]
    if not ((noise >= 0) & (noise < np.inf)).all():
        raise InputError("noise_std must be finite and not negative")
    return places[known], value[known], noise


def warn_if_implausible(scores: np.ndarray) -> None:
    """Warn when observations, whitened to be standard normal, are nothing like it."""
    if scores.size and (size := float(np.sqrt(np.mean(scores**2)))) > 10:
        warnings.warn(
            f"the values vary {size:.3g} times more than the variogram allows, so estimates "
            "between them may swing wildly; check the mean, sill and lengths, or allow a nugget "
            "or a noise_std",
            InputWarning,
            stacklevel=4,
        )
