"""Wavelets, scales and noise from wells, or from the seismic alone."""

from jaxava.models._tie._spectrum import statistical_wavelet
from jaxava.models._tie._wells import WellTie, tie_wells

__all__ = ["WellTie", "statistical_wavelet", "tie_wells"]
