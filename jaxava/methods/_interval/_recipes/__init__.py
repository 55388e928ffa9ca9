"""The samplers of the source papers, with the papers' settings as defaults."""

from jaxava.methods._interval._recipes._aleardi_2018 import aleardi_2018
from jaxava.methods._interval._recipes._aleardi_salusti import aleardi_salusti
from jaxava.methods._interval._recipes._pan import pan_dram

__all__ = ["aleardi_2018", "aleardi_salusti", "pan_dram"]
