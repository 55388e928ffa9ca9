"""Gaussian fields on regular grids, variograms, kriging and truncated Gaussian facies."""

from jaxava.priors._fields._choice import gaussian_field
from jaxava.priors._fields._circulant import CirculantField
from jaxava.priors._fields._experimental import (
    ExperimentalVariogram,
    grid_variogram,
    scattered_variogram,
)
from jaxava.priors._fields._facies import truncated_gaussian_facies
from jaxava.priors._fields._field import GaussianField, SpectralField
from jaxava.priors._fields._kriging import krige
from jaxava.priors._fields._separable import SeparableField
from jaxava.priors._fields._variogram import Variogram
from jaxava.priors._fields._variogram_fit import fit_variogram

__all__ = [
    "CirculantField",
    "ExperimentalVariogram",
    "GaussianField",
    "SeparableField",
    "SpectralField",
    "Variogram",
    "fit_variogram",
    "gaussian_field",
    "grid_variogram",
    "krige",
    "scattered_variogram",
    "truncated_gaussian_facies",
]
