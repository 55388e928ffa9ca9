"""Inversions in closed form, through a linearised operator and Gaussian moments."""

from jaxava.methods._interval._analytic._methods import Linear, Mixture, TwoStep

__all__ = ["Linear", "Mixture", "TwoStep"]
