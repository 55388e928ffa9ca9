"""Markov kernels, their tuning, tempering and the chain driver. Knows no geophysics."""

from jaxava.samplers._diagnostics import Diagnostics
from jaxava.samplers._driver import advance
from jaxava.samplers._hamiltonian import hamiltonian_step
from jaxava.samplers._integrators import (
    Dynamics,
    GaussianSplit,
    Integrator,
    Leapfrog,
    MinimalError,
    Phase,
)
from jaxava.samplers._kernel import ChainKernel, Clock, Kernel, State
from jaxava.samplers._metric import Gaussian, Metric
from jaxava.samplers._target import Chain, Target, metropolis_step

__all__ = [
    "Chain",
    "ChainKernel",
    "Clock",
    "Diagnostics",
    "Dynamics",
    "Gaussian",
    "GaussianSplit",
    "Integrator",
    "Kernel",
    "Leapfrog",
    "Metric",
    "MinimalError",
    "Phase",
    "State",
    "Target",
    "advance",
    "hamiltonian_step",
    "metropolis_step",
]
