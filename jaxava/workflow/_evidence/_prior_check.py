"""Whether gathers simulated from the prior and the noise look like the survey's."""

from collections.abc import Sequence
from typing import NamedTuple

import equinox as eqx
import numpy as np
import xarray as xr

from jaxava._batching import in_batches
from jaxava._stack_labels import stack_labels
from jaxava.methods._internal import doubt_of_ps_polarity, spread_over
from jaxava.models import IntervalModel
from jaxava.models._internal import Operator
from jaxava.workflow._evidence._prior_alone import BATCH, draw_prior
from jaxava.workflow._page import three_figures
from jaxava.workflow._study._assembly import Study

_TRACES_READ = 256
_SITES = 6
_FEWEST_SAMPLES = 8
# Neighbouring traces share their geology, so a survey counts as a single draw from the prior.
_QUANTILES = 0.005, 0.5, 0.995
# With little noise the prior's range is narrow, and a gap must also be large enough to matter.
_AMPLITUDE_FACTOR, _RATIO_FACTOR, _CORRELATION_GAP = 1.5, 1.3, 0.3
_NORMAL_P90 = 1.2816


class Statistic(NamedTuple):
    """A figure of the survey's median trace, and the range and median of simulated traces."""

    name: str
    survey: float
    low: float
    median: float
    high: float
    is_at_odds: bool


class PriorCheck(NamedTuple):
    """The `statistics` of so many of the survey's `traces`. Too few data leave none.

    Attributes:
        ps_polarity: the text of any doubt that the PS stacks have the polarity of the model.
    """

    traces: int
    statistics: list[Statistic]
    ps_polarity: str | None = None

    @property
    def alarm(self) -> str | None:
        odd = [
            f"the {x.name} is {three_figures(x.survey)}, where they have {three_figures(x.low)} to "
            f"{three_figures(x.high)}"
            for x in self.statistics
            if x.is_at_odds
        ]
        if self.ps_polarity or not odd:
            return self.ps_polarity
        return (
            f"the stacks are unlike gathers simulated from the prior and the noise: "
            f"{'; '.join(odd[:3])}; the inversion will explain the difference with the wrong rock, "
            "so check the stacks' scales and angles, and that the prior's wells cover this interval"
        )

    def __str__(self) -> str:
        if not self.statistics:
            return "The traces that were read have too few data to check the prior against."
        if self.alarm:
            return "The stacks are UNLIKE gathers simulated from the prior and the noise."
        angle = " and behaviour with angle" * (len(self.statistics) > 1)
        return f"Gathers simulated from the prior and the noise have the stacks' amplitude{angle}."


def check_prior(study: Study) -> PriorCheck:
    """At traces from all over the survey, with their mutes and the priors of a few of them."""
    positions = study.positions[spread_over(len(study.positions), _TRACES_READ)]
    observed = study.survey.gathers(positions)
    live = (np.isfinite(observed).sum(axis=2) >= _FEWEST_SAMPLES).any(axis=1)
    if not live.any():
        return PriorCheck(0, [])
    positions, observed = positions[live], observed[live]
    # Even a single trace is set beside the draws of every site.
    rows = np.resize(spread_over(len(positions), _SITES), _SITES)
    simulated = np.concatenate(
        [_simulate(study.model_at(positions[row]), seed) for seed, row in enumerate(rows)]
    )
    simulated[np.isnan(observed)[np.resize(np.arange(len(observed)), len(simulated))]] = np.nan
    seismic = study.model.seismic
    statistics = compare_gathers(observed, simulated, seismic.angles, seismic.waves)
    return PriorCheck(len(observed), statistics, doubt_of_ps_polarity(study.model, observed))


