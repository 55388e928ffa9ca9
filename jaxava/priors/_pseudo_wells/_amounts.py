"""How much a new well departs from the known ones, found by leaving each well out."""

import numpy as np
from scipy import special

from jaxava.priors._pseudo_wells._logs import LatentLogs
from jaxava.priors._stratigraphy._frame import PlacedLogs

# Either amount before any well is left out, which counts as one well.
_USUAL = 0.4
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
        distance = np.sqrt((misses @ misses + _USUAL**2) / (len(misses) + 1))
        widening = special.stdtrit(max(len(misses), 2), 0.9) / special.ndtri(0.9)
        offsets.append(float(distance * widening))
    return tuple(offsets)


def fit_scatter(latent: LatentLogs, logs: PlacedLogs, blur: float) -> float:
    """What must be added to the other wells' spread to make it as large as their errors.

    A sample is predicted by those of the same facies in the other wells, from within about `blur`
    seconds of its place.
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
    wells = len(np.unique(logs.well[rows[tested]]))
    return float(np.sqrt((wells * max(excess, 0) + _USUAL**2) / (wells + 1)))
