"""Gaussian fields on regular grids, variograms, kriging and truncated Gaussian facies."""

from jaxava.priors._fields._choice import gaussian_field
from jaxava.priors._fields._circulant import CirculantField
from jaxava.priors._fields._facies import truncated_gaussian_facies
from jaxava.priors._fields._field import GaussianField, SpectralField
from jaxava.priors._fields._kriging import krige
from jaxava.priors._fields._separable import SeparableField
from jaxava.priors._fields._variogram import Variogram

__all__ = [
    "CirculantField",
    "GaussianField",
    "SeparableField",
    "SpectralField",
    "Variogram",
    "gaussian_field",
    "krige",
    "truncated_gaussian_facies",
]
