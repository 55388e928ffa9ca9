"""The model of spatial continuity that fields, kriging and simulation share."""

import dataclasses

import equinox as eqx
import numpy as np

from jaxava._errors import InputError
from jaxava.priors._correlations import CORRELATIONS, Correlation
from jaxava.priors._fields._grid import Numbers


class Variogram(eqx.Module):
    """A stationary covariance in one to three dimensions, with geometric anisotropy.

    The covariance at a lag vector h is `sill` at h = 0, and elsewhere
    ``sill (1 − nugget) shape(‖(R h) / lengths‖)``, where R turns the first two axes by the azimuth.
    Calling it gives the semivariance, which is the sill less the covariance.

    Args:
        correlation: a `Correlation`, or the name of a family: exponential, gaussian, spherical or
            matern. The Gaussian is exp(−(h / length)²), so exp(−½ (h / s)²) has length s √2.
        lengths: one for each axis, or one for all, in the unit of the lags. They replace the
            length of a `Correlation`.
        azimuth: the direction of the first length, in degrees from axis 0 toward axis 1.
        sill: the variance, nugget included.
        nugget: the uncorrelated share of the sill; by default that of the correlation or family,
            which is 0.01 for the smooth ones.
    """

    correlation: Correlation
    lengths: tuple[float, ...]
    azimuth: float
    sill: float

    def __init__(
        self,
        correlation: Correlation | str,
        lengths: Numbers | None = None,
        *,
        azimuth: float = 0.0,
        sill: float = 1.0,
        nugget: float | None = None,
    ) -> None:
        if isinstance(correlation, str):
            if lengths is None:
                raise InputError(f"give the {correlation} variogram its lengths")
            correlation = _family(correlation)
        if nugget is not None:
            correlation = dataclasses.replace(correlation, nugget=nugget)  # type: ignore[call-arg]
        given = np.atleast_1d(np.asarray(correlation.length if lengths is None else lengths, float))
        if given.ndim > 1 or not 1 <= given.size <= 3 or not ((given > 0) & (given < np.inf)).all():
            raise InputError(f"a variogram takes one to three positive lengths; got {lengths!r}")
        if not 0 < sill < np.inf:
            raise InputError(f"a variogram's sill is a variance and must be positive; got {sill}")
        if not np.isfinite(azimuth):
            raise InputError(f"a variogram's azimuth is an angle in degrees; got {azimuth}")
        self.correlation = correlation
        self.lengths = tuple(given.tolist())
        self.azimuth = float(azimuth)
        self.sill = float(sill)

    @property
    def nugget(self) -> float:
        """The uncorrelated share of the sill."""
        return self.correlation.nugget

    def _metric(self, dimensions: int) -> np.ndarray:
        """The matrix M for which ``‖M h‖`` is a lag h counted in lengths."""
        if len(self.lengths) not in (1, dimensions):
            raise InputError(
                f"the variogram has {len(self.lengths)} lengths but the coordinates have "
                f"{dimensions} axes; give one length, or one for each axis"
            )
        turn = np.eye(dimensions)
        if len(self.lengths) > 1:
            cos, sin = np.cos(np.radians(self.azimuth)), np.sin(np.radians(self.azimuth))
            turn[:2, :2] = [[cos, sin], [-sin, cos]]
        return turn / np.reshape(self.lengths, (-1, 1))

    def covariance(self, lags: Numbers) -> np.ndarray:
        """The covariance at lag vectors ``[..., axis]``."""
        vectors = np.atleast_1d(np.asarray(lags, float))
        if not 1 <= vectors.shape[-1] <= 3:
            raise InputError(
                f"the lags have shape {vectors.shape}; give vectors, with their one to three "
                "components along the last axis"
            )
        return self._at_distance(
            np.linalg.norm(vectors @ self._metric(vectors.shape[-1]).T, axis=-1)
        )

    def _at_distance(self, distance: Numbers) -> np.ndarray:
        """The covariance at distances counted in lengths."""
        return np.asarray(
            self.sill * self.correlation(np.asarray(distance) * self.correlation.length)
        )

    def __call__(self, lags: Numbers) -> np.ndarray:
        """The semivariance at lag vectors ``[..., axis]``."""
        return np.asarray(self.sill - self.covariance(lags))


def _family(name: str) -> Correlation:
    if name == "two-term":
        raise InputError("the two-term correlation has a second length; pass a TwoTermCorrelation")
    if name not in CORRELATIONS:
        names = ", ".join(family for family in CORRELATIONS if family != "two-term")
        raise InputError(f"unknown variogram {name!r}; choose from {names}")
    return CORRELATIONS[name](1.0)
