"""The ways of inverting. `invert` reaches each, and each ends in the same `Result`."""

from jaxava.methods._invert import invert
from jaxava.methods._mcmc import MCMC
from jaxava.methods._method import Progress

__all__ = ["MCMC", "Progress", "invert"]
