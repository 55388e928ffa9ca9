"""The wells' logs as latent values of the fitted prior.

In that form a stretch of log has lost its depth, its zone and its facies' own level. So the prior
can give it those of any other place, or of another fluid.
"""

import math
from typing import Any, NamedTuple

import equinox as eqx
import numpy as np

from jaxava._rounding import round_up
from jaxava.priors._facies_prior import FaciesPrior
from jaxava.priors._stratigraphy._columns import host_rocks
from jaxava.priors._stratigraphy._stratigraphy import Stratigraphy
from jaxava.priors._trend import DepthTrend

# In the prior's spreads. Logs that are narrower than this, or whose mean is farther off, are of a
# facies whose properties were stated, and take the stated spread.
_NARROWEST, _FARTHEST_MEAN = 0.5, 1.0
_FARTHEST = 5.0
_FEWEST_FOR_A_SPREAD = 8


class LatentLogs(NamedTuple):
    """For the samples of a stratigraphy's `PlacedLogs`.

    Attributes:
        values: ``[property, sample]``, less both offsets, and NaN where they are unknown.
        offsets: ``[property, well]``, NaN for a well that lacks the property.
        rock_offsets: ``[property, rock, well]``, beyond the well's, and NaN likewise. The fluids
            of one rock count as one.
    """

    values: np.ndarray
    offsets: np.ndarray
    rock_offsets: np.ndarray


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
    latent = np.where(is_known, latent.clip(-_FARTHEST, _FARTHEST), np.nan)
    latent, offsets = _centred(latent, logs.well, logs.well_count)
    hosts = host_rocks(stratigraphy)[0]
    shape = len(hosts), logs.well_count
    groups = np.ravel_multi_index((hosts[facies], logs.well), shape)
    latent, rock_offsets = _centred(latent, groups, math.prod(shape))
    return LatentLogs(latent, offsets, rock_offsets.reshape(-1, *shape))


def _centred(values: np.ndarray, groups: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The values less their group's mean, and those means. A small group has none."""
    members = groups[:, None] == np.arange(count)
    sizes = np.isfinite(values).astype(float) @ members
    means = np.nan_to_num(values) @ members / np.where(sizes >= _FEWEST_FOR_A_SPREAD, sizes, np.nan)
    return values - np.nan_to_num(means)[:, groups], means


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
    is_stated = spread < _NARROWEST or abs(values.mean()) > _FARTHEST_MEAN
    is_scaled = spread > 1 or (is_stated and values.size >= _FEWEST_FOR_A_SPREAD)
    return np.asarray(apart / spread if is_scaled else apart)
