"""Wavelets, scales and noise from wells, or from the seismic alone."""

from jaxava.models._tie._joint import WellTie, tie_wells
from jaxava.models._tie._spectrum import statistical_wavelet

__all__ = ["WellTie", "statistical_wavelet", "tie_wells"]