def compare_gathers(
    observed: np.ndarray,
    simulated: np.ndarray,
    angles: np.ndarray,
    waves: Sequence[str] | None = None,
) -> list[Statistic]:
    """Each stack's amplitude, and the change from one to another in each of the `_pairs`.

    The gathers are ``[trace, stack, time]``, with NaN for no data.
    """
    labels, pairs = stack_labels(angles, waves), _pairs(angles, waves or ["pp"] * len(angles))
    names = [f"RMS amplitude at {label}" for label in labels]
    gaps = [np.log(_AMPLITUDE_FACTOR)] * len(angles)
    for first, last in pairs:
        pair = f"{labels[last]} to {labels[first]}"
        names += [f"ratio of amplitudes, {pair},", f"correlation, {pair},"]
        gaps += [np.log(_RATIO_FACTOR), _CORRELATION_GAP]
    columns = (_figures(x, pairs) for x in (observed, simulated))
    statistics = []
    for name, gap, ours, theirs in zip(names, gaps, *columns, strict=True):
        ours, theirs = ours[np.isfinite(ours)], theirs[np.isfinite(theirs)]
        if ours.size and theirs.size:
            survey, (low, median, high) = np.median(ours), np.quantile(theirs, _QUANTILES)
            is_at_odds = not low <= survey <= high and abs(survey - median) > gap
            values = np.array([survey, low, median, high])
            survey, low, median, high = values if name.startswith("correlation") else np.exp(values)
            statistics.append(Statistic(name, survey, low, median, high, bool(is_at_odds)))
    return statistics


def _pairs(angles: np.ndarray, waves: Sequence[str]) -> list[tuple[int, int]]:
    """The nearest and the farthest stack of each wave; and the farthest of PP and of PS.

    The last pair shows PS stacks whose scale does not suit the PP stacks.
    """
    by_wave = [np.flatnonzero(np.equal(waves, wave)) for wave in dict.fromkeys(waves)]
    ends = [(own[angles[own].argmin()], own[angles[own].argmax()]) for own in by_wave]
    across = [(ends[0][1], ends[-1][1])]
    return [(int(first), int(last)) for first, last in ends + across if first != last]


def _figures(gathers: np.ndarray, pairs: list[tuple[int, int]]) -> list[np.ndarray]:
    """By trace: the logarithm of each RMS; then of each pair its log ratio and correlation."""

    def mean(values: np.ndarray) -> np.ndarray:
        count = np.isfinite(values).sum(axis=-1)
        return np.asarray(
            np.nansum(values, axis=-1) / np.where(count < _FEWEST_SAMPLES, np.nan, count)
        )

    gathers = gathers.astype(float)
    with np.errstate(divide="ignore", invalid="ignore"):
        figures = list(np.log(mean(gathers**2)).T / 2)
        for a, b in pairs:
            first, last = gathers[:, a] + 0 * gathers[:, b], gathers[:, b] + 0 * gathers[:, a]
            powers = mean(first**2), mean(last**2)
            correlation = mean(first * last) / np.sqrt(powers[0] * powers[1])
            figures += [np.log(powers[1] / powers[0]) / 2, correlation]
    return figures


def _simulate(model: IntervalModel, seed: int) -> np.ndarray:
    return noisy_gathers(model, draw_prior(model, BATCH, seed=seed), seed)


def noisy_gathers(model: IntervalModel, draws: xr.Dataset, seed: int) -> np.ndarray:
    """``[draw, stack, time]``, from one batch of earths."""
    log_elastic = np.log(np.stack([draws[name] for name in ("vp", "vs", "rho")], axis=1))
    clean = in_batches(
        eqx.Partial(Operator.__call__, model._operator), log_elastic, {}, batch=BATCH
    )
    random, noise = np.random.default_rng([seed, 1]), model._gather_noise
    white = random.normal(size=clean.shape)
    if noise.factors is not None:
        across, along = noise.factors
        white = (along @ (across @ white)[..., None])[..., 0]
    groups = model.noise._groups
    spreads = np.array([group.uncertainty or 1.0 for group in groups])
    levels = spreads ** (random.normal(size=(BATCH, len(groups))) / _NORMAL_P90)
    levels = np.repeat(levels, [group.std.size for group in groups], axis=1)[..., None]
    return np.asarray(clean + levels * noise.std[:, None] * white)
