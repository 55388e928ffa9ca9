"""Two-step inversion of sections and cubes: an analytic step, then iterated co-simulation."""

from jaxava.methods._cube._method import Geostatistical

__all__ = ["Geostatistical"]
