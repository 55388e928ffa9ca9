"""A facies whose elastic properties are stated by numbers."""

import numpy as np
from numpy.typing import ArrayLike

from jaxava._errors import InputError
from jaxava.priors._facies_prior import FaciesPrior
from jaxava.priors._fitting import ELASTIC, LOG_ELASTIC
from jaxava.priors._trend import DepthTrend

_LIMITS = (300, 9000, "m/s"), (30, 6000, "m/s"), (800, 5000, "kg/m³")
# Of a standard deviation over its mean. A fraction given by mistake lies below the first.
_SPREADS = 0.001, 0.5


def add_stated_facies(
    prior: FaciesPrior,
    name: str,
    *,
    vp: ArrayLike,
    vs: ArrayLike,
    rho: ArrayLike,
    std: ArrayLike,
    depths: ArrayLike | None = None,
    correlations: ArrayLike | None = None,
    share: float = 0.1,
) -> FaciesPrior:
    """The prior with a lognormal facies that is known from elsewhere, such as a regional study.

    Args:
        prior: of the logarithms of Vp, Vs and density.
        name: of the facies. One of that name is replaced, and keeps its transitions.
        vp, vs, rho: means in m/s and kg/m³; each is a number, or has one for each of `depths`.
        std: the three standard deviations at the prior's `dt`, in the same units. With `depths`
            they hold at the average of the means, and keep their ratio to the mean.
        depths: rising, in metres. The means' logarithms are linear between them and level beyond.
        correlations: of Vp with Vs, Vp with density, and Vs with density. By default the mean of
            those in the prior's facies.
        share: of the rock that a new facies takes.
    """
    if prior.properties != LOG_ELASTIC:
        raise InputError(f"a stated facies needs a prior on {LOG_ELASTIC}")
    if not 0 < share < 1:
        raise InputError(f"share lies between 0 and 1; got {share}")
    means = _checked_means([vp, vs, rho], 1 if depths is None else np.size(depths))
    if np.shape(std) != (3,):
        raise InputError(f"std holds three standard deviations, of vp, vs and rho; got {std!r}")
    relative = np.asarray(std, float) / means.mean(axis=1)
    if not ((relative >= _SPREADS[0]) & (relative <= _SPREADS[1])).all():
        raise InputError(
            f"std is in m/s and kg/m³, from {_SPREADS[0]:.1%} to {_SPREADS[1]:.0%} of the means; "
            f"got {np.asarray(std).tolist()}"
        )
    spread = np.sqrt(np.log1p(relative**2))
    logs = np.log(means) - spread[:, None] ** 2 / 2
    centre = logs.mean(axis=1)
    stated = FaciesPrior.gaussian(
        centre,
        _correlation(prior, correlations) * np.outer(spread, spread),
        correlation=prior.correlation,
        dt=prior.dt,
        facies=[name],
        trend=None if depths is None else DepthTrend(depths, logs - centre[:, None]),
    )
    return prior.with_facies(name, stated, share=share)


def _checked_means(given: list[ArrayLike], count: int) -> np.ndarray:
    for key, values, (low, high, unit) in zip(
        ELASTIC, map(np.asarray, given), _LIMITS, strict=True
    ):
        if values.shape not in ((), (count,)):
            raise InputError(f"{key} is one number, or a list with one for each of depths")
        if not ((values >= low) & (values <= high)).all():
            raise InputError(f"{key} is {values.tolist()}; give {unit}")
    means = np.array([np.broadcast_to(values, count) for values in given], float)
    if (3 * means[0] ** 2 <= 4 * means[1] ** 2).any():
        raise InputError("vs is too near vp for a solid; are the two swapped?")
    return means


def _correlation(prior: FaciesPrior, stated: ArrayLike | None) -> np.ndarray:
    if stated is None:
        return np.asarray(prior.score_correlation.mean(axis=0))
    if np.shape(stated) != (3,):
        raise InputError("correlations are three: vp with vs, vp with rho, and vs with rho")
    upper = np.zeros((3, 3))
    upper[np.triu_indices(3, 1)] = stated
    return upper + upper.T + np.eye(3)
