"""Statistics of a map's neighbourhoods."""

from collections.abc import Mapping

import numpy as np
from scipy import ndimage, stats

WINDOW = 5
_FEWEST_CELLS = 50


def second_differences(maps: np.ndarray, lag: int = 1) -> np.ndarray:
    """Along both axes, scaled to the white noise in them (Immerkær 1996); NaN at the edges."""
    values = np.pad(maps, [(0, 0), (lag, lag), (lag, lag)], constant_values=np.nan)
    for _ in range(2):
        values = (values[:, 2 * lag :] - 2 * values[:, lag:-lag] + values[:, : -2 * lag]).mT
    return values / 6


def robust_level(differences: np.ndarray) -> float:
    """A standard deviation that the edges of bodies do not inflate; NaN from too few cells."""
    known = differences[np.isfinite(differences)]
    if known.size < _FEWEST_CELLS:
        return np.nan
    return float(stats.median_abs_deviation(known, scale="normal"))


def local_rms(maps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Over all the maps in the window about each cell: the RMS, and how many values it is of."""
    squares, counts = (
        ndimage.convolve(x.sum(axis=0, dtype=float), np.ones((WINDOW, WINDOW)), mode="constant")
        for x in (np.nan_to_num(maps) ** 2, np.isfinite(maps))
    )
    return np.sqrt(squares / np.maximum(counts, 1)), counts


def whereabouts(cells: np.ndarray, coordinates: Mapping[str, np.ndarray]) -> str:
    """The extent of the largest connected part of some cells, in words."""
    parts, count = ndimage.label(cells)
    box = ndimage.find_objects(parts)[np.bincount(parts.ravel())[1:].argmax()]
    spans = [
        f"{name} {labels[span][0]:g} to {labels[span][-1]:g}"
        for (name, labels), span in zip(coordinates.items(), box, strict=True)
    ]
    return f"{'chiefly ' * (count > 1)}within {' and '.join(spans)}"
