"""Estimating each part of a facies prior from upscaled logs."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import ArrayLike

from jaxava._errors import InputError, InputWarning
from jaxava.priors._between_wells import well_spread
from jaxava.priors._correlations import Correlation, OffsetCorrelation, fit_correlation
from jaxava.priors._marginals import FEWEST_SAMPLES, Marginals
from jaxava.priors._markov import fit_transition
from jaxava.priors._trend import DepthTrend, Trend, fit_trend
from jaxava.priors._well import Well, grid_over, label

LOG_ELASTIC = ("ln_vp", "ln_vs", "ln_rho")
ELASTIC = ("vp", "vs", "rho")

FEW_SAMPLES = 30
_MOST_LAGS = 30
_LEAST_OFFSET = 0.005
# Each facies' correlation leans toward the pooled one with the weight of this many samples.
_POOLED_SAMPLES = 4


class Series(NamedTuple):
    """Any properties ``[property, sample]`` of one well, already on the model's grid."""

    times: np.ndarray
    facies: np.ndarray | None
    values: np.ndarray
    depth: np.ndarray | None = None


def series_of(
    well: Well | Series, dt: float, properties: Sequence[str], *, timed: bool, partial: bool
) -> Series:
    """A well's upscaled properties; without `partial`, only where it has them all."""
    if isinstance(well, Series):
        return well if partial else well._replace(values=well.values + 0 * well.values.sum(axis=0))
    if not isinstance(well, Well):
        raise InputError("a prior is fitted to a Well, or to a list of them; make each from arrays")
    if timed and well.times is None:
        raise InputError(f"well {well.name} has no times, so it cannot be placed on a trend")
    if tuple(properties) not in (LOG_ELASTIC, ELASTIC):
        raise InputError(f"logs give the properties {LOG_ELASTIC} or {ELASTIC}, not {properties}")
    coarse = well.upscale(grid_over(well.two_way_times(), dt) if partial else dt)._scattered()
    values = np.array([coarse.vp, coarse.vs, coarse.rho])
    values = values if partial else np.where(coarse.usable, values, np.nan)
    values = np.log(values) if tuple(properties) == LOG_ELASTIC else values
    return Series(coarse.two_way_times(), coarse.facies, values, coarse.depth)


def fit_parts(
    series: Sequence[Series],
    *,
    dt: float,
    facies: Sequence[str | int | float] | None,
    marginals: str,
    correlation: str | Correlation,
    forbidden: Sequence[Sequence[str | int | float]],
    transition: ArrayLike | None,
    trend: str | Trend | DepthTrend | None,
    between_wells: str | float,
    facies_memory: float,
) -> dict[str, Any]:
    """The arguments of `FaciesPrior` that the logs decide."""
    names, numbers = number_facies(series, facies)
    # One long series, with enough empty samples between wells that no lag spans two.
    number = _join(numbers, -1)
    values = _join([s.values for s in series], np.nan)
    known = (number >= 0) & np.isfinite(values).all(axis=0)
    _check_counts(names, number[known], dt)

    if trend is not None:
        axis = _join([_axis(s, trend) for s in series], 0)
        if isinstance(trend, str):
            trend = fit_trend(trend, axis[known], number[known], values[:, known])
        levels = trend(axis)
        values = values - levels[np.minimum(number, len(levels) - 1), :, np.arange(len(axis))].T
    samples = [[x[(number == k) & np.isfinite(x)] for x in values] for k in range(len(names))]
    fitted = fit_marginals(marginals, names, samples)
    scores = _normal_scores(fitted, number.clip(0), values)
    score_correlation = score_correlations(
        [scores[:, known & (number == k)] for k in range(len(names))]
    )

    well = _join([np.full(len(s.times), index) for index, s in enumerate(series)], 0)
    spread = well_spread(between_wells, values, number, well)
    if isinstance(correlation, str):
        unmixing = np.linalg.inv(np.linalg.cholesky(score_correlation))[number]
        latent = np.where(known, np.einsum("tij,jt->it", unmixing, scores), np.nan)
        steps, measured = _autocorrelation(latent)
        local = (measured - spread.share_in_logs) / (1 - spread.share_in_logs)
        correlation = fit_correlation(dt * steps, local, family=correlation)
    if spread.share > _LEAST_OFFSET:
        correlation = OffsetCorrelation(correlation, spread.share)
        means = np.array([[x.mean() for x in facies] for facies in samples])[..., None]
        widened = means + spread.widening[..., None] * (fitted.quantiles - means)
        fitted = Marginals(fitted.normal_scores, widened)
    allowed = allowed_transitions(names, forbidden)
    if transition is None:
        transition = fit_transition(numbers, allowed, round(facies_memory / dt))
    elif not allowed.all():
        raise InputError("give either transition or forbidden; a zero in transition forbids")
    return {
        "facies": names,
        "transition": transition,
        "marginals": fitted,
        "score_correlation": score_correlation,
        "correlation": correlation,
        "trend": trend,
    }


