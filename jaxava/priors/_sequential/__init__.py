"""Direct sequential simulation, and co-simulation with auxiliary and joint distributions."""

from jaxava.priors._sequential._joint import JointDistribution
from jaxava.priors._sequential._simulate import simulate_sequential

__all__ = ["JointDistribution", "simulate_sequential"]
