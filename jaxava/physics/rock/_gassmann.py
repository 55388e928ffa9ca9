"""The effect of the pore fluid at seismic frequencies."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxava.physics._arrays import aligned
from jaxava.physics.rock._checks import FRACTION, check_range
from jaxava.physics.rock._materials import Fluid, Mineral

Elastic = tuple[Array, Array, Array]


def gassmann(dry_bulk: ArrayLike, porosity: ArrayLike, *, mineral: Mineral, fluid: Fluid) -> Array:
    """The bulk modulus of the saturated rock from that of the dry rock, both in Pa.

        K_sat = K_dry + β² K₀ / (β + φ (K₀ / K_fluid − 1)),   β = 1 − K_dry / K₀

    K₀ is the mineral's bulk modulus. All broadcast. Source: Gassmann (1951).
    """
    check_range("porosity", porosity, 0.0, 1.0, FRACTION)
    dry, porosity, solid, liquid = aligned(dry_bulk, porosity, mineral.bulk, fluid.bulk)
    biot = (solid - dry) / solid
    storage = biot + porosity * (solid / liquid - 1)
    # A rock without pores gives 0 / 0, and the limit is the dry rock.
    return dry + solid * biot * (biot / jnp.where(storage == 0, 1, storage))


def inverse_gassmann(
    saturated_bulk: ArrayLike, porosity: ArrayLike, *, mineral: Mineral, fluid: Fluid
) -> Array:
    """The bulk modulus of the dry rock from that of the saturated rock, both in Pa.

        K_dry = K₀ (1 − c d / (c − d)),   c = φ (K₀ / K_fluid − 1),   d = 1 − K_sat / K₀

    NaN where no frame fits: K_sat is below the Reuss average of mineral and fluid or above K₀, or
    the porosity is not strictly between 0 and 1. All broadcast. Source: Gassmann (1951).
    """
    dry, valid = _drain(*aligned(saturated_bulk, porosity, mineral.bulk, fluid.bulk))
    return jnp.where(valid, dry, jnp.nan)


def saturate(
    dry_bulk: ArrayLike,
    dry_shear: ArrayLike,
    porosity: ArrayLike,
    *,
    mineral: Mineral,
    fluid: Fluid,
) -> Elastic:
    """`(vp, vs, rho)` in m/s and kg/m³ of a dry frame, with moduli in Pa, filled with `fluid`.

        ρ = (1 − φ) ρ_mineral + φ ρ_fluid,   Vp² = (K_sat + 4G/3) / ρ,   Vs² = G / ρ

    K_sat comes from `gassmann`. All broadcast, and the three results have one shape.
    """
    bulk = gassmann(dry_bulk, porosity, mineral=mineral, fluid=fluid)
    bulk, shear, porosity, solid, liquid = aligned(
        bulk, dry_shear, porosity, mineral.density, fluid.density
    )
    return _elastic(bulk, shear, (1 - porosity) * solid + porosity * liquid)


def substitute_fluid(
    vp: ArrayLike,
    vs: ArrayLike,
    rho: ArrayLike,
    porosity: ArrayLike,
    *,
    mineral: Mineral,
    old: Fluid,
    new: Fluid,
) -> Elastic:
    """The logs `(vp, vs, rho)`, in m/s and kg/m³, with the `old` pore fluid replaced by the `new`.

    The bulk modulus passes through `inverse_gassmann` and `gassmann`, the shear modulus stays, and
    the density changes by φ (ρ_new − ρ_old). All broadcast. A sample without porosity is unchanged.
    All three results are NaN where an input is missing or unphysical: no dry frame fits it, or the
    rock is lighter than the fluid it holds. Source: Smith et al. (2003).
    """
    vp, vs, rho, porosity, solid, old_bulk, old_density, new_bulk, new_density = aligned(
        vp, vs, rho, porosity, mineral.bulk, old.bulk, old.density, new.bulk, new.density
    )
    plausible = (vs > 0) & (vp > (4 / 3) ** 0.5 * vs) & (rho > porosity * old_density)
    # Stand-ins keep a rejected sample from putting NaN into the gradient of the others.
    vp, vs, rho, porosity = (
        jnp.where(plausible, log, stand_in)
        for log, stand_in in ((vp, 2.0), (vs, 1.0), (rho, 1.0), (porosity, 0.0))
    )
    shear = rho * vs**2
    bulk = rho * vp**2 - 4 / 3 * shear
    dry, drained = _drain(bulk, porosity, solid, old_bulk)
    valid = plausible & (drained | (porosity == 0)) & ~jnp.isnan(new_bulk + new_density)
    porosity = jnp.where(drained, porosity, 0)
    refilled = gassmann(dry, porosity, mineral=mineral, fluid=new)
    density = rho + porosity * (new_density - old_density)
    vp, vs, rho = (
        jnp.where(valid, log, jnp.nan)
        for log in _elastic(jnp.where(drained, refilled, bulk), shear, density)
    )
    return vp, vs, rho


def _drain(saturated: Array, porosity: Array, solid: Array, liquid: Array) -> tuple[Array, Array]:
    """The dry bulk modulus, finite even where it is meaningless, and where it is valid."""
    contrast, deficit = porosity * (solid / liquid - 1), (solid - saturated) / solid
    valid = (porosity > 0) & (porosity < 1) & (deficit >= 0) & (contrast > deficit)
    valid &= contrast * deficit <= contrast - deficit
    biot = jnp.where(valid, contrast * deficit, 1) / jnp.where(valid, contrast - deficit, 1)
    return solid * (1 - biot), valid


def _elastic(bulk: Array, shear: Array, density: Array) -> Elastic:
    vp, vs, rho = jnp.broadcast_arrays(
        jnp.sqrt((bulk + 4 / 3 * shear) / density), jnp.sqrt(shear / density), density
    )
    return vp, vs, rho
