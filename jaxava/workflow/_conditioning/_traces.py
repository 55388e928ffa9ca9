"""What single traces show: their amplitude, gaps, and polarity beside their neighbours."""

from typing import NamedTuple

import numpy as np

from jaxava.workflow._conditioning._frame import FEWEST_SAMPLES, Frame

# A trace is out of scale if all of it, and its quietest part too, is off by more than this factor.
OUT_OF_SCALE = 4.0
# Polarity is judged only where neighbours usually correlate this well. A reversed pair has at
# least this share of that correlation with the other sign, and lies so many spreads from it.
_LEAST_CONTINUITY, _REVERSED_SHARE, _SPREADS, _LEAST_SPREAD = 0.25, 0.6, 6.0, 0.05
_SPREAD_OF_MEDIAN_DEVIATION = 1.4826


class TraceFigures(NamedTuple):
    """For some traces, which are the first axis of each.

    Attributes:
        rms: ``[stack]``, in the inversion's window.
        scale: ``[stack]``, the factor by which it is out of scale, or 1.
        has_gap: whether samples are missing between live ones in the inversion's window.
        continuity: ``[direction, stack]``, its correlation with the next trace each way.
        is_opposed: ``[direction, stack]``, whether the best match at any lag is a negative one.
    """

    rms: np.ndarray
    scale: np.ndarray
    has_gap: np.ndarray
    continuity: np.ndarray
    is_opposed: np.ndarray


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
        continuity, is_opposed = self._continuity(gathers, neighbours)
        return TraceFigures(
            _rms(gathers[..., self._frame.target], 1).astype(np.float32),
            np.where(is_off, whole, 1).astype(np.float32),
            gaps.any(axis=(1, 2)),
            continuity,
            is_opposed,
        )

    def _amplitudes(self, gathers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The RMS of each trace, and that of its quietest window."""
        is_live, tapers = np.isfinite(gathers), self._frame.tapers().astype(float)
        powers = np.where(is_live, gathers, 0).astype(float) ** 2 @ tapers
        powers = np.where(self._frame.covered(is_live), powers / (is_live @ tapers + 1e-9), np.nan)
        return _rms(gathers, FEWEST_SAMPLES), np.sqrt(np.fmin.reduce(powers, axis=-1))

    def _continuity(
        self, gathers: np.ndarray, neighbours: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A fault or a steep dip also opposes neighbours, but they match again at some lag."""
        scale = self.usual[:, None].astype(np.float32)
        ours, theirs = np.broadcast_arrays(gathers[:, None] / scale, neighbours / scale)
        continuity = _correlation(ours, theirs)
        is_opposed = continuity < 0
        ours, theirs = ours[is_opposed], theirs[is_opposed]
        reach = min(round(self._frame.period / self._frame.dt), gathers.shape[2] // 4)
        padded = np.pad(theirs, ((0, 0), (reach, reach)), constant_values=np.nan)
        by_lag = [
            _correlation(ours, padded[:, n : n + ours.shape[1]]) for n in range(2 * reach + 1)
        ]
        is_opposed[is_opposed.copy()] = np.fmin.reduce(by_lag) + np.fmax.reduce(by_lag) < 0
        return continuity, is_opposed


def reversals(figures: TraceFigures) -> np.ndarray:
    """``[trace]``, whether the polarity turns over between it and the next trace either way."""
    found = np.zeros(len(figures.rms), bool)
    continuity = np.ma.masked_invalid(figures.continuity)
    views = [(continuity[..., n], x) for n, x in enumerate(np.moveaxis(figures.is_opposed, -1, 0))]
    # All stacks together have less noise than each.
    for values, is_opposed in [
        *views,
        (continuity.mean(axis=-1), figures.is_opposed.mean(-1) > 0.5),
    ]:
        if values.count() and (usual := np.ma.median(values)) > _LEAST_CONTINUITY:
            spread = _SPREAD_OF_MEDIAN_DEVIATION * np.ma.median(abs(values - usual))
            limit = min(-_REVERSED_SHARE * usual, usual - _SPREADS * max(spread, _LEAST_SPREAD))
            found |= ((values.filled(0) < limit) & is_opposed).any(axis=1)
    return found


def _rms(traces: np.ndarray, fewest: int) -> np.ndarray:
    count = np.isfinite(traces).sum(axis=-1)
    squares = np.nansum(traces.astype(float) ** 2, axis=-1)
    return np.asarray(np.sqrt(squares / np.where(count < fewest, np.nan, count)))


def _correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    is_live = np.isfinite(first + second)
    first, second = np.where(is_live, first, 0), np.where(is_live, second, 0)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        sizes = np.sqrt(np.vecdot(first, first)) * np.sqrt(np.vecdot(second, second))
        found = np.vecdot(first, second) / sizes
    return np.where(is_live.sum(axis=-1) < FEWEST_SAMPLES, np.nan, found).astype(np.float32)
