"""The dry frame of an uncemented sand."""

from abc import abstractmethod

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxava.physics._arrays import aligned, power
from jaxava.physics.rock._bounds import Moduli, join
from jaxava.physics.rock._checks import FRACTION, check_parameters, check_range, parameter
from jaxava.physics.rock._materials import Mineral

CRITICAL_POROSITY = (0.25, 0.9, FRACTION)
COORDINATION = (2.0, 30.0, "contacts for each grain")
NO_SLIP = (0.0, 1.0, FRACTION)
LEAST_PRESSURE = 1e3


class DryFrame(eqx.Module):
    """The interface of a model of the drained rock. Subclass it and write `__call__`."""

    @abstractmethod
    def __call__(self, mineral: Mineral, porosity: ArrayLike, pressure: ArrayLike) -> Moduli:
        """Dry `(bulk, shear)` moduli in Pa at an effective `pressure` in Pa. All broadcast."""

    def __check_init__(self) -> None:
        check_parameters(self)


def hertz_mindlin(
    mineral: Mineral,
    pressure: ArrayLike,
    *,
    critical_porosity: ArrayLike = 0.4,
    coordination: ArrayLike = 8.6,
    no_slip: ArrayLike = 1.0,
) -> Moduli:
    """The `(bulk, shear)` moduli in Pa of a dry random pack of spheres.

        K = [n² (1 − φc)² G₀² P / (18 π² (1 − ν)²)]^⅓
        G = 3K (2 + 3f − ν (1 + 3f)) / (5 (2 − ν))

    G₀ and ν are the mineral's shear modulus and Poisson's ratio, P the effective `pressure` in Pa,
    n the `coordination` number, and f the `no_slip` share of the contacts, the rest being
    frictionless. All broadcast. Source: Mindlin (1949); Mavko et al., The Rock Physics Handbook.
    """
    check_range("pressure", pressure, LEAST_PRESSURE, 1e9, "Pa, not MPa")
    check_range("critical_porosity", critical_porosity, *CRITICAL_POROSITY)
    check_range("coordination", coordination, *COORDINATION)
    check_range("no_slip", no_slip, *NO_SLIP)
    bulk, shear, pressure, critical, contacts, no_slip = aligned(
        mineral.bulk, mineral.shear, pressure, critical_porosity, coordination, no_slip
    )
    poisson = poisson_ratio(bulk, shear)
    # G₀ stays outside the root: G₀² P is within a few powers of ten of overflowing float32.
    strain = (contacts * (1 - critical) / (jnp.pi * (1 - poisson))) ** 2 / 18 * (pressure / shear)
    pack = shear * power(strain, 1 / 3)
    return pack, pack * 0.6 * (2 + 3 * no_slip - poisson * (1 + 3 * no_slip)) / (2 - poisson)


class FriableSand(DryFrame):
    """Unconsolidated (soft) sand, whose porosity falls by poorer sorting.

        1 / (M + z) = (φ / φc) / (M_pack + z) + (1 − φ / φc) / (M_mineral + z)

    This is the lower Hashin-Shtrikman line from the mineral to the `hertz_mindlin` pack, which
    sets z and explains the parameters. Above φc the moduli fall along the upper line from the pack
    to empty space. Source: Dvorkin and Nur (1996); above φc, Dvorkin et al. (1999).
    """

    critical_porosity: ArrayLike = parameter(*CRITICAL_POROSITY, default=0.4, kw_only=True)
    coordination: ArrayLike = parameter(*COORDINATION, default=8.6, kw_only=True)
    no_slip: ArrayLike = parameter(*NO_SLIP, default=1.0, kw_only=True)

    def __call__(self, mineral: Mineral, porosity: ArrayLike, pressure: ArrayLike) -> Moduli:
        pack = _pack(self, mineral, pressure)
        return through_pack(mineral, pack, self.critical_porosity, porosity, stiff=False)


class StiffSand(DryFrame):
    """Consolidated sand, whose porosity falls by diagenesis.

    As `FriableSand`, but the mineral sets z, which gives the upper Hashin-Shtrikman line.
    Source: Mavko et al., The Rock Physics Handbook.
    """

    critical_porosity: ArrayLike = parameter(*CRITICAL_POROSITY, default=0.4, kw_only=True)
    coordination: ArrayLike = parameter(*COORDINATION, default=8.6, kw_only=True)
    no_slip: ArrayLike = parameter(*NO_SLIP, default=1.0, kw_only=True)

    def __call__(self, mineral: Mineral, porosity: ArrayLike, pressure: ArrayLike) -> Moduli:
        pack = _pack(self, mineral, pressure)
        return through_pack(mineral, pack, self.critical_porosity, porosity, stiff=True)


def poisson_ratio(bulk: Array, shear: Array) -> Array:
    return (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear)


def through_pack(
    mineral: Mineral, pack: Moduli, pack_porosity: ArrayLike, porosity: ArrayLike, *, stiff: bool
) -> Moduli:
    """Moduli on the line from the mineral (porosity 0) through the pack to empty space (1)."""
    check_range("porosity", porosity, 0.0, 1.0, FRACTION)
    bulk, shear, pack_bulk, pack_shear, knee, porosity = aligned(
        mineral.bulk, mineral.shear, *pack, pack_porosity, porosity
    )
    pack = pack_bulk, pack_shear
    # Choosing the end member first leaves one line to evaluate, and no branch out of its range.
    loose = porosity > knee
    end = jnp.where(loose, 0, bulk), jnp.where(loose, 0, shear)
    share = jnp.where(loose, 1 - porosity, porosity) / jnp.where(loose, 1 - knee, knee)
    shell = pack
    if stiff:
        shell = jnp.where(loose, pack_bulk, bulk), jnp.where(loose, pack_shear, shear)
    return join(end, pack, share, shell)


def _pack(frame: FriableSand | StiffSand, mineral: Mineral, pressure: ArrayLike) -> Moduli:
    return hertz_mindlin(
        mineral,
        pressure,
        critical_porosity=frame.critical_porosity,
        coordination=frame.coordination,
        no_slip=frame.no_slip,
    )
