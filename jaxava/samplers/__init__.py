"""Markov kernels, their tuning, tempering and the chain driver. Knows no geophysics."""

from jaxava.samplers._adaptive import DRAM, AdaptiveMetropolis
from jaxava.samplers._combinators import Cycle, KernelMixture
from jaxava.samplers._diagnostics import Diagnostics
from jaxava.samplers._evolution import DEMC, DEMCZ
from jaxava.samplers._hmc import HMC, MALA
from jaxava.samplers._integrators import (
    Dynamics,
    FullRefreshment,
    GaussianSplit,
    Integrator,
    Leapfrog,
    MinimalError,
    PartialRefreshment,
    Phase,
    Refreshment,
)
from jaxava.samplers._invariance import check_invariance
from jaxava.samplers._kernel import ChainKernel, Kernel
from jaxava.samplers._metric import Gaussian, Metric
from jaxava.samplers._model import ModelTarget
from jaxava.samplers._nuts import NUTS
from jaxava.samplers._pcn import PCN
from jaxava.samplers._random_walk import DelayedRejection, RandomWalk
from jaxava.samplers._sample import Run, sample
from jaxava.samplers._step_size import StepSize
from jaxava.samplers._target import Chain, Clock, State, Target, metropolis_step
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
    "KernelMixture",
    "Leapfrog",
    "Leg",
    "Metric",
    "MinimalError",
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
    "check_invariance",
    "flatten",
    "metropolis_step",
    "sample",
]
