"""How much a facies' mean differs from well to well, and what that does to a prior.

Each well has its own offset, of variance r times that within a well. Pooling n wells leaves the
variance 1 + r (1 − 1/n), but a new place departs from their mean by 1 + r (1 + 1/n). Its offset
is the same all down the trace, unseen by the seismic, so the correlation never falls to zero.
"""

from typing import NamedTuple

import numpy as np

from jaxava._errors import InputError

_FEWEST_SAMPLES = 3
_MOST_MEMORY = 0.9
_MOST_RATIO = 9.0


class WellSpread(NamedTuple):
    """Factors ``[facies, property]`` on the pooled spreads, and the offsets' share of variance."""

    widening: np.ndarray
    share_in_logs: float
    share: float


def well_spread(
    between_wells: str | float, values: np.ndarray, number: np.ndarray, well: np.ndarray
) -> WellSpread:
    """From detrended properties ``[property, sample]``, and each sample's facies and well."""
    count = number.max() + 1
    sums = np.array([[_sums(x, number == k, well) for x in values] for k in range(count)])
    size, excess, freedom = np.moveaxis(sums, -1, 0)
    if between_wells == "fit":
        own = (size * excess).sum(axis=0) / np.maximum((size * freedom).sum(axis=0), 1e-9)
        # Few wells say little of one property, so each leans halfway toward the others.
        own = own.clip(0, _MOST_RATIO)
        ratio = (own + own.mean()) / 2
    elif isinstance(between_wells, int | float) and 0 <= between_wells <= _MOST_RATIO**0.5:
        ratio = np.full(len(values), float(between_wells) ** 2)
    else:
        raise InputError(
            "between_wells is 'fit', or a ratio of standard deviations from 0 to 3; got "
            f"{between_wells!r}"
        )
    pooled, new = 1 + ratio * freedom, 1 + ratio * (2 - freedom)
    shares = (float(np.average(1 - 1 / variance, weights=size)) for variance in (pooled, new))
    return WellSpread(np.sqrt(new / pooled), *shares)


def _sums(values: np.ndarray, chosen: np.ndarray, well: np.ndarray) -> tuple[float, float, float]:
    """Samples, the scatter of the wells' means beyond chance, and 1 − 1/n for n equal wells."""
    chosen = chosen & np.isfinite(values)
    total = int(chosen.sum())
    chosen &= np.bincount(well[chosen], minlength=well.max() + 1)[well] >= _FEWEST_SAMPLES
    _, member, sizes = np.unique(well[chosen], return_inverse=True, return_counts=True)
    if len(sizes) < 2:
        return total, 0.0, 0.0
    means, shares = np.bincount(member, values[chosen]) / sizes, sizes / sizes.sum()
    apart = np.full(len(values), np.nan)
    apart[chosen] = values[chosen] - means[member]
    products = apart[1:] * apart[:-1]
    memory = np.clip(np.nansum(products) / max(np.nansum(apart**2), 1e-300), 0, _MOST_MEMORY)
    # The variance of each well's mean by chance, in that of one sample.
    chance = np.minimum((1 + memory) / (1 - memory) / sizes, 0.5)
    within = np.nanmean(apart**2) / (1 - shares @ chance) + 1e-300
    scatter = shares @ (means - shares @ means) ** 2 / within
    return total, scatter - (shares * (1 - shares)) @ chance, 1 - shares @ shares
