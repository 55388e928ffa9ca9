"""Time shifts between stacks, from the scores of their match.

The shifts are built up from parts: a constant step from each stack to the next, a moveout that
grows as the square of the angle and varies over the survey, what each step has beyond that, and the
changes of both down the trace. Each part is picked on what the earlier ones left, from wide
smoothings to narrow ones, and is kept only where it is significant. Rock can mimic a shift in one
window but seldom in all, so the windows' disagreement gives the standard error.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jaxava.workflow._conditioning._cells import Cells, local_mean, smoothed
from jaxava.workflow._conditioning._scores import LAGS_OF_A_PERIOD, Scores
from jaxava.workflow._conditioning._significance import OVERLAP, Evidence, for_few_windows

# A trace has about so many independent samples in each dominant period.
_SAMPLES_OF_A_PERIOD = 1.8
# A peak far from the lag that is expected must be higher by this share to be taken.
_PREFERENCE = 0.25
# A peak bends by this share of its height from lag to lag. Unrelated stacks have fainter ripples,
# on which their windows may well agree.
_LEAST_BEND = 0.015
# In dominant periods: the least standard error, and the smoothing of a shift down the trace.
_FLOOR, _TIME_WIDTH = 0.015, 3.0
# A change down the trace needs so many windows with an event in them. Such a window's score has
# a range of at least this share of its mean, and so much more over the root of its traces.
_FEWEST_EVENTS, _CONTRAST, _CONTRAST_BY_CHANCE = 4, 0.6, 5.0


class Shifts(NamedTuple):
    """Seconds ``[cell, cell, window, stack]`` by which a stack is later than its wave's nearest.

    Attributes:
        significant: zero where they are no more than chance.
        error: their standard error, where they are not zero.
        measured: with the moveout that may be chance too.
    """

    significant: np.ndarray
    error: np.ndarray
    measured: np.ndarray


class _Part(NamedTuple):
    """Shifts in proportion to a `direction` ``[stack]``, smoothed by each of some `widths`."""

    direction: np.ndarray
    widths: Sequence[float]
    varies_in_time: bool = False
    neighbours_only: bool = False


class _Peaks(NamedTuple):
    """The best `trial`, NaN if there is none, and its `variance` by the windows' disagreement.

    Attributes:
        windows: how many of them, in effect, it rests on.
        curvature: of the score.
    """

    trial: np.ndarray
    variance: np.ndarray
    windows: np.ndarray
    curvature: np.ndarray


def estimate_shifts(scores: Scores, angles: np.ndarray, waves: Sequence[str]) -> Shifts:
    """`angles` are the stacks' middle ones."""
    shifts, variance = np.zeros((2, *scores.counts.shape[:3], len(angles)))
    own = [np.array(waves) == wave for wave in dict.fromkeys(waves) if waves.count(wave) > 1]
    moveouts = [x * (angles**2 - angles[x][0] ** 2) / np.ptp(angles[x] ** 2) for x in own]
    steps = [1.0 * x * (angles >= angle) for x in own for angle in angles[x][1:]]
    for group in _groups(scores.cells, moveouts, steps):
        found, trial = [], shifts
        for part in group:
            found.append(_evidence(scores, trial, part))
            trial = trial + found[-1].values[..., None] * part.direction
        significance = functools.reduce(np.maximum, (x.significance for x in found), np.zeros(()))
        for part, evidence in zip(group, found, strict=True):
            values, left = evidence.significant(significance)
            shifts = shifts + values[..., None] * part.direction
            variance += left[..., None] * part.direction**2
    measured = shifts.copy()
    for moveout in moveouts:
        rest = _evidence(scores, shifts, _Part(moveout, scores.cells.widths))
        measured += rest.values[..., None] * moveout
    return Shifts(*(scores.step * x for x in (shifts, np.sqrt(variance), measured)))


def _groups(
    cells: Cells, moveouts: list[np.ndarray], steps: list[np.ndarray]
) -> Iterator[list[_Part]]:
    """The parts of one group are all kept wherever one of them is significant."""
    whole, *lateral = cells.widths
    others = [step for step in steps if not any(np.array_equal(step, x) for x in moveouts)]
    # Until each step is known, a pair that spans two of them would mislead.
    yield [_Part(x, [whole], neighbours_only=True) for x in steps]
    constants = [_Part(x, [whole]) for x in others]
    yield [_Part(x, [whole, *cells.refinements]) for x in moveouts] + constants
    yield from ([_Part(x, lateral)] for x in others if lateral)
    yield from ([_Part(x, cells.widths, varies_in_time=True)] for x in moveouts + others)


