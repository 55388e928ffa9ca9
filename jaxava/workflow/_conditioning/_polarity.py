"""Where the polarity turns over from one trace to the next.

A fault or a steep dip also opposes two neighbours, but they match again at some lag. Reversed ones
match best with the other sign.
"""

import numpy as np

from jaxava.workflow._conditioning._frame import FEWEST_SAMPLES, Frame

# Polarity is judged only where neighbours usually match this well. A reversed pair opposes at
# least this share as well.
_LEAST_MATCH, _REVERSED_SHARE = 0.25, 0.7
# It also lies so many spreads from the usual pair, by one of two measures.
_SPREADS, _LEAST_SPREAD = 5.5, 0.03
_SPREAD_OF_MEDIAN_DEVIATION = 1.4826
_PAIRS_ALONG_AN_EDGE = 5


def continuity_of(gathers: np.ndarray, neighbours: np.ndarray, frame: Frame) -> np.ndarray:
    """``[trace, direction, stack, 3]``: correlations at no lag, at the best and at the worst.

    Args:
        gathers: ``[trace, stack, time]``, of an RMS near 1.
        neighbours: ``[trace, direction, stack, time]``, NaN where there is none.
    """
    is_live = np.isfinite(gathers[:, None] + neighbours)
    ours, theirs = np.where(is_live, gathers[:, None], 0), np.where(is_live, neighbours, 0)
    samples = gathers.shape[-1]
    # The worst is sought half a period less far, lest it be the side lobe of a match beyond reach.
    half = int(np.ceil(frame.period / frame.dt / 2))
    reach = half + min(round(0.75 * frame.period / frame.dt), samples // 4)
    padded = np.pad(theirs, [(0, 0)] * 3 + [(reach, reach)])
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        sizes = np.sqrt(np.vecdot(ours, ours)) * np.sqrt(np.vecdot(theirs, theirs))
        sizes[is_live.sum(axis=-1) < FEWEST_SAMPLES] = np.nan
        by_lag = [np.vecdot(ours, padded[..., n : n + samples]) for n in range(2 * reach + 1)]
        found = [by_lag[reach], np.max(by_lag, axis=0), np.min(by_lag[half:-half], axis=0)]
        return np.asarray(np.stack(found, axis=-1) / sizes[..., None], np.float32)


def reversals(continuity: np.ndarray, following: np.ndarray) -> np.ndarray:
    """``[trace]``, whether the polarity turns over between it and the next trace either way.

    `following` ``[direction, trace]`` is the row of that next trace, or −1.
    """
    found = np.zeros(len(continuity), bool)
    for direction, pairs in enumerate(np.ma.masked_invalid(continuity).swapaxes(0, 1)):
        # All stacks together have less noise than each, and a straight edge less than one pair.
        together, rows = pairs.mean(axis=1), [np.arange(len(pairs))]
        for _ in range(_PAIRS_ALONG_AN_EDGE - 1):
            rows.append(np.where(rows[-1] < 0, -1, following[1 - direction][rows[-1]]))
        edges = np.array(rows)
        along = np.where(edges[..., None] < 0, np.nan, together.filled(np.nan)[edges])
        for view in *pairs.swapaxes(0, 1), together:
            found |= _is_reversed(view)
        is_reversed = _is_reversed(np.ma.masked_invalid(along.mean(axis=0)))
        found[edges[is_reversed & (along[..., 1] + along[..., 2] < 0)]] = True
    return found


def _is_reversed(pairs: np.ma.MaskedArray) -> np.ndarray:
    at_no_lag, best, worst = pairs.T
    if not best.count() or (usual := np.ma.median(best)) < _LEAST_MATCH:
        return np.zeros(len(pairs), bool)
    is_opposed = (best + worst < 0) & (worst < -_REVERSED_SHARE * usual)
    return np.asarray((is_opposed & (_is_far(at_no_lag) | _is_far(best + worst))).filled(False))


def _is_far(values: np.ma.MaskedArray) -> np.ma.MaskedArray:
    """Whether a measure has turned its sign, and lies well beyond its scatter."""
    usual = np.ma.median(values)
    spread = max(_SPREAD_OF_MEDIAN_DEVIATION * np.ma.median(abs(values - usual)), _LEAST_SPREAD)
    return np.ma.asarray(values < min(-usual / 2, usual - _SPREADS * spread))
