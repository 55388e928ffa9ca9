"""Shale volume, porosity and water saturation from the logs that measure them indirectly."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxava._errors import InputError
from jaxava.physics._arrays import aligned, is_traced
from jaxava.physics.rock._checks import FRACTION, check_range

_SHALE_VOLUMES: dict[str, Callable[[Array], Array]] = {
    "linear": lambda index: index,
    "larionov-young": lambda index: 0.083 * (2 ** (3.7 * index) - 1),
    "larionov-old": lambda index: 0.33 * (2 ** (2 * index) - 1),
    "clavier": lambda index: 1.7 - jnp.sqrt(3.38 - (index + 0.7) ** 2),
    "stieber": lambda index: index / (3 - 2 * index),
}


def shale_volume(
    gamma_ray: ArrayLike, *, clean: ArrayLike, shale: ArrayLike, method: str = "linear"
) -> Array:
    """Vsh, as a fraction, from the gamma ray and its readings in `clean` rock and in `shale`.

        I = (GR − clean) / (shale − clean), clipped to 0..1

    The `method` "linear" is Vsh = I. The others give less: "larionov-young", for Tertiary rock,
    0.083 (2^(3.7 I) − 1); "larionov-old" 0.33 (2^(2 I) − 1); "clavier" 1.7 − √(3.38 − (I + 0.7)²);
    "stieber" I / (3 − 2 I). All broadcast, and NaN stays NaN.
    Source: Larionov (1969); Stieber (1970); Clavier et al. (1971).
    """
    if method not in _SHALE_VOLUMES:
        raise InputError(f"method is one of {', '.join(_SHALE_VOLUMES)}; got {method!r}")
    gamma_ray, clean, shale = aligned(gamma_ray, clean, shale)
    if not is_traced(clean, shale) and not (shale > clean).all():
        raise InputError("the gamma ray of shale must be above that of clean rock")
    index = jnp.clip((gamma_ray - clean) / (shale - clean), 0, 1)
    return jnp.clip(_SHALE_VOLUMES[method](index), 0, 1)


def density_porosity(
    rho: ArrayLike,
    *,
    matrix_density: ArrayLike = 2650.0,
    fluid_density: ArrayLike = 1000.0,
    vsh: ArrayLike = 0.0,
    shale_density: ArrayLike | None = None,
) -> Array:
    """Porosity, as a fraction, from the bulk density. Densities are in kg/m³.

        φ = (ρ_matrix − ρ − Vsh (ρ_matrix − ρ_shale)) / (ρ_matrix − ρ_fluid), clipped to 0..1

    Without `shale_density`, that of wet shale, this is the total porosity; with it, the effective
    one. Gas near the hole makes it too high unless `fluid_density` allows for that. All broadcast.
    """
    shale_density = matrix_density if shale_density is None else shale_density
    check_range("rho", rho, 500.0, 8e3, "kg/m³")
    check_range("matrix_density", matrix_density, 1500.0, 6e3, "kg/m³")
    check_range("shale_density", shale_density, 1500.0, 6e3, "kg/m³")
    check_range("fluid_density", fluid_density, 10.0, 1400.0, "kg/m³")
    check_range("vsh", vsh, 0.0, 1.0, FRACTION)
    rho, matrix, fluid, vsh, shale = aligned(rho, matrix_density, fluid_density, vsh, shale_density)
    return jnp.clip((matrix - rho - vsh * (matrix - shale)) / (matrix - fluid), 0, 1)


def archie_saturation(
    resistivity: ArrayLike,
    porosity: ArrayLike,
    *,
    water_resistivity: ArrayLike,
    tortuosity: ArrayLike = 1.0,
    cementation_exponent: ArrayLike = 2.0,
    saturation_exponent: ArrayLike = 2.0,
) -> Array:
    """Sw, as a fraction, from the deep resistivity and the brine's, both in Ω·m.

        Sw = (a Rw / (φ^m Rt))^(1/n), at most 1

    a is the `tortuosity`, and m and n are the exponents. The law is for clean rock: clay conducts,
    so that Sw comes out too high in shaly sand. All broadcast. Rock without pores has Sw = 1, and
    a resistivity that is not positive gives NaN. Source: Archie (1942).
    """
    check_range("porosity", porosity, 0.0, 1.0, FRACTION)
    check_range("water_resistivity", water_resistivity, 1e-3, 100.0, "Ω·m")
    check_range("tortuosity", tortuosity, 0.1, 5.0, "a number near 1")
    check_range("cementation_exponent", cementation_exponent, 1.0, 5.0, "a number near 2")
    check_range("saturation_exponent", saturation_exponent, 1.0, 10.0, "a number near 2")
    rock, porosity, water, a, m, n = aligned(
        *(resistivity, porosity, water_resistivity),
        *(tortuosity, cementation_exponent, saturation_exponent),
    )
    index = jnp.maximum(porosity**m * rock / (a * water), 1)
    return jnp.where(rock > 0, index ** (-1 / n), jnp.nan)
