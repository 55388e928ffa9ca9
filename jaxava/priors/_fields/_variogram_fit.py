"""Fitting a variogram model to a measured one."""

import itertools
import warnings

import numpy as np
from scipy import optimize

from jaxava._errors import InputError, InputWarning
from jaxava.priors._correlations import Correlation
from jaxava.priors._fields._experimental import ExperimentalVariogram
from jaxava.priors._fields._variogram import Variogram


def fit_variogram(
    measured: ExperimentalVariogram,
    *,
    family: str | Correlation = "exponential",
    sill: float | None = None,
    nugget: float | None = None,
    azimuth: float | None = None,
) -> Variogram:
    """The member of a family closest to a measured variogram.

    Least squares, each lag weighted by its pairs over the square of its rank in its direction.
    One direction gives one length, and several give a length for each axis.

    Args:
        measured: from `grid_variogram` or `scattered_variogram`.
        family: as for `Variogram`.
        sill: held at this value; by default fitted.
        nugget: held at this share; by default fitted, and then raised to the family's default if
            it is less, so that a smooth family keeps a usable density.
        azimuth: held at this angle. By default it is 0, unless three or more directions in the
            plane let it be fitted; the first length is then the longer of the plane's two.
    """
    default = Variogram(family, 1.0, sill=1.0 if sill is None else sill, nugget=nugget)
    lags, value = measured.lags, measured.semivariance
    if not (top := value.max()) > 0:
        raise InputError("the values do not vary, so they have no variogram")
    count, turning = _identifiable(lags, azimuth)
    # Each axis may have its own unit, such as metres and seconds, unless the plane turns.
    spans = np.abs(lags).max(axis=0) if count > 1 else measured.distance.max(keepdims=True)
    if count > 1 and (turning or azimuth):
        spans[:2] = np.linalg.norm(lags[:, :2], axis=1).max()
    bounds: np.ndarray = np.array([(np.log(1e-3), np.log(30))] * count + [(-7, 7), (0, 1), (-7, 7)])
    free = np.array([True] * count + [sill is None, nugget is None, turning])
    if len(value) < free.sum():
        raise InputError(
            f"{len(value)} lags cannot fix {free.sum()} parameters; measure more lags, or give the "
            "sill and the nugget"
        )

    def member(unknowns: np.ndarray) -> Variogram:
        every = np.zeros(len(free))
        every[free] = unknowns
        return Variogram(
            family,
            spans * np.exp(every[:count]),
            sill=top * np.exp(every[-3]) if sill is None else sill,
            nugget=every[-2] if nugget is None else nugget,
            azimuth=azimuth or np.degrees(every[-1]),
        )

    same, distance = measured.direction[:, None] == measured.direction, measured.distance
    weights = np.sqrt(measured.pairs) / (same & (distance <= distance[:, None])).sum(axis=1)

    def misfit(unknowns: np.ndarray) -> np.ndarray:
        return weights / weights.max() * (member(unknowns)(lags) - value) / top

    sizes = itertools.product(np.log([0.03, 0.1, 0.3, 1]), repeat=count)
    angles = np.radians([0, 30, 60] if turning else [0])
    starts = [np.array([*logs, 0, 0.05, angle])[free] for logs in sizes for angle in angles]
    starts.sort(key=lambda start: float(np.linalg.norm(misfit(start))))
    fits = [optimize.least_squares(misfit, x, bounds=bounds[free].T) for x in starts[:3]]
    best = member(min(fits, key=lambda fit: fit.cost).x)
    if sill is None and best.sill > 3 * top:
        warnings.warn(
            "the measured variogram does not level off, so the fitted sill and lengths are poorly "
            "known; remove a trend, measure longer lags, or give the sill",
            InputWarning,
            stacklevel=2,
        )
    lengths, angle = list(best.lengths), best.azimuth
    if turning and lengths[1] > lengths[0]:
        lengths[:2], angle = lengths[1::-1], angle + 90
    return Variogram(
        family,
        lengths,
        sill=best.sill,
        nugget=max(best.nugget, default.nugget),
        azimuth=angle % 180 if turning else angle,
    )


def _identifiable(lags: np.ndarray, azimuth: float | None) -> tuple[int, bool]:
    """How many lengths these lags can tell apart, and whether they can tell an azimuth too."""

    def rank(vectors: np.ndarray) -> int:
        spans = np.abs(vectors).max(axis=0)
        return int(np.linalg.matrix_rank(vectors / np.where(spans > 0, spans, 1), tol=1e-8))

    if rank(lags) == 1:
        return 1, False
    count = lags.shape[1]
    if azimuth is None and rank(np.column_stack([lags**2, lags[:, 0] * lags[:, 1]])) > count:
        return count, True
    turn = Variogram("exponential", [1] * count, azimuth=azimuth or 0.0)._metric(count)
    if rank((lags @ turn.T) ** 2) < count:
        raise InputError(
            f"these directions cannot tell {count} lengths apart; measure along each axis and the "
            "diagonals, or along one direction for one length"
        )
    return count, False
