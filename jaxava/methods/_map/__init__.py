"""Inverting a map: the chains' interface, the run to convergence, and samplers of one facies."""

from jaxava.methods._map._chains import MapChains
from jaxava.methods._map._invert import invert_map
from jaxava.methods._map._mcmc import MapMCMC
from jaxava.methods._map._method import MapMethod

__all__ = ["MapChains", "MapMCMC", "MapMethod", "invert_map"]
