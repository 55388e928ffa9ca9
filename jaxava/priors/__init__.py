"""What is known before the seismic: facies, their properties, and how both vary down a trace."""

from jaxava.priors._correlations import (
    Correlation,
    ExponentialCorrelation,
    GaussianCorrelation,
    MaternCorrelation,
    OffsetCorrelation,
    SphericalCorrelation,
    TwoTermCorrelation,
)
from jaxava.priors._facies_prior import FaciesPrior
from jaxava.priors._fields._choice import gaussian_field
from jaxava.priors._fields._circulant import CirculantField
from jaxava.priors._fields._experimental import (
    ExperimentalVariogram,
    grid_variogram,
    scattered_variogram,
)
from jaxava.priors._fields._facies import truncated_gaussian_facies
from jaxava.priors._fields._field import GaussianField
from jaxava.priors._fields._kriging import krige
from jaxava.priors._fields._separable import SeparableField
from jaxava.priors._fields._variogram import Variogram
from jaxava.priors._fields._variogram_fit import fit_variogram
from jaxava.priors._lateral._prior import LateralPrior
from jaxava.priors._marginals import Marginals
from jaxava.priors._mixture import GaussianMixture, cluster_facies
from jaxava.priors._potts import PottsField
from jaxava.priors._pseudo_wells._pseudo_wells import PseudoWells
from jaxava.priors._sequential._joint import JointDistribution
from jaxava.priors._sequential._simulate import simulate_sequential
from jaxava.priors._stated import add_stated_facies
from jaxava.priors._stratigraphy._contacts import Contact
from jaxava.priors._stratigraphy._fit import fit_stratigraphy
from jaxava.priors._stratigraphy._stratigraphy import Stratigraphy
from jaxava.priors._trend import DepthTrend, Trend
from jaxava.priors._well import Well
from jaxava.priors._zones import Zone, Zones

__all__ = [
    "CirculantField",
    "Contact",
    "Correlation",
    "DepthTrend",
    "ExperimentalVariogram",
    "ExponentialCorrelation",
    "FaciesPrior",
    "GaussianCorrelation",
    "GaussianField",
    "GaussianMixture",
    "JointDistribution",
    "LateralPrior",
    "Marginals",
    "MaternCorrelation",
    "OffsetCorrelation",
    "PottsField",
    "PseudoWells",
    "SeparableField",
    "SphericalCorrelation",
    "Stratigraphy",
    "Trend",
    "TwoTermCorrelation",
    "Variogram",
    "Well",
    "Zone",
    "Zones",
    "add_stated_facies",
    "cluster_facies",
    "fit_stratigraphy",
    "fit_variogram",
    "gaussian_field",
    "grid_variogram",
    "krige",
    "scattered_variogram",
    "simulate_sequential",
    "truncated_gaussian_facies",
]
