"""The wells' logs as latent values of the fitted prior.

In that form a stretch of log has lost its depth, its zone and its facies' own level. So the prior
can give it those of any other place, or of another fluid.
"""

from typing import Any, NamedTuple

import equinox as eqx
import numpy as np

from jaxava._rounding import round_up
from jaxava.priors._facies_prior import FaciesPrior
from jaxava.priors._stratigraphy._stratigraphy import Stratigraphy
from jaxava.priors._trend import DepthTrend

# The wells' spread in a facies is brought within these shares of the prior's, and their values
# within so many spreads. Only a facies whose properties were stated lies far outside.
_SPREADS, _FARTHEST = (0.6, 1.0), 5.0
_FEWEST_FOR_A_SPREAD = 8


class LatentLogs(NamedTuple):
    """For the samples of a stratigraphy's `PlacedLogs`.

    Attributes:
        values: ``[property, sample]``, less their well's offset, and NaN where they are unknown.
        offsets: ``[property, well]``, NaN for a well that lacks the property.
    """

    values: np.ndarray
    offsets: np.ndarray


def latent_logs(prior: FaciesPrior, stratigraphy: Stratigraphy) -> LatentLogs:
    logs = stratigraphy._logs
    facies, zone = logs.facies.clip(0), logs.zone.clip(0)
    values = np.where((logs.facies >= 0) & (logs.zone >= 0), logs.values, np.nan)
    if isinstance(prior.trend, DepthTrend):
        levels = prior.trend(
            np.where(np.isnan(logs.depths), prior.trend.depths.mean(), logs.depths)
        )
        values = values - levels[np.minimum(facies, len(levels) - 1), :, np.arange(len(facies))].T
    centres = prior.marginals._medians()[facies].T
    shifts = stratigraphy._shifts[facies, :, stratigraphy._frame.knots(zone, logs.position)].T
    values = centres + (values - shifts - centres) / stratigraphy._spreads[facies, :, zone].T
    # A latent value depends on its own property and on those before it.
    is_known = np.logical_and.accumulate(np.isfinite(values), axis=0)
    latent = _to_latent(prior, facies, np.where(is_known, values, centres))

    for own in (facies == number for number in np.unique(facies)):
        for row, known in zip(latent, is_known & own, strict=True):
            row[known] = _standardised(row[known])
    latent = np.where(is_known, latent.clip(-_FARTHEST, _FARTHEST), 0)
    members = logs.well[:, None] == np.arange(logs.well_count)
    counts = is_known.astype(float) @ members
    offsets = latent @ members / np.maximum(counts, 1)
    return LatentLogs(
        np.where(is_known, latent - offsets[:, logs.well], np.nan),
        np.where(counts >= _FEWEST_FOR_A_SPREAD, offsets, np.nan),
    )


def _to_latent(prior: FaciesPrior, facies: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The logs are padded to a round length, so that other wells compile nothing anew."""
    extra = 0, round_up(len(facies), 1024) - len(facies)
    padded: Any = np.pad(facies, extra), np.pad(values, [(0, 0), extra], "edge")
    latent, _ = eqx.filter_jit(FaciesPrior.to_latent)(prior.with_trend(None), *padded)
    return np.array(latent, float)[:, : len(facies)]


def _standardised(values: np.ndarray) -> np.ndarray:
    if values.size == 0:
        return values
    apart, spread = values - values.mean(), values.std() + 1e-9
    least = _SPREADS[0] if values.size >= _FEWEST_FOR_A_SPREAD else 0
    return np.asarray(apart * np.clip(spread, least, _SPREADS[1]) / spread)
