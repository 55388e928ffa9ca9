"""A cheap twin of the saturation model, whose gradient steers the sampler."""

from collections.abc import Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.models._map._cells import CellModel
from jaxava.models._map._saturation_rock import ATTRIBUTES, SaturationRock, odds
from jaxava.physics.rock import mix_fluids

# The polynomials' variable is (o − k) / (o + k), for the odds o of clay. This k keeps the poles of
# the mixed mineral far off at both ends, so that few terms are needed.
_PIVOT = 0.7
_TERMS = range(4, 17)
_RELATIVE_ERROR = 3e-4
# Moduli in GPa and densities in g/cm³ make speeds in km/s.
_GPA, _GRAMS, _KM = 1e-9, 1e-3, 1e-3


class SaturationGuide(CellModel):
    """`SaturationRock` with polynomials in clay for each cell's porosity and dry moduli.

    They hold all that depends on depth, and all roots and powers but two.
    """

    attributes: tuple[str, ...] = eqx.field(static=True)
    rock: SaturationRock
    bulk: tuple[Array, ...]
    shear: tuple[Array, ...]
    porosity: tuple[Array, Array]

    def __init__(self, rock: SaturationRock, depth: np.ndarray) -> None:
        nodes = np.polynomial.chebyshev.chebpts1(2 * _TERMS[-1])
        clay = _PIVOT * (1 + nodes) / (_PIVOT * (1 + nodes) + 1 - nodes)
        porosity, bulk, shear = np.array(_dry(rock, clay[:, None, None], depth), np.float64)
        slope = (porosity[-1] - porosity[0]) / (clay[-1] - clay[0])
        self.porosity = jnp.asarray(porosity[0] - slope * clay[0]), jnp.asarray(slope)
        self.bulk, self.shear = _fitted(nodes, _GPA * bulk), _fitted(nodes, _GPA * shear)
        self.rock, self.attributes = rock, ATTRIBUTES

    def __call__(self, properties: Array) -> Array:
        rock, (gas, oil, shale) = self.rock, map(odds, jnp.unstack(properties))
        clay, variable = 1 - _over(1 + shale), 1 - 2 * _PIVOT * _over(shale + _PIVOT)
        dry, shear = _polynomial(self.bulk, variable), _polynomial(self.shear, variable)
        porosity = self.porosity[0] + clay * self.porosity[1]
        fluid_compliance, fluid_density = self._fluid(gas, oil)

        def solid(name: str, unit: float, power: int = 1) -> Array:
            first, second = ((unit * getattr(x, name)) ** power for x in (rock.quartz, rock.clay))
            return first + (second - first) * clay

        reuss = solid("bulk", _GPA, -1)
        compliance = 2 * reuss * _over(1 + reuss * solid("bulk", _GPA))
        biot = 1 - dry * compliance
        storage = (biot - porosity) * compliance + porosity * fluid_compliance
        density = (1 - porosity) * solid("density", _GRAMS) + porosity * fluid_density
        lightness = _over(density)
        vp = jnp.sqrt((dry + 4 / 3 * shear + biot * biot * _over(storage)) * lightness)
        return self._shuey(vp, jnp.sqrt(shear * lightness), density)

    def _fluid(self, gas: Array, oil: Array) -> tuple[Array, Array]:
        """Compliance and density, from the odds of gas and of oil against brine."""
        rock, brine = self.rock, _over(1 + gas + oil)
        fluids = rock.brine, rock.oil, rock.gas

        def mean(values: list) -> Array:
            return (values[0] + values[1] * oil + values[2] * gas) * brine

        density = mean([_GRAMS * fluid.density for fluid in fluids])
        if rock.mixing == "reuss":
            return mean([1 / (_GPA * fluid.bulk) for fluid in fluids]), density
        shares = [brine, oil * brine, gas * brine]
        mixed = mix_fluids(shares, fluids, mixing=rock.mixing, brie_exponent=rock.brie_exponent)
        return _over(_GPA * jnp.asarray(mixed.bulk)), density

    def _shuey(self, vp: Array, vs: Array, density: Array) -> Array:
        rock = self.rock
        cap_vp, cap_vs, cap_rho = _KM * rock.cap_vp, _KM * rock.cap_vs, _GRAMS * rock.cap_rho
        slowness, shear_sum = _over(vp + cap_vp), vs + cap_vs
        by_speed, by_density = (vp - cap_vp) * slowness, 1 - 2 * cap_rho * _over(density + cap_rho)
        by_shear = 4 * slowness**2 * shear_sum * (shear_sum * by_density + 2 * (vs - cap_vs))
        return jnp.stack([by_speed + by_density, by_speed - by_shear])


@jax.custom_jvp
def _over(value: Array) -> Array:
    """The reciprocal, with a derivative that needs no second division."""
    return 1 / value


_over.defjvps(lambda tangent, result, _: -(result * result) * tangent)


def _horner(terms: Sequence[Array], variable: Array) -> Array:
    value = terms[0]
    for term in terms[1:]:
        value = value * variable + term
    return value


def _slope(terms: Sequence[Array], variable: Array) -> Array:
    return _horner([(len(terms) - n) * term for n, term in enumerate(terms[:-1], 1)], variable)


# Differentiating Horner's rule step by step would store a map for each term.
_polynomial = jax.custom_jvp(_horner)
_polynomial.defjvp(lambda at, tangents: (_horner(*at), _slope(*at) * tangents[1]))


def _fitted(nodes: np.ndarray, values: np.ndarray) -> tuple[Array, ...]:
    """Each cell's least-squares polynomial, of the lowest degree that serves all cells."""
    for count in _TERMS:
        powers = np.vander(nodes, count)
        terms = np.tensordot(np.linalg.pinv(powers), values, 1)
        if np.abs(np.tensordot(powers, terms, 1) / values - 1).max() < _RELATIVE_ERROR:
            break
    return tuple(map(jnp.asarray, terms))


@eqx.filter_jit
def _dry(rock: SaturationRock, clay: Any, depth: Any) -> tuple[Array, Array, Array]:
    return rock.porosity(clay, depth), *rock.dry(clay, depth)
