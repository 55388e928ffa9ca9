"""How wrong the velocities from processing are, from their misfits at wells.

In logarithms, the misfit of a slab is::

    bias + an error of that place + an error of that slab

All three are Gaussian. The two errors' sizes have wide priors and are integrated out, so few wells
leave the predicted error near what is usual, however well they happen to agree.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

# The prior standard deviation of the bias.
_BIAS = 0.05
# Each error's size is lognormal, with this median and this standard deviation of its logarithm.
_USUAL_SIZE, _SIZE_DOUBT = 0.025, 0.7
_SIZES = np.geomspace(0.002, 0.4, 80)


def fit_errors(misfits: Sequence[np.ndarray]) -> tuple[float, float, float]:
    """The bias, and at a new place the error that remains and its correlation between slabs."""
    of_place, of_slab = np.meshgrid(_SIZES**2, _SIZES**2)
    log_sizes = np.log(np.array([of_place, of_slab]) / _USUAL_SIZE**2) / 2
    log_density = -((log_sizes / _SIZE_DOUBT) ** 2).sum(axis=0) / 2
    precision, weighted = np.full_like(of_place, _BIAS**-2), np.zeros_like(of_place)
    for own in (own for own in misfits if own.size):
        of_mean = of_place + of_slab / own.size
        log_density -= ((own.size - 1) * np.log(of_slab) + own.size * own.var() / of_slab) / 2
        log_density -= (np.log(of_mean) + own.mean() ** 2 / of_mean) / 2
        precision += 1 / of_mean
        weighted += own.mean() / of_mean
    weights = special.softmax(log_density + (weighted**2 / precision - np.log(precision)) / 2)
    bias = np.vdot(weights, weighted / precision)
    shared = np.vdot(weights, of_place + 1 / precision + (weighted / precision - bias) ** 2)
    variance = shared + np.vdot(weights, of_slab)
    return float(bias), float(np.sqrt(variance)), float(shared / variance)