def _normal_scores(marginals: Marginals, number: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The logs are padded to a round length, so that fits to other wells compile nothing anew."""
    extra = 0, -len(number) % 1024
    padded = np.pad(number, extra), np.pad(values, [(0, 0), extra])
    return np.asarray(jax.jit(Marginals.scores)(marginals, *padded)[0], float)[:, : len(number)]


def follows_time(trend: str | Trend | DepthTrend | None) -> bool:
    """Whether wells need two-way times to be placed on this trend."""
    if isinstance(trend, str) and trend not in ("linear", "depth"):
        raise InputError(f"trend is 'linear', 'depth', a Trend, a DepthTrend or None: {trend!r}")
    return trend == "linear" if isinstance(trend, str) else isinstance(trend, Trend)


def _axis(series: Series, trend: str | Trend | DepthTrend) -> np.ndarray:
    if follows_time(trend):
        return series.times
    if series.depth is None:
        raise InputError("a depth trend needs the depths of every well")
    return series.depth


def _join(parts: Sequence[np.ndarray], fill: float) -> np.ndarray:
    gap = np.full((*parts[0].shape[:-1], _MOST_LAGS), fill, parts[0].dtype)
    return np.concatenate([piece for part in parts for piece in (part, gap)], axis=-1)


def number_facies(
    series: Sequence[Series], wanted: Sequence[str | int | float] | None
) -> tuple[list[str], list[np.ndarray]]:
    if not series:
        raise InputError("a prior needs at least one well")
    labelled = [s.facies for s in series if s.facies is not None]
    if 0 < len(labelled) < len(series):
        raise InputError("some wells have facies and some have none; give them to all or to none")
    labels = labelled or [np.full(len(s.times), "rock") for s in series]
    found = sorted(set(np.concatenate(labels).tolist()) - {""}, key=natural_order)
    names = found if wanted is None else [label(name) for name in wanted]
    if not names:
        raise InputError("no sample has a facies where vp, vs and rho are all logged")
    index = {name: number for number, name in enumerate(names)}
    return names, [
        np.where(np.isfinite(s.values).any(axis=0), [index.get(name, -1) for name in sequence], -1)
        for s, sequence in zip(series, labels, strict=True)
    ]


def natural_order(name: str) -> tuple[int, str]:
    return int(name) if name.isdecimal() else -1, name


def _check_counts(names: list[str], number: np.ndarray, dt: float) -> None:
    for index, name in enumerate(names):
        count = int((number == index).sum())
        found = f"facies {name!r} has {count} samples after upscaling to {dt:g} s"
        advice = "add wells, use a finer dt, or merge it with a similar facies"
        if count < FEWEST_SAMPLES:
            raise InputError(f"{found} and needs {FEWEST_SAMPLES}; {advice}")
        if count < FEW_SAMPLES:
            message = f"{found}, so its prior may be too narrow; {advice}"
            warnings.warn(message, InputWarning, stacklevel=4)


def allowed_transitions(
    names: list[str], forbidden: Sequence[Sequence[str | int | float]]
) -> np.ndarray:
    allowed = np.ones((len(names), len(names)), bool)
    for pair in forbidden:
        labels = [label(name) for name in pair]
        if isinstance(pair, str) or len(labels) != 2 or not set(labels) <= set(names):
            raise InputError(f"forbidden holds (above, below) pairs among {names}; got {pair!r}")
        allowed[names.index(labels[0]), names.index(labels[1])] = False
    return allowed


def fit_marginals(kind: str, names: list[str], samples: list[list[np.ndarray]]) -> Marginals:
    for name, values in zip(names, samples, strict=True):
        if any(np.ptp(x) <= 1e-7 * np.abs(x).max() for x in values):
            raise InputError(
                f"a property is constant within facies {name!r}, so its spread is unknown; "
                "use measured logs, or give the prior outright with FaciesPrior.gaussian"
            )
    if kind == "kernel-density":
        return Marginals.kernel_density(samples)
    if kind == "gaussian":
        spreads = [[x.std(ddof=1) for x in values] for values in samples]
        return Marginals.gaussian([[x.mean() for x in values] for values in samples], spreads)
    raise InputError(f"marginals is 'kernel-density' or 'gaussian'; got {kind!r}")


def score_correlations(scores: list[np.ndarray]) -> np.ndarray:
    own = np.array([np.corrcoef(x) for x in scores])
    counts = np.array([x.shape[1] for x in scores])
    pooled = np.average(own, axis=0, weights=counts)
    share = (counts / (counts + _POOLED_SAMPLES))[:, None, None]
    # The trace of identity keeps a shear log that was predicted from Vp from making this singular.
    return 0.999 * (share * own + (1 - share) * pooled) + 0.001 * np.eye(len(pooled))


def _autocorrelation(latent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lags in samples and the correlation at each, pooled over the properties."""
    steps, measured = [], []
    for step in range(1, _MOST_LAGS + 1):
        above, below = latent[:, :-step], latent[:, step:]
        both = np.isfinite(above + below)
        if both.sum() >= FEWEST_SAMPLES * len(latent):
            above, below = above[both], below[both]
            steps.append(step)
            measured.append(2 * (above @ below) / (above @ above + below @ below))
    if not steps:
        raise InputError("the logs are too short or broken to fit a correlation; give one")
    return np.array(steps), np.array(measured)
