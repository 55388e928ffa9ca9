"""The ranges over which rock and noise continue from trace to trace."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from jaxava._checks import check_fraction, check_positive
from jaxava._errors import InputError
from jaxava.priors._fields._variogram import Variogram

_LONGEST_JUMP = 1.0


@dataclass(frozen=True, kw_only=True)
class LateralPrior:
    """How far rock and noise continue along the layers. What is left out comes from the stacks.

    Each trace is drawn from its own prior by standard normals: some choose its facies, and others
    its properties. Those of one layer are correlated from trace to trace, so every trace keeps its
    own proportions, transitions and contacts. At a distance h on the map, the correlations are::

        rock:   exp(−‖h / lengths‖)
        noise:  shared_noise + (1 − shared_noise) (1 − noise_nugget) exp(−(h / noise_length)²)

    Distances are in the unit of the traces' coordinates. Traces that have none lie at X = inline
    and Y = crossline, times a method's `spacing`.

    Args:
        lengths: one, or one along the azimuth and one across it. The correlation falls to 0.37
            over a length, and to 0.05 over three.
        azimuth: of the first length, in degrees clockwise from north, which is rising Y.
        nugget: the share of the properties' variance within a facies that each trace has to
            itself. It stands for beds that are thinner than a sample, which the stacks cannot show,
            so it is not measured. Only coupled MCMC takes it.
        noise_length: 0 for noise that differs from each trace to the next.
        noise_nugget: the share of the varying noise that each trace has to itself.
        shared_noise: the share of the noise's variance that all neighbours have in common, as they
            do an error of the wavelet. No number of neighbours reduces it.
        jump: in seconds. Two traces are not coupled where a horizon steps between them by this
            much more than its dip. By default it is a third of the wavelet's period.
    """

    lengths: float | Sequence[float] | None = None
    azimuth: float | None = None
    nugget: float = 0.35
    noise_length: float | None = None
    noise_nugget: float | None = None
    shared_noise: float | None = None
    jump: float | None = None

    def __post_init__(self) -> None:
        if (given := self.lengths) is not None:
            each: Any = list(given) if isinstance(given, Sequence | np.ndarray) else [given]
            if len(each) not in (1, 2):
                raise InputError("lengths is one number, or one along the azimuth and one across")
            for length in each:
                check_positive("lengths", length)
            object.__setattr__(self, "lengths", (float(each[0]), float(each[-1])))
        if self.azimuth is not None:
            if not (isinstance(self.azimuth, Real) and np.isfinite(self.azimuth)):
                raise InputError(f"azimuth is an angle in degrees; got {self.azimuth!r}")
            if self.azimuth and np.size(given) != 2:
                raise InputError("an azimuth needs two lengths: along it, and across it")
        check_fraction("nugget", self.nugget, closed=True)
        if self.noise_length not in (None, 0):
            check_positive("noise_length", self.noise_length)
        if self.noise_nugget is not None:
            check_fraction("noise_nugget", self.noise_nugget, closed=True)
        if self.shared_noise not in (None, 0):
            check_fraction("shared_noise", self.shared_noise)
        if self.jump is not None:
            check_positive("jump", self.jump)
            if self.jump > _LONGEST_JUMP:
                raise InputError(f"jump is in seconds, such as 0.01; got {self.jump:g}")
        # A result holds these as JSON, which has no NumPy numbers.
        for name, value in vars(self).items():
            if isinstance(value, Real):
                object.__setattr__(self, name, float(value))

    def _in_lengths(self, lags: np.ndarray) -> np.ndarray:
        """Map vectors ``[..., 2]``, along the azimuth and across it, counted in lengths."""
        variogram = Variogram("exponential", self.lengths, azimuth=90 - (self.azimuth or 0))
        return np.asarray(lags @ variogram._metric(2).T)

    def _of_rock(self, lags: np.ndarray) -> np.ndarray:
        """The correlation at map vectors ``[..., 2]``."""
        return np.asarray(np.exp(-np.linalg.norm(self._in_lengths(lags), axis=-1)))

    def _of_noise(self, lags: np.ndarray) -> np.ndarray:
        """The same for the noise. A little of it is always a trace's own."""
        distance, shared = np.linalg.norm(lags, axis=-1), self.shared_noise or 0.0
        smooth = np.exp(-((distance / self.noise_length) ** 2)) if self.noise_length else 0.0
        common = shared + (1 - shared) * (1 - (self.noise_nugget or 0.0)) * smooth
        return np.where(distance == 0, 1.0, np.minimum(common, 0.98))
