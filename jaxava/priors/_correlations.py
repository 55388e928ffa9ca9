"""Correlation functions of a lag, and fitting them to measured autocorrelations."""

import itertools
from abc import abstractmethod
from collections.abc import Callable

import equinox as eqx
import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from jaxava._errors import InputError

# Without a nugget a smooth correlation's matrix is singular to rounding.
_SMOOTH_NUGGET = 0.01


class Correlation(eqx.Module):
    """A correlation function: 1 at zero lag and ``(1 − nugget) shape(|lag| / length)`` elsewhere.

    The length has the unit of the lag, which is seconds down a trace. The `nugget`, from 0 to 1, is
    the uncorrelated share of the variance. For a family of your own, subclass it and write `shape`.
    """

    length: eqx.AbstractVar[float]
    nugget: eqx.AbstractVar[float]

    def __check_init__(self) -> None:
        if not 0 < self.length < np.inf:
            raise InputError(f"a correlation length must be positive; got {self.length}")
        if not 0 <= self.nugget <= 1:
            raise InputError(f"a nugget is a share of the variance, 0 to 1; got {self.nugget}")

    @abstractmethod
    def shape(self, distance: np.ndarray) -> np.ndarray:
        """The correlation without its nugget, at a distance counted in lengths."""

    def __call__(self, lags: ArrayLike) -> np.ndarray:
        distance = np.asarray(np.abs(np.asarray(lags, float)) / self.length)
        return np.where(distance == 0, 1.0, (1 - self.nugget) * self.shape(distance))

    def matrix(self, times: ArrayLike) -> np.ndarray:
        """The correlation of every pair of `times`."""
        grid = np.asarray(times, float)
        return self(np.subtract.outer(grid, grid))


class ExponentialCorrelation(Correlation):
    """``exp(−|τ| / length)``. Without a nugget it is a Markov process, which samplers exploit."""

    length: float = eqx.field(converter=float)
    nugget: float = eqx.field(converter=float, default=0.0, kw_only=True)

    def shape(self, distance: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(-distance))


class GaussianCorrelation(Correlation):
    """``exp(−(τ / length)²)``."""

    length: float = eqx.field(converter=float)
    nugget: float = eqx.field(converter=float, default=_SMOOTH_NUGGET, kw_only=True)

    def shape(self, distance: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(-(distance**2)))


class SphericalCorrelation(Correlation):
    """``1 − 1.5 h + 0.5 h³`` with ``h = |τ| / length``, and zero beyond the length."""

    length: float = eqx.field(converter=float)
    nugget: float = eqx.field(converter=float, default=0.0, kw_only=True)

    def shape(self, distance: np.ndarray) -> np.ndarray:
        return np.where(distance < 1, 1 - 1.5 * distance + 0.5 * distance**3, 0.0)


class MaternCorrelation(Correlation):
    """``2¹⁻ᵛ xᵛ Kᵥ(x) / Γ(ν)`` with ``x = √(2ν) |τ| / length`` and ν the smoothness."""

    length: float = eqx.field(converter=float)
    smoothness: float = eqx.field(converter=float, default=1.5, kw_only=True)
    nugget: float = eqx.field(converter=float, default=_SMOOTH_NUGGET, kw_only=True)

    def __check_init__(self) -> None:
        if not 0 < self.smoothness <= 20:
            raise InputError(f"a Matérn smoothness lies above 0, up to 20; got {self.smoothness}")

    def shape(self, distance: np.ndarray) -> np.ndarray:
        order = self.smoothness
        x = np.sqrt(2 * order) * np.maximum(distance, 1e-12)
        return np.asarray(2 ** (1 - order) / special.gamma(order) * x**order * special.kv(order, x))


class TwoTermCorrelation(Correlation):
    """``½ exp(−(τ/ξ₁)²) + ½ (1 − 2τ²/ξ₂²) exp(−(τ/ξ₂)²)`` (Aleardi 2018, equation 17).

    `length` is ξ₁ and `second_length` is ξ₂, whose negative lobe describes alternating beds.
    """

    length: float = eqx.field(converter=float)
    second_length: float = eqx.field(converter=float)
    nugget: float = eqx.field(converter=float, default=_SMOOTH_NUGGET, kw_only=True)

    def __check_init__(self) -> None:
        if not 0 < self.second_length < np.inf:
            raise InputError(f"second_length must be positive; got {self.second_length}")

    def shape(self, distance: np.ndarray) -> np.ndarray:
        square = (distance * self.length / self.second_length) ** 2
        return np.asarray((np.exp(-(distance**2)) + (1 - 2 * square) * np.exp(-square)) / 2)


class OffsetCorrelation(Correlation):
    """``share + (1 − share) local(τ)``: part of the variance is an offset to the whole trace."""

    local: Correlation
    share: float
    length: float
    nugget: float

    def __init__(self, local: Correlation, share: float) -> None:
        if not 0 < share < 1:
            raise InputError(f"an offset's share lies between 0 and 1; got {share}")
        self.local, self.share = local, float(share)
        self.length, self.nugget = local.length, (1 - self.share) * local.nugget

    def shape(self, distance: np.ndarray) -> np.ndarray:
        smooth = (1 - self.share - self.nugget) * self.local.shape(distance)
        return np.asarray((self.share + smooth) / (1 - self.nugget))


CORRELATIONS: dict[str, Callable[..., Correlation]] = {
    "exponential": ExponentialCorrelation,
    "gaussian": GaussianCorrelation,
    "spherical": SphericalCorrelation,
    "matern": MaternCorrelation,
    "two-term": TwoTermCorrelation,
}


def fit_correlation(
    lags: ArrayLike, measured: ArrayLike, *, family: str = "exponential"
) -> Correlation:
    """The member of a family closest to measured correlations at positive lags.

    Least squares, weighted by one over the lag, since short lags are the best known. The smooth
    families also fit their nugget, which stays at 1% or more.

    Args:
        lags: positive lags.
        measured: the correlation at each.
        family: exponential, gaussian, spherical, matern or two-term.
    """
    if family not in CORRELATIONS:
        raise InputError(f"unknown correlation {family!r}; choose from {', '.join(CORRELATIONS)}")
    lag, value = np.asarray(lags, float), np.asarray(measured, float)
    if lag.size == 0 or lag.shape != value.shape or not (lag > 0).all():
        raise InputError("a correlation is fitted to one measured value at each positive lag")
    lengths = 2 if family == "two-term" else 1
    smooth = CORRELATIONS[family](*[1.0] * lengths).nugget > 0

    def member(unknowns: np.ndarray) -> Correlation:
        options = {"nugget": unknowns[-1]} if smooth else {}
        return CORRELATIONS[family](*np.exp(unknowns[:lengths]), **options)

    shortest, longest = np.log(lag.min() / 10), np.log(lag.max() * 10)
    bounds = [(shortest, longest)] * lengths + [(_SMOOTH_NUGGET, 0.9)] * smooth

    def misfit(unknowns: np.ndarray) -> np.ndarray:
        return np.asarray(np.sqrt(lag.min() / lag) * (member(unknowns)(lag) - value))

    grid = itertools.product(np.log(np.geomspace(lag.min(), lag.max(), 8)), repeat=lengths)
    starts = [np.array([*logs, *[0.05] * smooth]) for logs in grid]
    starts.sort(key=lambda start: float(np.linalg.norm(misfit(start))))
    fits = [optimize.least_squares(misfit, x, bounds=np.transpose(bounds)) for x in starts[:2]]
    return member(min(fits, key=lambda fit: fit.cost).x)
