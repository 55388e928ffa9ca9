"""R-hat, effective sample size and autocorrelation of many quantities at once.

The definitions are those of Vehtari et al. (2021), as in ArviZ, which takes a Python call for each
quantity. Draws are ``[chain, draw, ...]``; a quantity that never changes gets NaN.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special

# Quantities are taken in blocks of about this many values, which bounds the memory.
_BLOCK = 1_000_000


def rhat_and_ess(draws: ArrayLike, *, ranks: bool = True) -> tuple[np.ndarray, np.ndarray]:
    """Split R-hat and bulk effective sample size of draws ``[chain, draw, ...]``.

    With `ranks`, both are rank-normalised and R-hat is the worse of the bulk's and the tails'.
    Source: Vehtari et al. (2021), as in ArviZ.

    Returns:
        R-hat and ESS, each in the shape of one draw; NaN for a quantity that never changes.
    """
    values = np.asarray(draws)
    chains, length, *shape = values.shape
    rows = values.reshape(chains, length, -1)
    rhat, ess = np.full((2, rows.shape[-1]), np.nan)
    half, step = length // 2, max(1, _BLOCK // (chains * length))
    for start in range(0, rows.shape[-1] if half >= 2 else 0, step):
        block = slice(start, start + step)
        both = np.concatenate([rows[:, :half, block], rows[:, -half:, block]])
        split = np.ascontiguousarray(np.moveaxis(both, -1, 0), float)
        with np.errstate(invalid="ignore", divide="ignore"):
            bulk = _normal_scores(split) if ranks else split
            rhat[block], ess[block] = _rhat(bulk), _ess(bulk)
            if ranks:
                folded = np.abs(split - np.median(split, axis=(1, 2), keepdims=True))
                rhat[block] = np.fmax(rhat[block], _rhat(_normal_scores(folded)))
    return rhat.reshape(shape), ess.reshape(shape)


def joint_ess(draws: ArrayLike) -> np.ndarray:
    """Effective sample size from the mean over chains, for chains that exchange states.

    A state that hops from chain to chain looks fresh in each, but not in their mean.
    """
    values = np.asarray(draws, float)
    means = values.mean(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        return rhat_and_ess(means[None], ranks=False)[1] * values.var((0, 1)) / means.var(0)


def autocorrelation(draws: ArrayLike, *, lags: int = 50) -> np.ndarray:
    """The autocorrelation ``[lag, ...]`` of draws ``[chain, draw, ...]``, at the first `lags` lags.

    It starts at lag 0 and is pooled over the chains, so chains that disagree keep it high.
    """
    values = np.moveaxis(np.asarray(draws, float), (0, 1), (-2, -1))
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.moveaxis(_pooled_autocorrelation(values)[..., :lags], -1, 0)


def _normal_scores(split: np.ndarray) -> np.ndarray:
    """Each value's normal score among all chains; ties share their mean rank."""
    flat = split.reshape(len(split), -1)
    count = flat.shape[1]
    order = np.argsort(flat, axis=1)
    rises = np.diff(np.take_along_axis(flat, order, axis=1), axis=1) > 0
    place = np.arange(count, dtype=np.int32)
    first = np.maximum.accumulate(np.pad(rises, [(0, 0), (1, 0)]) * place, axis=1)
    from_end = np.maximum.accumulate(np.pad(rises[:, ::-1], [(0, 0), (1, 0)]) * place, axis=1)
    table = special.ndtri((np.arange(2 * count - 1) / 2 + 1 - 3 / 8) / (count + 1 / 4))
    scores = np.empty_like(flat)
    np.put_along_axis(scores, order, table[first + count - 1 - from_end[:, ::-1]], axis=1)
    return scores.reshape(split.shape)


def _rhat(split: np.ndarray) -> np.ndarray:
    within = split.var(axis=2, ddof=1).mean(axis=1)
    between = split.mean(axis=2).var(axis=1, ddof=1)
    rhat = np.sqrt(between / within + 1 - 1 / split.shape[2])
    return np.where(np.ptp(split, axis=(1, 2)) > 0, rhat, np.nan)


def _pooled_autocorrelation(values: np.ndarray) -> np.ndarray:
    chains, length = values.shape[-2:]
    means = values.mean(axis=-1, keepdims=True)
    size = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(values - means, size)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=-2)
    covariance = fft.irfft(power, size)[..., :length] / length
    variance = covariance[..., :1]
    between = means.var(axis=-2, ddof=1) if chains > 1 else 0
    pooled = 1 - (variance * length / (length - 1) - covariance) / (variance + between)
    pooled[..., 0] = 1
    return np.where(np.ptp(values, axis=(-2, -1))[..., None] > 0, pooled, np.nan)


def _ess(split: np.ndarray) -> np.ndarray:
    """By Geyer's initial positive, monotone sequence of paired autocorrelations."""
    correlation = _pooled_autocorrelation(split)
    total, count = split[0].size, max(1, (split.shape[2] - 1) // 2)
    even = correlation[:, : 2 * count : 2]
    pairs = even + correlation[:, 1 : 2 * count : 2]
    used = np.logical_and.accumulate(pairs > 0, axis=1)
    used[:, -1] = False
    last = np.take_along_axis(even, used.sum(axis=1, keepdims=True), axis=1)[:, 0]
    time = 2 * (np.minimum.accumulate(pairs, axis=1) * used).sum(axis=1) - 1 + np.maximum(last, 0)
    return np.asarray(total / np.maximum(time, 1 / np.log10(total)))
