"""Differentiable rock physics, in SI units: from porosity, fluid and clay to Vp, Vs and density."""

from jaxava.physics.rock._batzle_wang import brine, gas, oil
from jaxava.physics.rock._bounds import hashin_shtrikman, hill, reuss, voigt
from jaxava.physics.rock._calibration import calibrate, residual_covariance
from jaxava.physics.rock._cement import ConstantCement, ContactCement
from jaxava.physics.rock._frames import DryFrame, FriableSand, StiffSand, hertz_mindlin
from jaxava.physics.rock._gassmann import gassmann, inverse_gassmann, saturate, substitute_fluid
from jaxava.physics.rock._granular import GranularRock
from jaxava.physics.rock._linear import LinearRock
from jaxava.physics.rock._materials import CLAY, QUARTZ, Fluid, Mineral, mix_fluids, mix_minerals
from jaxava.physics.rock._model import RockModel
from jaxava.physics.rock._petrophysics import archie_saturation, density_porosity, shale_volume
from jaxava.physics.rock._shear import greenberg_castagna
from jaxava.physics.rock._trends import porosity_trend

__all__ = [
    "CLAY",
    "QUARTZ",
    "ConstantCement",
    "ContactCement",
    "DryFrame",
    "Fluid",
    "FriableSand",
    "GranularRock",
    "LinearRock",
    "Mineral",
    "RockModel",
    "StiffSand",
    "archie_saturation",
    "brine",
    "calibrate",
    "density_porosity",
    "gas",
    "gassmann",
    "greenberg_castagna",
    "hashin_shtrikman",
    "hertz_mindlin",
    "hill",
    "inverse_gassmann",
    "mix_fluids",
    "mix_minerals",
    "oil",
    "porosity_trend",
    "residual_covariance",
    "reuss",
    "saturate",
    "shale_volume",
    "substitute_fluid",
    "voigt",
]
