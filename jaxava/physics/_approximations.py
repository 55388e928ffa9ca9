"""Weak-contrast approximations of the P-to-P reflection coefficient.

Each takes the arguments of `zoeppritz_pp`, so any of them can stand in for it in a `Convolution`.
"""

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from jaxava._errors import InputError
from jaxava.physics._arrays import Values, aligned


def aki_richards(
    vp1: Values, vs1: Values, rho1: Values, vp2: Values, vs2: Values, rho2: Values, angles: Values
) -> Array:
    """Aki and Richards (1980, equation 5.44), at the mean θ of the incident and transmitted angle.

    ``R = ½(1 − 4p²Vs²) Δρ/ρ + ΔVp / (2 Vp cos²θ) − 4p²Vs² ΔVs/Vs``, where p is the ray parameter.
    It has no meaning past the critical angle; there the transmitted angle is held at 90°.
    Arguments, units and shapes are those of `zoeppritz_pp`, and the result is real.
    """
    vp1, vs1, rho1, vp2, vs2, rho2, angles = aligned(vp1, vs1, rho1, vp2, vs2, rho2, angles)
    incident = jnp.deg2rad(angles)
    ray = jnp.sin(incident) / vp1
    mean_angle = (incident + jnp.arcsin(jnp.clip(ray * vp2, -1 + 1e-6, 1 - 1e-6))) / 2
    return (
        (1 - (ray * (vs1 + vs2)) ** 2) * _contrast(rho1, rho2) / 2
        + _contrast(vp1, vp2) / (2 * jnp.cos(mean_angle) ** 2)
        - 2 * ray**2 * (vs2**2 - vs1**2)
    )


def intercept_gradient(
    vp1: Values, vs1: Values, rho1: Values, vp2: Values, vs2: Values, rho2: Values
) -> tuple[Array, Array]:
    """Shuey's (1985) intercept and gradient.

    ``A = ½(ΔVp/Vp + Δρ/ρ)`` and ``B = ½ ΔVp/Vp − 2 (Vs/Vp)² (Δρ/ρ + 2 ΔVs/Vs)``, where Δx/x
    is a difference over a mean. The layers are given as to `zoeppritz_pp`.
    """
    vp1, vs1, rho1, vp2, vs2, rho2 = aligned(vp1, vs1, rho1, vp2, vs2, rho2)
    velocity, density = _contrast(vp1, vp2), _contrast(rho1, rho2)
    ratio = (vs1 + vs2) / (vp1 + vp2)
    gradient = velocity / 2 - 2 * ratio**2 * (density + 2 * _contrast(vs1, vs2))
    return (velocity + density) / 2, gradient


def shuey(
    vp1: Values,
    vs1: Values,
    rho1: Values,
    vp2: Values,
    vs2: Values,
    rho2: Values,
    angles: Values,
    *,
    terms: int = 3,
) -> Array:
    """Shuey (1985): ``R = A + B sin²θ + ½ ΔVp/Vp (tan²θ − sin²θ)``, θ the angle of incidence.

    With ``terms=2`` the last term is left out.
    Arguments, units and shapes are those of `zoeppritz_pp`, and the result is real.
    """
    if terms not in (2, 3):
        raise InputError(f"Shuey's approximation has 2 or 3 terms, not {terms}")
    vp1, vs1, rho1, vp2, vs2, rho2, angles = aligned(vp1, vs1, rho1, vp2, vs2, rho2, angles)
    intercept, gradient = intercept_gradient(vp1, vs1, rho1, vp2, vs2, rho2)
    sin2, tan2 = _squares(angles)
    curvature = _contrast(vp1, vp2) / 2 if terms == 3 else 0
    return intercept + gradient * sin2 + curvature * (tan2 - sin2)


def fatti(
    vp1: Values, vs1: Values, rho1: Values, vp2: Values, vs2: Values, rho2: Values, angles: Values
) -> Array:
    """Fatti et al. (1994), in impedances, with θ the angle of incidence and γ = Vs/Vp.

    ``R = ½(1 + tan²θ) ΔIp/Ip − 4γ² sin²θ ΔIs/Is − (½ tan²θ − 2γ² sin²θ) Δρ/ρ``.
    Arguments, units and shapes are those of `zoeppritz_pp`, and the result is real.
    """
    vp1, vs1, rho1, vp2, vs2, rho2, angles = aligned(vp1, vs1, rho1, vp2, vs2, rho2, angles)
    sin2, tan2 = _squares(angles)
    shear = 4 * ((vs1 + vs2) / (vp1 + vp2)) ** 2 * sin2
    return (
        (1 + tan2) * _contrast(vp1 * rho1, vp2 * rho2) / 2
        - shear * _contrast(vs1 * rho1, vs2 * rho2)
        - (tan2 - shear) * _contrast(rho1, rho2) / 2
    )


class LinearReflectivity(eqx.Module):
    """The form of Buland and Omre (2003), exactly linear in the logarithms of the properties.

    ``R = ½(1 + tan²θ) Δln Vp − 4γ² sin²θ Δln Vs + ½(1 − 4γ² sin²θ) Δln ρ``. It is called as
    `zoeppritz_pp` is.

    Args:
        vs_over_vp: the background ratio γ; a number, or one for each interface.
    """

    vs_over_vp: Array

    def __init__(self, vs_over_vp: Values) -> None:
        (self.vs_over_vp,) = aligned(vs_over_vp)

    def weights(self, angles: Values) -> Array:
        """The three coefficients at `angles` in degrees, stacked along a new first axis."""
        ratio, angles = aligned(self.vs_over_vp, angles)
        sin2, tan2 = _squares(angles)
        shear = 4 * ratio**2 * sin2
        return jnp.stack(jnp.broadcast_arrays((1 + tan2) / 2, -shear, (1 - shear) / 2))

    def __call__(
        self,
        vp1: Values,
        vs1: Values,
        rho1: Values,
        vp2: Values,
        vs2: Values,
        rho2: Values,
        angles: Values,
    ) -> Array:
        vp1, vs1, rho1, vp2, vs2, rho2, a, b, c = aligned(
            vp1, vs1, rho1, vp2, vs2, rho2, *self.weights(angles)
        )
        return a * jnp.log(vp2 / vp1) + b * jnp.log(vs2 / vs1) + c * jnp.log(rho2 / rho1)


def _contrast(above: Array, below: Array) -> Array:
    """Difference over mean; zero for the shear velocities of two fluids."""
    total = above + below
    return 2 * (below - above) / jnp.where(total == 0, 1, total)


def _squares(angles: Array) -> tuple[Array, Array]:
    radians = jnp.deg2rad(angles)
    return jnp.sin(radians) ** 2, jnp.tan(radians) ** 2
