"""From gas, oil, clay and depth to the intercept and gradient at the top of a reservoir."""

from dataclasses import KW_ONLY

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxava._checks import check_choice, check_instance
from jaxava._errors import InputError
from jaxava.physics import intercept_gradient
from jaxava.physics._internal import (
    BRIE_EXPONENT,
    FRACTION,
    MIXING_LAWS,
    Elastic,
    aligned,
    check_parameters,
    check_range,
    clip,
    parameter,
)
from jaxava.physics.rock import (
    ContactCement,
    DryFrame,
    Fluid,
    FriableSand,
    Mineral,
    mix_fluids,
    mix_minerals,
    porosity_trend,
    saturate,
)

ATTRIBUTES = ("intercept", "gradient")
_QUARTZ = Mineral(37e9, 44e9, 2650.0)
_DEPTH = (0.0, 2e4, "m")
_RATE = (0.0, 0.01, "1/m, not 1/km")
# Gassmann's equation is 0 / 0 without pores.
_LEAST_POROSITY = 1e-4
# exp() of more than this would overflow in a derivative, and changes no saturation.
_LARGEST_LOGIT = 35.0


def _contacts(porosity: float) -> float:
    """Murphy's (1982) coordination number of a pack."""
    return 20 - 34 * porosity + 14 * porosity**2


