"""Traces read between their samples."""

import numpy as np

# The windowed sinc reaches so many samples each way.
REACH = 6
_FRACTIONS = 128


def sinc_weights(distances: np.ndarray) -> np.ndarray:
    """Lanczos' kernel, at distances in samples."""
    return np.where(np.abs(distances) < REACH, np.sinc(distances) * np.sinc(distances / REACH), 0)


def resampled(traces: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Traces ``[..., sample]`` at fractional samples that lie `REACH` or more within their ends.

    A place has no data if the sample nearest to it has none.
    """
    below, fraction = np.divmod(np.rint(places * _FRACTIONS).astype(np.int32), _FRACTIONS)
    filled, found = np.nan_to_num(traces), np.zeros(places.shape, np.float32)
    for tap in range(1 - REACH, REACH + 1):
        weights = sinc_weights(tap - np.arange(_FRACTIONS) / _FRACTIONS).astype(np.float32)
        found += weights[fraction] * np.take_along_axis(filled, below + tap, -1)
    return np.asarray(found + 0 * np.take_along_axis(traces, np.rint(places).astype(int), -1))
