"""Shear velocity for wells that did not log it."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxava._errors import InputError
from jaxava.physics._arrays import aligned
from jaxava.physics.rock._checks import FRACTION, check_range
from jaxava.physics.rock._gassmann import substitute_fluid
from jaxava.physics.rock._materials import CLAY, QUARTZ, Fluid, Mineral, mix_minerals

# Vs = a Vp² + b Vp + c in km/s, with brine: sandstone, shale, limestone and dolomite.
_LINES = (
    (0.0, 0.80416, -0.85588),
    (0.0, 0.76969, -0.86735),
    (-0.05508, 1.01677, -1.03049),
    (0.0, 0.58321, -0.07775),
)
_MINERALS = QUARTZ, CLAY, Mineral(76.8e9, 32e9, 2710.0), Mineral(94.9e9, 45e9, 2870.0)
_BISECTIONS = 20


def greenberg_castagna(
    vp: ArrayLike,
    *,
    vsh: ArrayLike = 0.0,
    limestone: ArrayLike = 0.0,
    dolomite: ArrayLike = 0.0,
    rho: ArrayLike | None = None,
    porosity: ArrayLike | None = None,
    fluid: Fluid | None = None,
    brine: Fluid | None = None,
) -> Array:
    """Vs from Vp, both in m/s, for a mixture of sandstone, shale, limestone and dolomite.

        Vs = (Σ Xᵢ Vsᵢ + 1 / Σ (Xᵢ / Vsᵢ)) / 2,   Vsᵢ = aᵢ Vp² + bᵢ Vp + cᵢ

    The lines hold for rock that is filled with brine. For another pore `fluid`, give `rho`,
    `porosity` and `brine` too: Vs is then the one that obeys the lines once Gassmann's equation
    has put brine in its place. All broadcast. NaN where Vp is below about 1,130 m/s.

    Real rock scatters about this prediction. Give `jaxava.priors.Well` that `vs_scatter`, or a
    prior will be far too sure of Vp/Vs. Source: Greenberg and Castagna (1992).

    Args:
        vsh: the share of shale in the solid.
        limestone, dolomite: their shares of the rest, which is otherwise sandstone.
    """
    check_range("vp", vp, 200.0, 1e4, "m/s")
    for name, share in ("vsh", vsh), ("limestone", limestone), ("dolomite", dolomite):
        check_range(name, share, 0.0, 1.0, FRACTION)
    vp, vsh, limestone, dolomite = aligned(vp, vsh, limestone, dolomite)
    check_range("limestone + dolomite", limestone + dolomite, 0.0, 1.0, FRACTION)
    sandstone = jnp.maximum(1 - limestone - dolomite, 0)
    shares = [(1 - vsh) * sandstone, vsh, (1 - vsh) * limestone, (1 - vsh) * dolomite]
    if rho is None and porosity is None and fluid is None and brine is None:
        return _with_brine(vp, shares)
    if rho is None or porosity is None or fluid is None or brine is None:
        raise InputError("a fluid other than brine needs all of rho, porosity, fluid and brine")
    check_range("rho", rho, 500.0, 8e3, "kg/m³")
    check_range("porosity", porosity, 0.0, 1.0, FRACTION)
    mineral = mix_minerals(shares, _MINERALS)
    vp, density, pores, light, heavy, *shares = aligned(
        vp, rho, porosity, fluid.density, brine.density, *shares
    )
    # Brine would raise Vp, so the answer lies between this and that of a rock without a frame.
    low = _with_brine(vp, shares) + 0 * (density + pores + light)
    high = jnp.where(light < heavy, 0.8 * vp, low)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        wet = substitute_fluid(vp, middle, density, pores, mineral=mineral, old=fluid, new=brine)
        is_low = wet[1] < _with_brine(wet[0], shares)
        low, high = jnp.where(is_low, middle, low), jnp.where(is_low, high, middle)
    return low


def _with_brine(vp: Array, shares: list[Array]) -> Array:
    lines = [1000 * (a * (vp / 1000) ** 2 + b * vp / 1000 + c) for a, b, c in _LINES]
    pairs = list(zip(shares, lines, strict=True))
    mean = (sum(x * vs for x, vs in pairs) + 1 / sum(x / vs for x, vs in pairs)) / 2
    return jnp.where(jnp.stack(lines).min(axis=0) > 0, mean, jnp.nan)