class SaturationRock(eqx.Module):
    """A shaly sand with gas, oil and brine, under a cap rock. The defaults are for Alvheim.

    ::

        gas, oil, brine = (exp(x_gas), exp(x_oil), 1) / (1 + exp(x_gas) + exp(x_oil))
        clay            = 1 / (1 + exp(−x_clay))
        porosity        = (1 − clay) sand trend(depth) + clay shale trend(depth)
        dry rock        = `friable` above `cement_depth`, and `cemented` from there down

    Minerals mix by Hill's average and fluids by `mixing`; then come Gassmann's equation, and
    Shuey's intercept and gradient. Units are SI. Source: Auestad et al. (2024).

    Attributes:
        quartz, clay, brine, oil, gas: the constituents.
        cap_vp, cap_vs, cap_rho: of the rock above.
        sand_porosity, shale_porosity: at and above `reference_depth`.
        sand_compaction, shale_compaction: the exponential loss of porosity below it.
        cementation_depth, cementation_rate: from there down, sand loses porosity linearly instead.
        pressure_gradient: the effective pressure is this times the depth.
    """

    _: KW_ONLY
    quartz: Mineral = _QUARTZ
    clay: Mineral = Mineral(25e9, 6e9, 2650.0)
    brine: Fluid = Fluid(2.4e9, 1030.0)
    oil: Fluid = Fluid(1.0e9, 710.0)
    gas: Fluid = Fluid(0.1e9, 290.0)
    mixing: str = eqx.field(default="reuss", static=True)
    brie_exponent: float = parameter(*BRIE_EXPONENT, default=3.0)
    cap_vp: float = parameter(1000.0, 8000.0, "m/s", default=2650.0)
    cap_vs: float = parameter(100.0, 5000.0, "m/s", default=1150.0)
    cap_rho: float = parameter(1000.0, 4000.0, "kg/m³", default=2350.0)
    reference_depth: float = parameter(*_DEPTH, default=949.5)
    sand_porosity: float = parameter(0.01, 0.9, FRACTION, default=0.4)
    sand_compaction: float = parameter(*_RATE, default=0.32e-3)
    shale_porosity: float = parameter(0.01, 0.9, FRACTION, default=0.6)
    shale_compaction: float = parameter(*_RATE, default=1.1e-3)
    cementation_depth: float = parameter(*_DEPTH, default=2110.0)
    cementation_rate: float = parameter(*_RATE, default=0.18e-3)
    cement_depth: float = parameter(*_DEPTH, default=2111.0)
    friable: DryFrame = FriableSand(critical_porosity=0.4, coordination=_contacts(0.4), no_slip=0.4)
    cemented: DryFrame = ContactCement(
        cement=_QUARTZ, critical_porosity=0.296, coordination=_contacts(0.296)
    )
    pressure_gradient: float = parameter(100.0, 3e4, "Pa/m", default=9.81 * 1620)

    def __check_init__(self) -> None:
        for names, kind, example in (
            (("quartz", "clay"), Mineral, "Mineral(37e9, 44e9, 2650.0)"),
            (("brine", "oil", "gas"), Fluid, "Fluid(2.4e9, 1030.0)"),
            (("friable", "cemented"), DryFrame, "FriableSand()"),
        ):
            for name in names:
                check_instance(name, getattr(self, name), kind, example)
        check_choice("mixing", self.mixing, MIXING_LAWS)
        check_parameters(self)
        if self.cementation_depth < self.reference_depth:
            raise InputError(
                "cementation_depth lies above reference_depth; give both for your field"
            )

    def __call__(
        self, x_gas: ArrayLike, x_oil: ArrayLike, x_clay: ArrayLike, depth: ArrayLike
    ) -> tuple[Array, Array]:
        """Intercept and gradient. All arguments broadcast; `depth` is in m."""
        x_gas, x_oil, x_clay, depth = aligned(x_gas, x_oil, x_clay, depth)
        shares = self.fractions(x_gas, x_oil, x_clay)
        below = self.elastic(shares["gas"], shares["oil"], shares["clay"], depth)
        return intercept_gradient(self.cap_vp, self.cap_vs, self.cap_rho, *below)

    @staticmethod
    def fractions(x_gas: ArrayLike, x_oil: ArrayLike, x_clay: ArrayLike) -> dict[str, Array]:
        """Gas, oil and brine as shares of the pores, and clay as a share of the solid, by name.

        A saturation is ``exp(x) / (1 + exp(x_gas) + exp(x_oil))``, brine is the rest, and clay is
        the logistic of `x_clay`. It serves as `derive` in `SurrogateResponse.fit`.
        """
        gas, oil, clay = map(odds, aligned(x_gas, x_oil, x_clay))
        brine = 1 / (1 + gas + oil)
        return {"gas": gas * brine, "oil": oil * brine, "brine": brine, "clay": clay / (1 + clay)}

    def elastic(self, gas: ArrayLike, oil: ArrayLike, clay: ArrayLike, depth: ArrayLike) -> Elastic:
        """``(vp, vs, rho)`` of the reservoir, from saturations, clay content and depth."""
        check_range("depth", depth, 1.0, _DEPTH[1], "m, positive downwards")
        gas, oil, clay, depth = aligned(gas, oil, clay, depth)
        porosity = self.porosity(clay, depth)
        mineral = mix_minerals([1 - clay, clay], [self.quartz, self.clay])
        fluid = mix_fluids(
            [1 - gas - oil, oil, gas],
            [self.brine, self.oil, self.gas],
            mixing=self.mixing,
            brie_exponent=self.brie_exponent,
        )
        return saturate(*self.dry(clay, depth), porosity, mineral=mineral, fluid=fluid)

    def dry(self, clay: ArrayLike, depth: ArrayLike) -> tuple[Array, Array]:
        """The dry rock's bulk and shear moduli, from its clay content and depth."""
        clay, depth = aligned(clay, depth)
        mineral = mix_minerals([1 - clay, clay], [self.quartz, self.clay])
        state = mineral, self.porosity(clay, depth), self.pressure_gradient * depth
        pairs = zip(self.friable(*state), self.cemented(*state), strict=True)
        bulk, shear = (jnp.where(depth < self.cement_depth, *pair) for pair in pairs)
        return bulk, shear

    def porosity(self, clay: ArrayLike, depth: ArrayLike) -> Array:
        """Of the reservoir, from its clay content and depth."""
        clay, depth = aligned(clay, depth)
        sand = porosity_trend(
            depth,
            initial_porosity=self.sand_porosity,
            compaction_rate=self.sand_compaction,
            reference_depth=self.reference_depth,
            cementation_depth=self.cementation_depth,
            cementation_rate=self.cementation_rate,
        )
        shale = porosity_trend(
            depth,
            initial_porosity=self.shale_porosity,
            compaction_rate=self.shale_compaction,
            reference_depth=self.reference_depth,
        )
        return clip(sand + clay * (shale - sand), _LEAST_POROSITY, 1.0)


@jax.custom_jvp
def odds(logit: Array) -> Array:
    return jnp.exp(jnp.minimum(logit, _LARGEST_LOGIT))


odds.defjvps(lambda tangent, result, _: result * tangent)
