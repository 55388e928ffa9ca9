"""What single traces show: their amplitude, gaps, and polarity beside their neighbours."""

from typing import NamedTuple

import numpy as np

from jaxava.workflow._conditioning._frame import FEWEST_SAMPLES, Frame
from jaxava.workflow._conditioning._polarity import continuity_of

# A trace is out of scale if all of it, and its quietest part too, is off by more than this factor.
OUT_OF_SCALE = 4.0


class TraceFigures(NamedTuple):
    """For some traces, which are the first axis of each.

    Attributes:
        rms: ``[stack]``, in the inversion's window.
        scale: ``[stack]``, the factor by which it is out of scale, or 1.
        has_gap: whether samples are missing between live ones in the inversion's window.
        continuity: with the next trace each way, as `continuity_of` gives it.
    """

    rms: np.ndarray
    scale: np.ndarray
    has_gap: np.ndarray
    continuity: np.ndarray


class Gauge:
    """Measures gathers on the frame against its pilot.

    Attributes:
        usual: ``[stack]``, the median trace's RMS amplitude.
    """

    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        whole, quiet = (np.ma.masked_invalid(x) for x in self._amplitudes(frame.pilot))
        self.usual = np.ma.median(np.ma.masked_equal(whole, 0), axis=0).filled(1.0)
        self._usual_quiet = np.ma.median(quiet, axis=0).filled(np.nan)

    def figures(self, gathers: np.ndarray, neighbours: np.ndarray) -> TraceFigures:
        """`neighbours` are gathers ``[trace, direction, stack, time]``, NaN where there is none."""
        whole, quiet = self._amplitudes(gathers)
        with np.errstate(divide="ignore", invalid="ignore"):
            whole, quiet = whole / self.usual, quiet / self._usual_quiet
        is_off = np.fmax(whole, quiet) < 1 / OUT_OF_SCALE
        is_off |= np.minimum(whole, quiet) > OUT_OF_SCALE
        is_live = np.isfinite(gathers)
        has_above = np.logical_or.accumulate(is_live, axis=2)
        has_below = np.logical_or.accumulate(is_live[..., ::-1], axis=2)[..., ::-1]
        gaps = (has_above & has_below & ~is_live)[..., self._frame.target]
        scale = self.usual[:, None].astype(np.float32)
        return TraceFigures(
            _rms(gathers[..., self._frame.target], 1).astype(np.float32),
            np.where(is_off, whole, 1).astype(np.float32),
            gaps.any(axis=(1, 2)),
            continuity_of(gathers / scale, neighbours / scale, self._frame),
        )

    def _amplitudes(self, gathers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The RMS of each trace, and that of its quietest window."""
        is_live, tapers = np.isfinite(gathers), self._frame.tapers().astype(float)
        powers = np.where(is_live, gathers, 0).astype(float) ** 2 @ tapers
        powers = np.where(self._frame.covered(is_live), powers / (is_live @ tapers + 1e-9), np.nan)
        return _rms(gathers, FEWEST_SAMPLES), np.sqrt(np.fmin.reduce(powers, axis=-1))


def _rms(traces: np.ndarray, fewest: int) -> np.ndarray:
    count = np.isfinite(traces).sum(axis=-1)
    squares = np.nansum(traces.astype(float) ** 2, axis=-1)
    return np.asarray(np.sqrt(squares / np.where(count < fewest, np.nan, count)))
