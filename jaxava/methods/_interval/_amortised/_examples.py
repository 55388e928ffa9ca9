"""A few traces that stand for many, the unusual ones included."""

import numpy as np

_GOLDEN = (np.sqrt(5) - 1) / 2
# This share of the examples is chosen for being unlike the others.
_UNUSUAL = 0.25


def spread_over(total: int, most: int) -> np.ndarray:
    """Indices at the golden ratio's steps, which fall in line with no survey's rows."""
    if total <= most:
        return np.arange(total)
    return np.unique(((0.5 + np.arange(most) * _GOLDEN) % 1 * total).astype(int))


def choose_examples(figures: np.ndarray, most: int) -> np.ndarray:
    """Indices into ``[trace, figure]``: an even sample, the extremes, and the outliers."""
    if len(figures) <= most:
        return np.arange(len(figures))
    figures = figures[:, np.ptp(figures, axis=0) > 0]
    scaled = ((figures - figures.min(axis=0)) / np.ptp(figures, axis=0)).astype(np.float32)
    extremes = {*scaled.argmin(axis=0).tolist(), *scaled.argmax(axis=0).tolist()}
    chosen = {*spread_over(len(figures), round(most * (1 - _UNUSUAL))).tolist(), *extremes}

    def squares_from(row: int) -> np.ndarray:
        return np.asarray(np.einsum("tf,tf->t", scaled - scaled[row], scaled - scaled[row]))

    distances = np.full(len(figures), np.inf)
    for row in chosen:
        distances = np.minimum(distances, squares_from(row))
    while len(chosen) < most and distances.max() > 0:
        chosen.add(farthest := int(distances.argmax()))
        distances = np.minimum(distances, squares_from(farthest))
    return np.array(sorted(chosen))