def _evidence(scores: Scores, shifts: np.ndarray, part: _Part) -> Evidence:
    frame, lags, direction = scores.frame, *map(scores.differences, (shifts, part.direction))
    if part.neighbours_only:
        direction = direction * (np.ptp(scores.pairs, axis=1) == 1)
    counts = scores.counts[..., direction > 0].max(axis=-1)
    stride = float(np.sqrt((direction[direction > 0] ** 2).mean()))
    evidence = Evidence(counts, _FLOOR * LAGS_OF_A_PERIOD)
    weights, reach = np.ones((1, len(frame.middles))), scores.reach + 1
    if part.varies_in_time:
        weights, reach = _weights_in_time(scores, lags, direction), LAGS_OF_A_PERIOD // 4 + 1
    for width in part.widths if weights.any() else ():
        trial = scores.along(lags + evidence.values[..., None] * direction, direction, reach)
        most = np.maximum(smoothed(counts, width).max(axis=2, keepdims=True), 1e-30)
        peaks = _peaks(smoothed(trial, width) / most[..., None], weights, stride)
        variance = peaks.variance
        # A map's variances are averaged over many cells, but the whole survey has only one.
        if np.isinf(width) or part.varies_in_time:
            variance = variance * for_few_windows(peaks.windows)
        if np.isinf(width) and not part.varies_in_time:
            # Nor can the error exceed that of a single trace whose stacks are this much alike.
            samples = _SAMPLES_OF_A_PERIOD * frame.hop / frame.period
            variance = np.fmin(variance, 2 / (samples * peaks.curvature))
        chance = _chance_of_noise(peaks.variance * stride**2, reach * stride)
        # Where many cells have no peak at all, those of the others are noise too.
        has_peak = local_mean(
            np.isfinite(peaks.trial), counts.max(axis=2, keepdims=True), 3 * width
        )
        chance = np.maximum(chance, np.minimum(2 * (1 - has_peak), 1) ** 2)
        evidence.add(peaks.trial, variance + chance * reach**2 / 3, width)
        reach = min(reach, LAGS_OF_A_PERIOD // (2 if np.isinf(width) else 3))
    return evidence


def _chance_of_noise(variance: np.ndarray, reach: float) -> np.ndarray:
    """That a peak is one of noise, which lies anywhere within the reach. Both are in lags.

    The score has two cycles in a period, so a peak's height over the noise follows from its error.
    """
    wavenumber = 4 * np.pi / LAGS_OF_A_PERIOD
    rivals = max(reach * wavenumber / np.pi, 1)
    return np.asarray(np.minimum(rivals * np.exp(-0.5 / (wavenumber**2 * variance + 1e-12)), 1))


def _weights_in_time(scores: Scores, lags: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """``[time, window]``. Windows of noise alone have none, since noise has peaks anywhere."""
    frame = scores.frame
    total = scores.along(lags, direction, LAGS_OF_A_PERIOD // 2).sum(axis=(0, 1))
    traces = scores.counts[..., direction > 0].sum(axis=(0, 1)).min(axis=1)
    least = _CONTRAST + _CONTRAST_BY_CHANCE / np.sqrt(traces + 1e-9)
    events = np.flatnonzero(np.ptp(total, axis=1) > least * total.mean(axis=1))
    weights = np.zeros((len(frame.middles),) * 2)
    if len(events) >= _FEWEST_EVENTS:
        middles, width = frame.middles[events], max(_TIME_WIDTH * frame.period, frame.hop)
        apart = np.subtract.outer(frame.middles.clip(*middles[[0, -1]]), middles)
        weights[:, events] = np.exp(-((apart / width) ** 2) / 2)
    return weights


def _peaks(scores: np.ndarray, weights: np.ndarray, stride: float) -> _Peaks:
    """Of scores ``[cell, cell, window, trial]``, for each row of `weights` on the windows.

    One trial moves the usual pair by `stride` lags.
    """

    def summed(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.moveaxis(np.tensordot(weights.astype(np.float32), values, (1, 2)), 0, 2)

    def around(values: np.ndarray) -> list[np.ndarray]:
        return [np.take_along_axis(values, best + n, -1)[..., 0] for n in (-1, 0, 1)]

    total, trials = summed(weights, scores), np.arange(scores.shape[-1]) - scores.shape[-1] // 2
    inner = total[..., 1:-1]
    is_peak = (inner > total[..., :-2]) & (inner >= total[..., 2:])
    is_peak &= -np.diff(total, 2) > _LEAST_BEND * stride**2 * inner
    liking = 1 + _PREFERENCE * np.exp(-((4 * trials[1:-1] / LAGS_OF_A_PERIOD) ** 2))
    best = 1 + (is_peak * inner * liking).argmax(axis=-1, keepdims=True)
    before, top, after = (x.astype(float) for x in around(total))
    curvature = np.where(is_peak.any(axis=-1), 2 * top - before - after, np.nan)
    fraction = (after - before) / (2 * curvature)

    before, top, after = around(scores)
    bends = 2 * top - before - after
    pulls = (after - before) / 2 - bends * np.nan_to_num(fraction)
    count = summed(weights, bends.clip(0)) ** 2 / (summed(weights**2, bends.clip(0) ** 2) + 1e-30)
    scatter = summed(weights**2, pulls**2) * count / np.maximum(count - 1, 0.1)
    variance = OVERLAP * scatter / curvature**2
    return _Peaks(trials[best[..., 0]] + fraction, variance, count, curvature)
