"""How much a new well departs from the known ones, found by leaving each well out."""

import numpy as np
from scipy import special

from jaxava.priors._pseudo_wells._logs import LatentLogs
from jaxava.priors._stratigraphy._frame import PlacedLogs

# Each amount before any well is left out, in spreads of a facies. It counts as one well.
_USUAL = 0.25
# The weight of a sample of the same facies that lies far away, or in another zone.
_ELSEWHERE = 0.01
_MOST_SAMPLES = 1500


def fit_offsets(latent: LatentLogs) -> tuple[float, ...]:
    """For each property, from the RMS distance of a well's offset from the mean of the others'.

    A few wells tell that distance poorly, so it is widened to the 80% interval of Student's t.
    """
    offsets = []
    for row in latent.offsets:
        own = row[np.isfinite(row)]
        misses = (own - own.mean()) * len(own) / (len(own) - 1) if len(own) > 1 else own[:0]
        widening = special.stdtrit(max(len(misses), 2), 0.9) / special.ndtri(0.9)
        offsets.append(float(_leaning_to_usual(misses) * widening))
    return tuple(offsets)


def fit_rock_offsets(latent: LatentLogs) -> tuple[float, ...]:
    """For each property, the RMS of the offsets of the rocks that several wells have.

    Pseudo-wells get back only what their logs lost, since splicing makes a rock's mean vary too.
    """
    is_known = np.isfinite(latent.rock_offsets)
    is_shared = is_known & (is_known.sum(axis=2, keepdims=True) > 1)
    return tuple(map(_leaning_to_usual, map(np.extract, is_shared, latent.rock_offsets)))


def _leaning_to_usual(values: np.ndarray) -> float:
    return float(np.sqrt((values @ values + _USUAL**2) / (len(values) + 1)))


def fit_scatter(
    latent: LatentLogs, logs: PlacedLogs, blur: float, fitted_share: float, fitted_variance: float
) -> float:
    """What must be added to the other wells' spread to make it as large as their errors.

    A sample is predicted by those of the same facies in the other wells, from within about `blur`
    seconds of its place. That share of the traces comes from the fitted prior, and has that
    variance about its own mean, which supplies some or all of what is lacking.
    """
    whole = np.flatnonzero(np.isfinite(latent.values).all(axis=0))
    rows = whole[:: len(whole) // _MOST_SAMPLES + 1]

    def same(column: np.ndarray) -> np.ndarray:
        return np.asarray(column[rows, None] == column[rows])

    lags = (logs.position[rows, None] - logs.position[rows]) / blur
    weights = same(logs.zone) * np.exp(-(lags**2) / 2) + _ELSEWHERE
    weights *= same(logs.facies) & ~same(logs.well)
    if not (tested := weights.any(axis=1)).any():
        return _USUAL
    values, weights = latent.values[:, rows], weights[tested].T / weights[tested].sum(axis=1)
    means = values @ weights
    excess = np.mean((values[:, tested] - means) ** 2 - (values**2 @ weights - means**2))
    excess -= fitted_share * max(fitted_variance - values.var(), 0)
    wells = len(np.unique(logs.well[rows[tested]]))
    return float(np.sqrt((wells * max(excess, 0) + _USUAL**2) / (wells + 1)))
