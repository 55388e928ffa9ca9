"""Minerals, pore fluids and their mixtures."""

from collections.abc import Sequence

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxava._checks import check_choice
from jaxava.physics._arrays import aligned, clip, is_traced
from jaxava.physics.rock._bounds import Constituents, by_constituent, hill, reuss, voigt
from jaxava.physics.rock._checks import check_parameters, check_range, parameter

MIXING_LAWS = ("reuss", "voigt", "brie")
BRIE_EXPONENT = (1.0, 50.0, "a pure number, usually 3")


class Mineral(eqx.Module):
    """An isotropic solid: `bulk` and `shear` moduli in Pa, `density` in kg/m³; arrays broadcast."""

    bulk: ArrayLike = parameter(1e9, 5e11, "Pa, not GPa")
    shear: ArrayLike = parameter(1e8, 5e11, "Pa, not GPa")
    density: ArrayLike = parameter(500.0, 8000.0, "kg/m³, not g/cm³")

    def __check_init__(self) -> None:
        check_parameters(self)


class Fluid(eqx.Module):
    """A pore fluid: `bulk` modulus in Pa and `density` in kg/m³; arrays broadcast."""

    bulk: ArrayLike = parameter(1e4, 1e10, "Pa, not GPa")
    density: ArrayLike = parameter(0.01, 3000.0, "kg/m³")

    def __check_init__(self) -> None:
        check_parameters(self)
        if not is_traced(self.bulk, self.density):
            # Water in g/cm³ has the density of a thin gas in kg/m³; only the speed betrays it.
            speed = np.sqrt(np.asarray(self.bulk, float) / np.asarray(self.density, float))
            hint = "density in kg/m³, not g/cm³"
            check_range("the fluid's speed of sound", np.asarray(speed), 0.0, 1e4, hint)


QUARTZ = Mineral(36.6e9, 45e9, 2650.0)
CLAY = Mineral(21e9, 7e9, 2580.0)


def mix_minerals(fractions: Constituents, minerals: Sequence[Mineral]) -> Mineral:
    """One effective mineral: the Hill average of the moduli and the mean density.

    `fractions` are shares of the solid volume, one for each mineral; they broadcast and sum to one.
    """
    shares, bulk, shear, density = by_constituent(
        fractions,
        [mineral.bulk for mineral in minerals],
        [mineral.shear for mineral in minerals],
        [mineral.density for mineral in minerals],
    )
    return Mineral(hill(shares, bulk), hill(shares, shear), voigt(shares, density))


def mix_fluids(
    saturations: Constituents,
    fluids: Sequence[Fluid],
    *,
    mixing: str = "reuss",
    brie_exponent: ArrayLike = 3.0,
) -> Fluid:
    """One effective fluid, with the mean density and a bulk modulus set by `mixing`.

        "reuss"  1 / K = Σ Sᵢ / Kᵢ                            finely mixed (Wood, 1955)
        "voigt"  K = Σ Sᵢ Kᵢ                                  the limit of coarse patches
        "brie"   K = (K_liquid − K_gas) (1 − S_gas)ᵉ + K_gas  in between (Brie et al., 1995)

    `saturations` has one entry for each fluid; they broadcast and sum to one. For Brie's law the
    gas is the last fluid, and K_liquid is the Reuss average of the others.
    """
    check_choice("mixing", mixing, MIXING_LAWS)
    check_range("brie_exponent", brie_exponent, *BRIE_EXPONENT)
    shares, bulk, density = by_constituent(
        saturations, [fluid.bulk for fluid in fluids], [fluid.density for fluid in fluids]
    )
    if mixing == "brie" and len(fluids) > 1:
        mixed = _brie(shares, bulk, brie_exponent)
    else:
        mixed = voigt(shares, bulk) if mixing == "voigt" else reuss(shares, bulk)
    return Fluid(mixed, voigt(shares, density))


def _brie(shares: list[Array], bulk: list[Array], exponent: ArrayLike) -> Array:
    # Without any liquid its composition is undefined, and has no effect: take the first.
    liquid = clip(sum(shares[1:-1], shares[0]), 0.0, 1.0)
    others = [share / jnp.where(liquid > 1e-9, liquid, 1) for share in shares[1:-1]]
    compliance = 1 / bulk[0]
    for share, modulus in zip(others, bulk[1:-1], strict=True):
        compliance += clip(share, 0.0, 1.0) * (1 / modulus - 1 / bulk[0])
    liquid, liquid_bulk, gas_bulk, exponent = aligned(liquid, 1 / compliance, bulk[-1], exponent)
    return (liquid_bulk - gas_bulk) * liquid**exponent + gas_bulk
