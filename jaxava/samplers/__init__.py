"""Markov kernels, their tuning, tempering and the chain driver. Knows no geophysics."""

from jaxava.samplers._adaptive import DRAM, AdaptiveMetropolis
from jaxava.samplers._combinators import Cycle, Mixture
from jaxava.samplers._delayed_acceptance import DelayedMove, delayed_acceptance
from jaxava.samplers._diagnostics import Diagnostics
from jaxava.samplers._driver import advance
from jaxava.samplers._evolution import DEMC, DEMCZ
from jaxava.samplers._hamiltonian import hamiltonian_step
from jaxava.samplers._hmc import HMC, MALA
from jaxava.samplers._integrators import (
    Dynamics,
    GaussianSplit,
    Integrator,
    Leapfrog,
    MinimalError,
    Phase,
)
from jaxava.samplers._invariance import check_invariance
from jaxava.samplers._kernel import ChainKernel, Kernel
from jaxava.samplers._metric import Gaussian, Metric
from jaxava.samplers._model import ModelTarget
from jaxava.samplers._nuts import NUTS
from jaxava.samplers._pcn import PCN
from jaxava.samplers._random_walk import DelayedRejection, RandomWalk
from jaxava.samplers._refreshment import FullRefreshment, PartialRefreshment, Refreshment
from jaxava.samplers._sample import Run, sample
from jaxava.samplers._state import Clock, State
from jaxava.samplers._step_size import StepSize
from jaxava.samplers._target import Chain, Target, metropolis_step
from jaxava.samplers._tempering import EvenOddTempering, RandomPairTempering
from jaxava.samplers._trajectory import AdaptedLength, FixedSteps, Leg, Trajectory
from jaxava.samplers._trees import flatten

__all__ = [
    "DEMC",
    "DEMCZ",
    "DRAM",
    "HMC",
    "MALA",
    "NUTS",
    "PCN",
    "AdaptedLength",
    "AdaptiveMetropolis",
    "Chain",
    "ChainKernel",
    "Clock",
    "Cycle",
    "DelayedMove",
    "DelayedRejection",
    "Diagnostics",
    "Dynamics",
    "EvenOddTempering",
    "FixedSteps",
    "FullRefreshment",
    "Gaussian",
    "GaussianSplit",
    "Integrator",
    "Kernel",
    "Leapfrog",
    "Leg",
    "Metric",
    "MinimalError",
    "Mixture",
    "ModelTarget",
    "PartialRefreshment",
    "Phase",
    "RandomPairTempering",
    "RandomWalk",
    "Refreshment",
    "Run",
    "State",
    "StepSize",
    "Target",
    "Trajectory",
    "advance",
    "check_invariance",
    "delayed_acceptance",
    "flatten",
    "hamiltonian_step",
    "metropolis_step",
    "sample",
]
