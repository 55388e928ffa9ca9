"""Pore fluids at reservoir conditions.

The fits are those of Batzle and Wang (1992), Seismic properties of pore fluids, Geophysics 57,
1396-1408. Inside the functions, as in the paper, pressure is in MPa and density in g/cm³.
"""

import warnings

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxava._errors import InputWarning
from jaxava.physics._arrays import aligned, is_traced
from jaxava.physics.rock._checks import check_range
from jaxava.physics.rock._materials import Fluid

# The speed of sound in pure water: rows are powers of temperature, columns powers of pressure.
_WATER_SPEED = (
    (1402.85, 1.524, 3.437e-3, -1.197e-5),
    (4.871, -0.0111, 1.739e-4, -1.628e-6),
    (-0.04783, 2.747e-4, -2.135e-6, 1.237e-8),
    (1.487e-4, -6.503e-7, -1.455e-8, 1.327e-10),
    (-2.197e-7, 7.987e-10, 5.23e-11, -4.614e-13),
)
_GAS_CONSTANT = 8.314462618
_GAS_GRAVITY = (0.5, 1.8, "density relative to air")


def brine(temperature: ArrayLike, pressure: ArrayLike, *, salinity: ArrayLike = 0.035) -> Fluid:
    """Sodium chloride brine, from polynomial fits of density ρ and speed V; K = ρV².

    `temperature` is in °C, the pore `pressure` in Pa and `salinity` a weight fraction (35,000 ppm
    is 0.035). All broadcast. The fits reach about 100 °C and 100 MPa, and extrapolate beyond.
    Source: Batzle and Wang (1992), equations 27 to 29, with −820 S² as the last term of 29.
    """
    check_range("salinity", salinity, 0.0, 0.4, "a weight fraction, not ppm")
    t, p, s = _conditions(temperature, pressure, salinity)
    water = 1 + 1e-6 * (
        t * (-80 + t * (-3.3 + 0.00175 * t))
        + p * (489 + t * (-2 + t * (0.016 - 1.3e-5 * t)))
        - p**2 * (0.333 + 0.002 * t)
    )
    salt = 300 * p - 2400 * p * s + t * (80 + 3 * t - 3300 * s - 13 * p + 47 * p * s)
    density = water + s * (0.668 + 0.44 * s + 1e-6 * salt)

    speed = jnp.zeros_like(t)
    for a, b, c, d in reversed(_WATER_SPEED):
        speed = speed * t + a + p * (b + p * (c + p * d))
    linear = 1170 + t * (-9.6 + t * (0.055 - 8.5e-5 * t)) + p * (2.6 - 0.0029 * t - 0.0476 * p)
    speed = speed + s * linear + s**1.5 * (780 - 10 * p + 0.16 * p**2) - 820 * s**2
    return _fluid(density * speed**2, density)


def oil(
    temperature: ArrayLike,
    pressure: ArrayLike,
    *,
    api: ArrayLike = 32.0,
    gas_oil_ratio: ArrayLike = 0.0,
    gas_gravity: ArrayLike = 0.6,
) -> Fluid:
    """Dead oil, or live oil above its bubble point, from fits of density ρ and speed V; K = ρV².

    `temperature` is in °C, the pore `pressure` in Pa, `api` in degrees API, `gas_oil_ratio` in m³
    of gas for a m³ of oil at the surface, and `gas_gravity` relative to air. All broadcast. A ratio
    of zero selects the dead-oil fit, which the live-oil fit does not quite meet.

    Live oil's density at saturation (equation 24) is then corrected to the pore pressure (equation
    18). Equinor's rock-physics-open stops at equation 24, so its live oil is a few percent lighter.
    Below the bubble point the oil cannot hold all the gas (equation 21a), and outside `jit` that
    gets an `InputWarning`. Source: Batzle and Wang (1992), equations 14 and 18 to 24.
    """
    check_range("api", api, 5.0, 100.0, "degrees API")
    check_range("gas_oil_ratio", gas_oil_ratio, 0.0, 600.0, "m³/m³, which is 0.178 scf/bbl")
    check_range("gas_gravity", gas_gravity, *_GAS_GRAVITY)
    t, p, api, ratio, gravity = _conditions(temperature, pressure, api, gas_oil_ratio, gas_gravity)
    surface = 141.5 / (api + 131.5)
    _warn_of_free_gas(t, p, surface, ratio, gravity)

    def compressed(density: Array) -> Array:
        return density + (0.00277 * p - 1.71e-7 * p**3) * (density - 1.15) ** 2 + 3.49e-4 * p

    swelling = 0.972 + 3.8e-4 * (2.4 * ratio * jnp.sqrt(gravity / surface) + t + 17.8) ** 1.175
    live = compressed((surface + 0.0012 * gravity * ratio) / swelling)
    dead = compressed(surface) / (0.972 + 3.81e-4 * (t + 17.78) ** 1.175)
    density = jnp.where(ratio == 0, dead, live)

    pseudo = jnp.where(ratio == 0, surface, surface / swelling / (1 + 0.001 * ratio))
    coupling = 0.0115 * (4.12 * jnp.sqrt(1.08 / pseudo - 1) - 1)
    speed = 2096 * jnp.sqrt(pseudo / (2.6 - pseudo)) - 3.7 * t + 4.64 * p + coupling * t * p
    return _fluid(density * speed**2, density)


