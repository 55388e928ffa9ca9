"""The dry frame of a cemented sand."""

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxava._checks import check_choice, check_instance
from jaxava.physics._arrays import aligned, power
from jaxava.physics.rock._bounds import Moduli
from jaxava.physics.rock._checks import FRACTION, parameter
from jaxava.physics.rock._frames import (
    COORDINATION,
    CRITICAL_POROSITY,
    DryFrame,
    poisson_ratio,
    through_pack,
)
from jaxava.physics.rock._materials import QUARTZ, Mineral

# The contact's radius is a root of the cement's volume, so its slope is infinite at none.
_LEAST_CEMENT = 1e-4


class ContactCement(DryFrame):
    """A pack whose porosity falls from φc as cement binds the grains. Pressure has no effect.

        K = n (1 − φc) M_cement Sₙ(α) / 6,   G = 3K / 5 + 3 n (1 − φc) G_cement Sτ(α) / 20

    n is the `coordination` number, M the P-wave modulus, and Sₙ and Sτ are quadratic fits in the
    radius α of the cemented contact, which depends on the `deposit`:

        "surface"   α = [2 (φc − φ) / (3 (1 − φc))]^½      an even coat on the grains
        "contacts"  α = 2 [(φc − φ) / (3 n (1 − φc))]^¼    all at the contacts

    The theory is for little cement, and does not reach the mineral at zero porosity. Above
    φc − 0.0001 the moduli fall to zero as in `FriableSand`. Source: Dvorkin and Nur (1996).
    """

    cement: Mineral = eqx.field(default=QUARTZ, kw_only=True)
    critical_porosity: ArrayLike = parameter(*CRITICAL_POROSITY, default=0.4, kw_only=True)
    coordination: ArrayLike = parameter(*COORDINATION, default=8.6, kw_only=True)
    deposit: str = eqx.field(default="surface", static=True, kw_only=True)

    def __check_init__(self) -> None:
        _check(self)

    def __call__(self, mineral: Mineral, porosity: ArrayLike, pressure: ArrayLike) -> Moduli:
        porosity, critical, pressure = aligned(porosity, self.critical_porosity, pressure)
        porosity, _ = jnp.broadcast_arrays(porosity, pressure)
        limit = critical - _LEAST_CEMENT
        loose = porosity > limit
        pack = _cemented_pack(self, mineral, jnp.where(loose, _LEAST_CEMENT, critical - porosity))
        diluted = through_pack(mineral, pack, limit, porosity, stiff=False)
        return jnp.where(loose, diluted[0], pack[0]), jnp.where(loose, diluted[1], pack[1])


class ConstantCement(DryFrame):
    """Sands with one `cement_fraction` of the rock's volume, whose porosity varies by sorting.

    The line of `FriableSand` runs through the `ContactCement` pack at porosity φc −
    `cement_fraction` in place of the Hertz-Mindlin pack. Pressure has no effect.
    Source: Avseth et al. (2000).
    """

    cement_fraction: ArrayLike = parameter(_LEAST_CEMENT, 0.2, FRACTION, default=0.02, kw_only=True)
    cement: Mineral = eqx.field(default=QUARTZ, kw_only=True)
    critical_porosity: ArrayLike = parameter(*CRITICAL_POROSITY, default=0.4, kw_only=True)
    coordination: ArrayLike = parameter(*COORDINATION, default=8.6, kw_only=True)
    deposit: str = eqx.field(default="surface", static=True, kw_only=True)

    def __check_init__(self) -> None:
        _check(self)

    def __call__(self, mineral: Mineral, porosity: ArrayLike, pressure: ArrayLike) -> Moduli:
        critical, volume = aligned(self.critical_porosity, self.cement_fraction)
        porosity, _ = jnp.broadcast_arrays(*aligned(porosity, pressure))
        pack = _cemented_pack(self, mineral, volume)
        return through_pack(mineral, pack, critical - volume, porosity, stiff=False)


def _check(frame: ContactCement | ConstantCement) -> None:
    check_instance("cement", frame.cement, Mineral, "QUARTZ")
    check_choice("deposit", frame.deposit, ("surface", "contacts"))


def _cemented_pack(
    frame: ContactCement | ConstantCement, mineral: Mineral, volume: Array
) -> Moduli:
    bulk, shear, cement_bulk, cement_shear, critical, contacts, volume = aligned(
        *(mineral.bulk, mineral.shear, frame.cement.bulk, frame.cement.shear),
        *(frame.critical_porosity, frame.coordination, volume),
    )
    per_grain = volume / (3 * (1 - critical))
    if frame.deposit == "surface":
        radius = jnp.sqrt(2 * per_grain)
    else:
        radius = 2 * power(per_grain / contacts, 0.25)

    nu, cement_nu = poisson_ratio(bulk, shear), poisson_ratio(cement_bulk, cement_shear)
    shear_ratio = cement_shear / (jnp.pi * shear)
    normal_ratio = 2 * shear_ratio * (1 - nu) * (1 - cement_nu) / (1 - 2 * cement_nu)

    def in_nu(a: float, b: float, c: float) -> Array:
        return (a * nu + b) * nu + c

    normal = _rising_quadratic(
        radius,
        -0.024153 * power(normal_ratio, -1.3646),
        0.20405 * power(normal_ratio, -0.89008),
        0.00024649 * power(normal_ratio, -1.9864),
    )
    tangential = _rising_quadratic(
        radius,
        -1e-2 * in_nu(2.26, 2.07, 2.3) * power(shear_ratio, in_nu(0.079, 0.1754, -1.342)),
        in_nu(0.0573, 0.0937, 0.202) * power(shear_ratio, in_nu(0.0274, 0.0529, -0.8765)),
        1e-4 * in_nu(9.654, 4.945, 3.1) * power(shear_ratio, in_nu(0.01867, 0.4011, -1.8186)),
    )
    bonds = contacts * (1 - critical)
    pack_bulk = bonds * (cement_bulk + 4 / 3 * cement_shear) * normal / 6
    pack_shear = 0.6 * pack_bulk + 0.15 * bonds * cement_shear * tangential
    # Far from their range the fits can pass the Voigt bound, where Gassmann's equation fails.
    solid = 1 - critical + volume
    return jnp.minimum(pack_bulk, solid * bulk), jnp.minimum(pack_shear, solid * shear)


def _rising_quadratic(x: Array, a: Array, b: Array, c: Array) -> Array:
    """a x² + b x + c, held at its peak: more cement never softens a contact."""
    x = jnp.minimum(x, -b / (2 * a))
    return (a * x + b) * x + c
