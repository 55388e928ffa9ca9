"""What is known before the seismic: facies, their properties, and how both vary down a trace."""

from jaxava.priors._correlations import (
    Correlation,
    ExponentialCorrelation,
    GaussianCorrelation,
    MaternCorrelation,
    OffsetCorrelation,
    SphericalCorrelation,
    TwoTermCorrelation,
    fit_correlation,
)
from jaxava.priors._facies_prior import FaciesPrior
from jaxava.priors._marginals import Marginals
from jaxava.priors._markov import FaciesChain
from jaxava.priors._mixture import GaussianMixture, cluster_facies
from jaxava.priors._trend import DepthTrend, Trend
from jaxava.priors._well import Well
from jaxava.priors._zones import Zone, Zones

__all__ = [
    "Correlation",
    "DepthTrend",
    "ExponentialCorrelation",
    "FaciesChain",
    "FaciesPrior",
    "GaussianCorrelation",
    "GaussianMixture",
    "Marginals",
    "MaternCorrelation",
    "OffsetCorrelation",
    "SphericalCorrelation",
    "Trend",
    "TwoTermCorrelation",
    "Well",
    "Zone",
    "Zones",
    "cluster_facies",
    "fit_correlation",
]