def gas(temperature: ArrayLike, pressure: ArrayLike, *, gas_gravity: ArrayLike = 0.6) -> Fluid:
    """Natural gas, with its adiabatic bulk modulus.

        ρ = 28.8 G P / (Z R T),   K = γ P / (1 − ∂ln Z / ∂ln P)

    Z and γ are fits in the pseudo-reduced pressure and temperature, which fail where both are near
    one. `temperature` is in °C, the pore `pressure` in Pa and `gas_gravity` G relative to air
    (methane is 0.56). All broadcast. Source: Batzle and Wang (1992), equations 9 to 11.
    """
    check_range("gas_gravity", gas_gravity, *_GAS_GRAVITY)
    t, p, gravity = _conditions(temperature, pressure, gas_gravity)
    kelvin = t + 273.15
    pr, tr = p / (4.892 - 0.4048 * gravity), kelvin / (94.72 + 170.75 * gravity)

    linear = (0.03 + 0.00527 * (3.5 - tr) ** 3) * pr
    decay = (0.45 + 8 * (0.56 - 1 / tr) ** 2) * pr**1.2 / tr
    excess = 0.109 * (3.85 - tr) ** 2 * jnp.exp(-decay)
    z = linear + 0.642 * tr - 0.007 * tr**4 - 0.52 + excess
    log_slope = (linear - 1.2 * decay * excess) / z
    heat_ratio = 0.85 + 5.6 / (pr + 2) + 27.1 / (pr + 3.5) ** 2 - 8.7 * jnp.exp(-0.65 * (pr + 1))
    density = 28.8 * gravity * p / (z * _GAS_CONSTANT * kelvin)
    return _fluid(1e3 * heat_ratio * p / (1 - log_slope), density)


def _warn_of_free_gas(*conditions: Array) -> None:
    if is_traced(*conditions):
        return
    t, p, surface, ratio, gravity = np.broadcast_arrays(*map(np.asarray, conditions))
    soluble = 0.02123 * gravity * (p * np.exp(4.072 / surface - 0.00377 * t)) ** 1.205
    excess = ratio / soluble
    # The slack admits a saturated oil whose ratio was rounded.
    if np.any(excess > 1.01):
        worst = np.unravel_index(np.nanargmax(excess), excess.shape)
        bubble_point = p[worst] * excess[worst] ** (1 / 1.205)
        warnings.warn(
            f"oil with a gas_oil_ratio of {ratio[worst]:g} has its bubble point at "
            f"{bubble_point:.3g} MPa, above the pore pressure of {p[worst]:.3g} MPa, where it "
            f"holds {soluble[worst]:.3g} m³/m³ at most; the rest is free gas, which softens it far "
            "more, so lower the ratio and mix the oil with gas",
            InputWarning,
            stacklevel=3,
        )


def _conditions(temperature: ArrayLike, pressure: ArrayLike, *others: ArrayLike) -> list[Array]:
    check_range("temperature", temperature, -5.0, 250.0, "°C, not kelvin")
    check_range("pressure", pressure, 5e4, 2e8, "Pa, not MPa or bar")
    celsius, pascal, *rest = aligned(temperature, pressure, *others)
    return [celsius, 1e-6 * pascal, *rest]


def _fluid(kilopascal: Array, grams_per_cm3: Array) -> Fluid:
    return Fluid(1e3 * kilopascal, 1e3 * grams_per_cm3)
