"""How much a new well departs from the known ones, found by leaving each well out."""

import itertools

import numpy as np
from scipy import special

from jaxava.priors._pseudo_wells._logs import LatentLogs
from jaxava.priors._stratigraphy._frame import PlacedLogs
from jaxava.priors._stratigraphy._succession import samples_of_a_bed

_FIDELITIES = 0.5, 0.625, 0.75, 0.875, 1.0
_SCATTERS = 0.15, 0.22, 0.3, 0.4, 0.5, 0.62, 0.75
# A well's offset before any is seen, which counts as so many wells.
_USUAL_OFFSET, _WELLS_OF_THE_USUAL = 0.5, 2.0
# The weight of a sample of the same facies that lies far away, or in another zone.
_ELSEWHERE = 0.01
_MOST_TESTED, _MOST_SOURCES = 400, 1200


def fit_offset(latent: LatentLogs) -> float:
    """The RMS distance of a well's offset from the mean of the others'."""
    squares, count = _WELLS_OF_THE_USUAL * _USUAL_OFFSET**2, _WELLS_OF_THE_USUAL
    for row in latent.offsets:
        if (wells := len(own := row[np.isfinite(row)])) > 1:
            misses = (own - own.mean()) * wells / (wells - 1)
            # The properties of a rock move together, so they count as one.
            squares += (misses**2).sum() / len(latent.offsets)
            count += wells / len(latent.offsets)
    return float(np.sqrt(squares / count))


def fit_scatter(latent: LatentLogs, logs: PlacedLogs, slip: float) -> tuple[float, float]:
    """The fidelity a and scatter h under which ``N(a u, h²)`` best predicts a left-out well.

    Here u is a sample of the same facies in another well, more likely from about the same place.
    Each choice is weighted by its evidence, so with one well all have the same weight.
    """
    whole = np.flatnonzero(np.isfinite(latent.values).all(axis=0))
    tested, sources = (whole[:: len(whole) // most + 1] for most in (_MOST_TESTED, _MOST_SOURCES))

    def same(column: np.ndarray) -> np.ndarray:
        return np.asarray(column[tested, None] == column[sources])

    lags = (logs.position[tested, None] - logs.position[sources]) / slip
    weights = same(logs.zone) * np.exp(-(lags**2) / 2) + _ELSEWHERE
    weights *= same(logs.facies) & ~same(logs.well)
    has_sources = weights.any(axis=1)
    new, old = latent.values[:, tested[has_sources]], latent.values[:, sources]
    choices, scores = np.array(list(itertools.product(_FIDELITIES, _SCATTERS))), []
    for fidelity, scatter in choices:
        squares = (new**2).sum(0)[:, None] - 2 * fidelity * new.T @ old
        squares += fidelity**2 * (old**2).sum(0)
        densities = (weights[has_sources] * np.exp(-squares / (2 * scatter**2))).sum(axis=1)
        # The floor keeps one spike in a log from deciding the choice.
        scores.append(np.log(densities / scatter ** len(new) + 1e-6).sum())
    alike = max(samples_of_a_bed(logs) * len(tested) / max(len(whole), 1), 1)
    fidelity, scatter = special.softmax(np.array(scores) / alike) @ choices
    return float(fidelity), float(scatter)
