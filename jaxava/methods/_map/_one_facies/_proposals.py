"""The four Metropolis-Hastings proposals that Auestad et al. (2024) compare, as kernels.

All act on the white coordinates, which honour the wells already. "Isotropic" is in the properties,
within the modes that the field keeps. Each tunes its s to the paper's acceptance rate.
"""

import numpy as np

from jaxava._errors import InputError
from jaxava.methods._engine._kernel_chains import Lengths
from jaxava.methods._map._one_facies._target import FieldChains
from jaxava.models._internal import MapPosterior
from jaxava.samplers import MALA, PCN, Gaussian, RandomWalk

_LENGTHS = Lengths(chains=4, warmup=20_000, max_iterations=1_000_000, thin=100)


def random_walk(posterior: MapPosterior, count: int | None) -> FieldChains:
    """q₁: x′ = x + s ξ."""
    return FieldChains(RandomWalk(covariance=_isotropic(posterior)), _LENGTHS, posterior, count)


def prior_walk(posterior: MapPosterior, count: int | None) -> FieldChains:
    """q₂: x′ = x + s Σ^½ ξ, with the prior's covariance Σ."""
    return FieldChains(RandomWalk(), _LENGTHS, posterior, count)


def pcn(posterior: MapPosterior, count: int | None) -> FieldChains:
    """q₃: x′ = μ + √(1 − s²) (x − μ) + s Σ^½ ξ, which preserves the prior."""
    return FieldChains(PCN(acceptance=0.234), _LENGTHS, posterior, count)


def mala(posterior: MapPosterior, count: int | None) -> FieldChains:
    """q₄: x′ = x + ½ s² ∇ log π(x) + s ξ."""
    return FieldChains(MALA(metric=_isotropic(posterior)), _LENGTHS, posterior, count)


def _isotropic(posterior: MapPosterior) -> Gaussian:
    """Its scale is the change of each white coordinate that makes a unit step in a property."""
    prior = posterior.prior.prior
    if not hasattr(prior.field, "eigenvalues"):
        raise InputError('an isotropic proposal needs a field of modes; use sampler="pcn"')
    scales = 1 / np.outer(prior.marginals._spreads()[0], np.sqrt(prior.field.eigenvalues)).ravel()
    return Gaussian(np.zeros(scales.size), scales)
