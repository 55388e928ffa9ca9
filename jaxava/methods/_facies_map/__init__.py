"""Inverting a map of several facies: the default sampler, the published recipe and the mixture."""

from jaxava.methods._facies_map._mixture import MapMixture
from jaxava.methods._facies_map._recipe import aleardi_salusti_map
from jaxava.methods._facies_map._sampler import FaciesMapChains

SAMPLERS = {"default": FaciesMapChains, "aleardi-salusti": aleardi_salusti_map()}
METHODS = {MapMixture.name: MapMixture}

__all__ = ["METHODS", "SAMPLERS", "MapMixture", "aleardi_salusti_map"]
