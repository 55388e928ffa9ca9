"""Bounds and averages of the moduli of a mixture."""

from collections.abc import Sequence
from functools import reduce

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxava._errors import InputError
from jaxava.physics._arrays import aligned, is_traced
from jaxava.physics.rock._checks import FRACTION, check_range

# One entry for each constituent: a sequence of broadcastable values, or an array's first axis.
Constituents = Sequence[ArrayLike] | ArrayLike
Moduli = tuple[Array, Array]


def voigt(fractions: Constituents, moduli: Constituents) -> Array:
    """The upper (equal strain) bound, M = Σ fᵢ Mᵢ. It also averages densities.

    `fractions` and `moduli` hold one entry for each constituent, and all entries broadcast. The
    fractions sum to one. The result has the unit of `moduli`. Source: Voigt (1910).
    """
    shares, values = by_constituent(fractions, moduli)
    return _total([share * value for share, value in zip(shares, values, strict=True)])


def reuss(fractions: Constituents, moduli: Constituents) -> Array:
    """The lower (equal stress) bound, 1 / M = Σ fᵢ / Mᵢ.

    Arguments as for `voigt`. A modulus may be zero, as a fluid's shear modulus is.
    Source: Reuss (1929).
    """
    shares, values = by_constituent(fractions, moduli)
    return _shifted_reuss(shares, values, 0.0)


def hill(fractions: Constituents, moduli: Constituents) -> Array:
    """The mean of the Voigt and Reuss bounds. Arguments as for `voigt`. Source: Hill (1952)."""
    return (voigt(fractions, moduli) + reuss(fractions, moduli)) / 2


def hashin_shtrikman(
    fractions: Constituents, bulk: Constituents, shear: Constituents
) -> tuple[Moduli, Moduli]:
    """The narrowest bounds for an isotropic mixture, as `(lower, upper)`, each `(bulk, shear)`.

        1 / (M + z) = Σ fᵢ / (Mᵢ + z)

    with z = 4G/3 for the bulk modulus and z = G (9K + 8G) / (6K + 12G) for the shear modulus. K and
    G are the least (lower bound) or greatest (upper bound) of the listed constituents, of which
    there may be any number. Arguments and units as for `voigt`.
    Source: Hashin and Shtrikman (1963), in the general form of Berryman (1995).
    """
    shares, bulks, shears = by_constituent(fractions, bulk, shear)
    bounds = []
    for extreme in (jnp.minimum, jnp.maximum):
        bulk_shift, shear_shift = _shifts(reduce(extreme, bulks), reduce(extreme, shears))
        bounds.append(
            (_shifted_reuss(shares, bulks, bulk_shift), _shifted_reuss(shares, shears, shear_shift))
        )
    return bounds[0], bounds[1]


def join(first: Moduli, second: Moduli, share: Array, shell: Moduli) -> Moduli:
    """The Hashin-Shtrikman line from `first` (share 0) to `second` (share 1), coated by `shell`."""

    def mean(start: Array, end: Array, shift: Array) -> Array:
        # As a weighted mean nothing cancels, so a soft end member keeps its digits in float32.
        start_weight, end_weight = (1 - share) * (end + shift), share * (start + shift)
        return (start_weight * start + end_weight * end) / (start_weight + end_weight)

    bulk_shift, shear_shift = _shifts(*shell)
    return mean(first[0], second[0], bulk_shift), mean(first[1], second[1], shear_shift)


def by_constituent(fractions: Constituents, *properties: Constituents) -> list[list[Array]]:
    """The fractions and each property as checked lists of aligned arrays."""
    try:
        groups = [list(group) for group in (fractions, *properties)]  # type: ignore[arg-type]
    except TypeError:
        raise InputError("give a list with one entry for each constituent, not a scalar") from None
    count = len(groups[0])
    if count == 0 or any(len(group) != count for group in groups):
        raise InputError(
            f"there are {count} fractions for {' and '.join(str(len(g)) for g in groups[1:])} "
            "constituents; give one fraction for each"
        )
    arrays = aligned(*(value for group in groups for value in group))
    shares = arrays[:count]
    if not is_traced(*shares):
        for share in shares:
            check_range("a volume fraction", share, -1e-3, 1.001, FRACTION)
        check_range("the sum of the fractions", _total(shares), 0.999, 1.001, "they must sum to 1")
    return [arrays[start : start + count] for start in range(0, len(arrays), count)]


def _total(terms: list[Array]) -> Array:
    return reduce(jnp.add, terms)


def _shifts(bulk: Array, shear: Array) -> Moduli:
    stiffness = bulk + 2 * shear
    ratio = (9 * bulk + 8 * shear) / jnp.where(stiffness == 0, 1, stiffness)
    return 4 / 3 * shear, shear / 6 * ratio


def _shifted_reuss(shares: list[Array], moduli: list[Array], shift: ArrayLike) -> Array:
    weights, limp = [], []
    for share, modulus in zip(shares, moduli, strict=True):
        zero = modulus + shift == 0
        weights.append(share / jnp.where(zero, jnp.inf, modulus + shift))
        limp.append(zero & (share > 0))
    collapses = reduce(jnp.logical_or, limp)
    weighted = _total([weight * modulus for weight, modulus in zip(weights, moduli, strict=True)])
    return jnp.where(collapses, 0, weighted / jnp.where(collapses, 1, _total(weights)))
