"""How far a new place may differ from the wells, and what that does to a prior.

Each well has its own offset, of variance r times that within a well, and the mean of correlated
samples is itself wrong by a variance c. Pooling n wells leaves the variance 1 + r (1 − 1/n) − c,
but a new place departs from their mean by 1 + r (1 + 1/n) + c. What exceeds 1 is the same all down
the trace and makes no reflection, so the correlation never falls to zero. Few independent samples
also leave the variance in doubt, which widens the 80% interval to Student's.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from jaxava._errors import InputError

_FEWEST_SAMPLES = 3
_MOST_MEMORY = 0.9
_MOST_CHANCE = 1 / 3
_MOST_SPREAD = 3.0
# The scale of a half-normal prior on √r. Few wells cannot rule out a spread that they do not show.
_TYPICAL_SPREAD = 0.5


class WellSpread(NamedTuple):
    """Factors ``[facies, property]`` on the pooled spreads, and the offsets' share of variance."""

    widening: np.ndarray
    share_in_logs: float
    share: float


class _Means(NamedTuple):
    """Of one property in one facies, by well, in standard deviations within a well."""

    sizes: np.ndarray
    means: np.ndarray
    chance: np.ndarray

    def log_likelihood(self, ratios: np.ndarray) -> np.ndarray:
        """Of each r, with the facies' own mean integrated out."""
        weights = 1 / (ratios[:, None] + self.chance)
        total = weights.sum(axis=1)
        squares = weights @ self.means**2 - (weights @ self.means) ** 2 / total
        return np.asarray(np.log(weights).sum(axis=1) - np.log(total) - squares) / 2

    def sums(self) -> tuple[float, float, float]:
        """Samples, c, and 1 − 1/n for n equal wells."""
        shares = self.sizes / self.sizes.sum()
        return float(self.sizes.sum()), shares**2 @ self.chance, 1 - shares @ shares


def well_spread(
    between_wells: str | float, values: np.ndarray, number: np.ndarray, well: np.ndarray
) -> WellSpread:
    """From detrended properties ``[property, sample]``, and each sample's facies and well."""
    table = [[_means(x, number == k, well) for x in values] for k in range(number.max() + 1)]
    if between_wells == "fit":
        spreads = np.linspace(0, _MOST_SPREAD, 301)
        # The properties of a rock move together, so they count as one.
        evidence = sum(x.log_likelihood(spreads**2) for row in table for x in row) / len(values)
        ratio = special.softmax(evidence - (spreads / _TYPICAL_SPREAD) ** 2 / 2) @ spreads**2
    elif isinstance(between_wells, int | float) and 0 <= between_wells <= _MOST_SPREAD:
        ratio = between_wells**2
    else:
        raise InputError(
            "between_wells is 'fit', or a ratio of standard deviations from 0 to 3; got "
            f"{between_wells!r}"
        )
    size, chance, freedom = np.moveaxis(np.array([[x.sums() for x in row] for row in table]), -1, 0)
    if between_wells == 0:
        return WellSpread(np.ones_like(size), 0.0, 0.0)
    in_logs, new = 1 + ratio * freedom, 1 + ratio * (2 - freedom) + chance
    student = special.stdtrit(2 / chance - 1, 0.9) / special.ndtri(0.9)
    shares = (float(np.average(1 - 1 / variance, weights=size)) for variance in (in_logs, new))
    return WellSpread(student * np.sqrt(new / (in_logs - chance)), *shares)


def _means(values: np.ndarray, chosen: np.ndarray, well: np.ndarray) -> _Means:
    chosen = chosen & np.isfinite(values)
    enough = np.bincount(well[chosen], minlength=well.max() + 1)[well] >= _FEWEST_SAMPLES
    chosen, well = (chosen & enough, well) if enough.any() else (chosen, 0 * well)
    _, member, sizes = np.unique(well[chosen], return_inverse=True, return_counts=True)
    means = np.bincount(member, values[chosen]) / sizes
    apart = np.full(len(values), np.nan)
    apart[chosen] = values[chosen] - means[member]
    products = apart[1:] * apart[:-1]
    memory = np.clip(np.nansum(products) / max(np.nansum(apart**2), 1e-300), 0, _MOST_MEMORY)
    chance = np.minimum((1 + memory) / (1 - memory) / sizes, _MOST_CHANCE)
    within = np.nanmean(apart**2) / (1 - np.average(chance, weights=sizes))
    # Constant logs in each of two wells differ by countless spreads; ten are as good as any more.
    scale = max(np.sqrt(within), np.ptp(means) / 10, 1e-150)
    return _Means(sizes, (means - means.mean()) / scale, chance)
