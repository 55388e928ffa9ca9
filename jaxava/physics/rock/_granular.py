"""The theoretical model of a shaly sand."""

import math
from dataclasses import KW_ONLY
from typing import Any

import equinox as eqx
import jax.numpy as jnp
from jax.typing import ArrayLike

from jaxava._checks import check_choice, check_instance
from jaxava.physics._arrays import aligned, clip
from jaxava.physics.rock._checks import check_parameters, check_range, parameter
from jaxava.physics.rock._frames import LEAST_PRESSURE, DryFrame, FriableSand
from jaxava.physics.rock._gassmann import Elastic, saturate
from jaxava.physics.rock._materials import (
    BRIE_EXPONENT,
    CLAY,
    MIXING_LAWS,
    QUARTZ,
    Fluid,
    Mineral,
    mix_fluids,
    mix_minerals,
)
from jaxava.physics.rock._model import RockModel

CONSTANT_PRESSURE = (LEAST_PRESSURE, 2e8)
_FRAME = FriableSand()
_BRINE = Fluid(2.6e9, 1030.0)
_OIL = Fluid(1.0e9, 750.0)
# Gassmann's equation is 0 / 0 at a porosity of 0, and ln Vs is −∞ at 1.
_POROSITY_MARGIN = 1e-6


class GranularRock(RockModel):
    """A shaly sand: mixed minerals, a dry frame, mixed fluids and Gassmann's equation.

        mineral = mix_minerals([1 − vsh, vsh], [sand, clay])
        fluid = mix_fluids([sw, 1 − sw], [brine, hydrocarbon], mixing, brie_exponent)
        vp, vs, rho = saturate(*frame(mineral, porosity, P), porosity, mineral, fluid)

    The defaults are a friable sand of quartz and clay, with brine (2.6 GPa, 1030 kg/m³) and oil
    (1 GPa, 750 kg/m³). The effective pressure P is the constant `pressure` in Pa, 20 MPa by
    default. With a `pressure_gradient` in Pa/m it is `pressure + pressure_gradient * depth`, and
    `pressure` defaults to zero.

    Fractions outside 0 to 1 are clipped, porosity to 10⁻⁶ inside, and P is at least 1 kPa, so
    finite arguments give finite values and gradients.
    Source: Avseth, Mukerji and Mavko (2005), Quantitative Seismic Interpretation.
    """

    _: KW_ONLY
    frame: DryFrame = _FRAME
    sand: Mineral = QUARTZ
    clay: Mineral = CLAY
    brine: Fluid = _BRINE
    hydrocarbon: Fluid = _OIL
    mixing: str = eqx.field(default="reuss", static=True)
    brie_exponent: ArrayLike = parameter(*BRIE_EXPONENT, default=3.0)
    pressure: Any = parameter(-2e8, 2e8, "Pa", default=None)
    pressure_gradient: ArrayLike | None = parameter(100.0, 3e4, "Pa/m", default=None)

    def __post_init__(self) -> None:
        if self.pressure is None:
            self.pressure = 20e6 if self.pressure_gradient is None else 0.0

    def __check_init__(self) -> None:
        check_instance("frame", self.frame, DryFrame, "FriableSand()")
        check_instance("sand", self.sand, Mineral, "QUARTZ")
        check_instance("clay", self.clay, Mineral, "CLAY")
        check_instance("brine", self.brine, Fluid, "brine(80.0, 25e6)")
        check_instance("hydrocarbon", self.hydrocarbon, Fluid, "gas(80.0, 25e6)")
        check_choice("mixing", self.mixing, MIXING_LAWS)
        check_parameters(self)
        if self.pressure_gradient is None:
            check_range("pressure", self.pressure, *CONSTANT_PRESSURE, "Pa, not MPa")

    def __call__(
        self, porosity: ArrayLike, sw: ArrayLike, vsh: ArrayLike, depth: ArrayLike
    ) -> Elastic:
        porosity, sw, vsh, depth = aligned(porosity, sw, vsh, depth)
        porosity = clip(porosity, _POROSITY_MARGIN, 1 - _POROSITY_MARGIN)
        sw, vsh = clip(sw, 0.0, 1.0), clip(vsh, 0.0, 1.0)
        if self.pressure_gradient is None:
            pressure, _ = jnp.broadcast_arrays(*aligned(self.pressure, depth))
        else:
            offset, gradient, depth = aligned(self.pressure, self.pressure_gradient, depth)
            pressure = offset + gradient * depth

        mineral = mix_minerals([1 - vsh, vsh], [self.sand, self.clay])
        fluid = mix_fluids(
            [sw, 1 - sw],
            [self.brine, self.hydrocarbon],
            mixing=self.mixing,
            brie_exponent=self.brie_exponent,
        )
        dry = self.frame(mineral, porosity, clip(pressure, LEAST_PRESSURE, math.inf))
        return saturate(*dry, porosity, mineral=mineral, fluid=fluid)
