"""Reflection coefficients, wavelets and convolution: pure, differentiable and in SI units.

Rock physics is in `jaxava.physics.rock`.
"""

from jaxava.physics._approximations import (
    LinearReflectivity,
    aki_richards,
    fatti,
    intercept_gradient,
    shuey,
)
from jaxava.physics._convolution import Convolution
from jaxava.physics._wavelets import Wavelet, ormsby, ricker
from jaxava.physics._zoeppritz import zoeppritz_pp, zoeppritz_ps

__all__ = [
    "Convolution",
    "LinearReflectivity",
    "Wavelet",
    "aki_richards",
    "fatti",
    "intercept_gradient",
    "ormsby",
    "ricker",
    "shuey",
    "zoeppritz_pp",
    "zoeppritz_ps",
]
