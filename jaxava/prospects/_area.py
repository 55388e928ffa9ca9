"""The traces within a prospect's outline, and the area that each stands for."""

import warnings
from typing import Any

import numpy as np

from jaxava._errors import InputError, InputWarning
from jaxava.priors._internal import TraceGrid, inside_polygon

_LEAST_COVER = 0.95


def checked_polygons(given: Any) -> list[np.ndarray]:
    """From vertices ``[vertex, 2]``, or a list of such."""
    try:
        is_one = np.ndim(given[0]) < 2
        polygons = [np.asarray(x, float) for x in ([given] if is_one else given)]
    except (TypeError, ValueError, LookupError):
        polygons = [np.empty(0)]
    if not all(x.shape[1:] == (2,) and len(x) > 2 and np.isfinite(x).all() for x in polygons):
        raise InputError("a polygon is three or more pairs of x and y; give one, or a list of them")
    return polygons


def areas_of(grid: TraceGrid, polygons: list[np.ndarray] | None) -> np.ndarray:
    """``[trace]`` in m²: that of a bin, or zero outside the polygons."""
    if not grid.has_coordinates:
        raise InputError(
            "volumes need the traces' X and Y, and the result has none; invert stacks whose "
            "headers hold them, or give the method its spacing"
        )
    if grid.is_line:
        raise InputError("the traces lie on a line, which has no area and so no volume")
    area, is_inside = abs(np.linalg.det(grid.basis)), np.ones(len(grid), bool)
    if polygons is not None:
        is_inside = traces_inside(polygons, grid.places)
        _check_cover(polygons, area * is_inside.sum(), np.linalg.norm(grid.basis, axis=1).mean())
    if holes := int((is_inside & ~grid.is_live).sum()):
        warnings.warn(
            f"{holes:,} of the prospect's {is_inside.sum():,} traces have no result, and add "
            "nothing to its volumes",
            InputWarning,
            stacklevel=4,
        )
    return np.asarray(area * (is_inside & grid.is_live))


def traces_inside(polygons: list[np.ndarray], xy: np.ndarray) -> np.ndarray:
    """``[trace]``, or a refusal if none is."""
    is_inside = np.any([inside_polygon(polygon, xy) for polygon in polygons], axis=0)
    if not is_inside.any():
        (west, south), (east, north) = np.nanmin(xy, axis=0), np.nanmax(xy, axis=0)
        in_degrees = all((np.abs(polygon) <= [180, 90]).all() for polygon in polygons)
        raise InputError(
            f"no trace lies in the polygon; the traces have X {west:.0f} to {east:.0f} and Y "
            f"{south:.0f} to {north:.0f}, in metres"
            + ", and the polygon may be in longitude and latitude"
            * in_degrees
        )
    return np.asarray(is_inside)


def _check_cover(polygons: list[np.ndarray], covered: float, step: float) -> None:
    sides = [(x - x[0], np.roll(x, -1, axis=0) - x[0]) for x in polygons]
    area = sum(abs((a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]).sum()) / 2 for a, b in sides)
    # Counting bins errs along the outline, by about the root of how many lie on it.
    slack = step**2 * np.sqrt(sum(np.linalg.norm(b - a, axis=1).sum() for a, b in sides) / step)
    if covered + slack < _LEAST_COVER * area:
        warnings.warn(
            f"the inverted traces cover only {covered / area:.0%} of the prospect's polygon, and "
            "its volumes are of that part",
            InputWarning,
            stacklevel=5,
        )
