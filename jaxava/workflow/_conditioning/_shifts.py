"""Time shifts between stacks, from the scores of their match.

The shifts are built up from parts: a constant for each pair of stacks, a moveout that grows as the
square of the angle and varies over the survey, what each pair has beyond that, and the changes of
both down the trace. Each part is picked on what the earlier ones left, from wide smoothings to
narrow ones, and is kept only where it is significant. Rock can mimic a shift in one window but
seldom in all, so the windows' disagreement gives the standard error.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from jaxava.workflow._conditioning._cells import smoothed
from jaxava.workflow._conditioning._scores import LAGS_OF_A_PERIOD, Scores
from jaxava.workflow._conditioning._significance import OVERLAP, Evidence, for_few_windows

# A trace has about so many independent samples in each dominant period.
_SAMPLES_OF_A_PERIOD = 1.8
# A peak far from the lag that is expected must be higher by this share to be taken.
_PREFERENCE = 0.25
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
    """Lags in proportion to a `direction` ``[pair]``, smoothed by each of some `widths`."""

    direction: np.ndarray
    widths: Sequence[float]
    varies_in_time: bool = False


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


def estimate_shifts(scores: Scores, angles: np.ndarray) -> Shifts:
    """`angles` are the stacks' middle ones."""
    chain = np.zeros((len(scores.later), len(angles)))
    for pair, later in enumerate(scores.later):
        chain[:, later] = chain[:, later - 1]
        chain[pair, later] = 1
    lags = np.zeros(scores.counts.shape)
    variance = np.zeros((*lags.shape[:3], len(angles)))
    moveouts = _moveouts(scores, angles, chain)
    for group in _groups(scores, moveouts):
        found, trial = [], lags
        for part in group:
            found.append(_evidence(scores, trial, part))
            trial = trial + found[-1].values[..., None] * part.direction
        significance = functools.reduce(np.maximum, (x.significance for x in found), np.zeros(()))
        for part, evidence in zip(group, found, strict=True):
            values, left = evidence.significant(significance)
            lags = lags + values[..., None] * part.direction
            variance += left[..., None] * (part.direction @ chain) ** 2
    measured = lags.copy()
    for moveout in moveouts:
        rest = _evidence(scores, lags, _Part(moveout, scores.cells.widths))
        measured += rest.values[..., None] * moveout
    return Shifts(*(scores.step * x for x in (lags @ chain, np.sqrt(variance), measured @ chain)))


def _moveouts(scores: Scores, angles: np.ndarray, chain: np.ndarray) -> list[np.ndarray]:
    """For each wave, the pairs' lags if the shift grows as the square of the angle."""
    later = np.array(scores.later, int)
    growth = angles[later] ** 2 - angles[later - 1] ** 2
    # The pairs of one wave share their outermost stack.
    waves = [x * growth for x in np.unique(chain @ chain.T > 0, axis=0)]
    return [x / x.max() for x in waves]


def _groups(scores: Scores, moveouts: list[np.ndarray]) -> Iterator[list[_Part]]:
    """The parts of one group are all kept wherever one of them is significant."""
    pairs, (whole, *lateral) = list(np.eye(len(scores.later))), scores.cells.widths
    others = [pair for pair in pairs if not any(np.array_equal(pair, x) for x in moveouts)]
    constants = [_Part(x, [whole]) for x in pairs]
    yield from ([part] for part in constants)
    yield [_Part(x, [whole, *scores.cells.refinements]) for x in moveouts] + constants
    yield from ([_Part(x, lateral)] for x in others if lateral)
    yield from ([_Part(x, [whole, *lateral], varies_in_time=True)] for x in moveouts + others)


def _evidence(scores: Scores, lags: np.ndarray, part: _Part) -> Evidence:
    frame, counts = scores.frame, scores.counts @ (part.direction > 0)
    evidence = Evidence(counts, _FLOOR * LAGS_OF_A_PERIOD)
    weights, reach = np.ones((1, len(frame.middles))), scores.reach + 1
    if part.varies_in_time:
        weights, reach = _weights_in_time(scores, lags, part), LAGS_OF_A_PERIOD // 4 + 1
    for width in part.widths if weights.any() else ():
        trial = scores.along(
            lags + evidence.values[..., None] * part.direction, part.direction, reach
        )
        most = np.maximum(smoothed(counts, width).max(axis=2, keepdims=True), 1e-30)
        peaks = _peaks(smoothed(trial, width) / most[..., None], weights)
        variance = peaks.variance
        # A map's variances are averaged over many cells, but the whole survey has only one.
        if np.isinf(width) or part.varies_in_time:
            variance = variance * for_few_windows(peaks.windows)
        if np.isinf(width) and not part.varies_in_time:
            # Nor can the error exceed that of a single trace whose stacks are this much alike.
            samples = _SAMPLES_OF_A_PERIOD * frame.hop / frame.period
            variance = np.fmin(variance, 2 / (samples * peaks.curvature))
        evidence.add(peaks.trial, variance, width)
        reach = min(reach, LAGS_OF_A_PERIOD // 2)
    return evidence


def _weights_in_time(scores: Scores, lags: np.ndarray, part: _Part) -> np.ndarray:
    """``[time, window]``. Windows of noise alone have none, since noise has peaks anywhere."""
    frame = scores.frame
    total = scores.along(lags, part.direction, LAGS_OF_A_PERIOD // 2).sum(axis=(0, 1))
    traces = scores.counts[..., part.direction > 0].sum(axis=(0, 1)).min(axis=1)
    least = _CONTRAST + _CONTRAST_BY_CHANCE / np.sqrt(traces + 1e-9)
    events = np.flatnonzero(np.ptp(total, axis=1) > least * total.mean(axis=1))
    weights = np.zeros((len(frame.middles),) * 2)
    if len(events) >= _FEWEST_EVENTS:
        middles = frame.middles[events]
        apart = np.subtract.outer(frame.middles.clip(*middles[[0, -1]]), middles)
        weights[:, events] = np.exp(
            -((apart / max(_TIME_WIDTH * frame.period, frame.hop)) ** 2) / 2
        )
    return weights


def _peaks(scores: np.ndarray, weights: np.ndarray) -> _Peaks:
    """Of scores ``[cell, cell, window, trial]``, for each row of `weights` on the windows."""

    def summed(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.moveaxis(np.tensordot(weights.astype(np.float32), values, (1, 2)), 0, 2)

    def around(values: np.ndarray) -> list[np.ndarray]:
        return [np.take_along_axis(values, best + n, -1)[..., 0] for n in (-1, 0, 1)]

    total, trials = summed(weights, scores), np.arange(scores.shape[-1]) - scores.shape[-1] // 2
    inner = total[..., 1:-1]
    is_peak = (inner > total[..., :-2]) & (inner >= total[..., 2:])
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
