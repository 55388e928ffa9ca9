"""Exact plane-wave reflection coefficients at a welded interface."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.core import Tracer

from jaxava.physics._arrays import Formula, Values, aligned, any_in_batch, tabulate, unlisted


def zoeppritz_pp(
    vp1: Values, vs1: Values, rho1: Values, vp2: Values, vs2: Values, rho2: Values, angles: Values
) -> Array:
    """Exact P-to-P reflection coefficient (Aki and Richards 1980, equation 5.39).

    Layer 1 lies above. Either layer or both may be a fluid, with a Vs of zero. Past the critical
    angle the coefficient is complex: it multiplies the positive frequencies of a wave written as
    ``exp(+iωt)``, which is NumPy's Fourier convention. Gradients are finite everywhere; exactly at
    a critical angle, where the true slope is infinite, the infinite term is dropped.

    Args:
        vp1, vs1, rho1, vp2, vs2, rho2: velocities in m/s and densities in kg/m³.
        angles: angle of incidence in degrees. All arguments broadcast as in NumPy.

    Returns:
        The complex ratio of reflected to incident displacement.
    """
    return _evaluate(_pp, vp1, vs1, rho1, vp2, vs2, rho2, angles)


def zoeppritz_ps(
    vp1: Values, vs1: Values, rho1: Values, vp2: Values, vs2: Values, rho2: Values, angles: Values
) -> Array:
    """Exact P-to-S reflection coefficient, which is zero under a fluid.

    Arguments and conventions are those of `zoeppritz_pp`; the sign is that of Aki and Richards.
    """
    return _evaluate(_ps, vp1, vs1, rho1, vp2, vs2, rho2, angles)


def _evaluate(formula: Formula, *interface: Values) -> Array:
    """A direct call writes its complex array in one pass.

    Within a larger program the parts are joined last, so XLA can drop the complex array altogether.
    """
    arrays = [unlisted(values) for values in interface]
    return _coefficient(formula, any(isinstance(x, Tracer) for x in arrays), *arrays)


@partial(jax.jit, static_argnums=(0, 1))
def _coefficient(formula: Formula, join_last: bool, *interface: Values) -> Array:
    vp1, vs1, rho1, vp2, vs2, rho2, angles = aligned(*interface)
    contrasts = [(vp1 - vp2) * (vp1 + vp2) / vp2**2, vs1 / vp1, vs2 / vp1, rho2 / rho1]
    radians = jnp.deg2rad(angles)
    directions = [jnp.sin(radians), jnp.cos(radians)]

    def finish(real: Array, imag: Array) -> Any:
        return (real, imag) if join_last else lax.complex(real, imag)

    def any_angle() -> Any:
        return finish(*tabulate(partial(formula, _complex_root), contrasts, directions))

    def below_critical() -> Any:
        (real,) = tabulate(partial(formula, _real_root), contrasts, directions)
        return finish(real, jnp.zeros_like(real))

    # Real arithmetic is a quarter of the work, and most calls meet no critical angle at all.
    widest = jnp.abs(directions[0]).max(initial=0)
    turned = (jnp.maximum(vp2, vs2) * widest >= vp1).any()
    chosen = lax.cond(any_in_batch(turned), any_angle, below_critical)
    return lax.complex(*chosen) if join_last else chosen


class _Real(NamedTuple):
    """A real number with the operations of `_Complex`."""

    real: Array

    def plus(self, other: "_Real") -> "_Real":
        return _Real(self.real + other.real)

    def times(self, other: "_Real") -> "_Real":
        return _Real(self.real * other.real)

    def affine(self, slope: Array, offset: Array | float = 0.0) -> "_Real":
        return _Real(slope * self.real + offset)

    def over(self, other: "_Real") -> tuple[Array]:
        return (self.real / other.real,)


class _Complex(NamedTuple):
    """A complex number as two real arrays, which XLA vectorises a hundred times better."""

    real: Array
    imag: Array

    def plus(self, other: "_Complex") -> "_Complex":
        return _Complex(self.real + other.real, self.imag + other.imag)

    def times(self, other: "_Complex") -> "_Complex":
        return _Complex(
            self.real * other.real - self.imag * other.imag,
            self.real * other.imag + self.imag * other.real,
        )

    def affine(self, slope: Array, offset: Array | float = 0.0) -> "_Complex":
        return _Complex(slope * self.real + offset, slope * self.imag)

    def over(self, other: "_Complex") -> tuple[Array, Array]:
        scale = 1 / (other.real**2 + other.imag**2)
        quotient = self.times(_Complex(other.real, -other.imag)).affine(scale)
        return quotient.real, quotient.imag


def _real_root(square: Array) -> _Real:
    return _Real(jnp.sqrt(jnp.maximum(square, 1e-24)))


def _complex_root(square: Array) -> _Complex:
    """The square root that makes an evanescent wave decay away from the interface."""
    size = _real_root(jnp.abs(square)).real
    return _Complex(jnp.where(square >= 0, size, 0), jnp.where(square >= 0, 0, -size))


class _Terms(NamedTuple):
    """The textbook's terms in units of layer 1's Vp and density.

    F, G and H are multiplied through by the shear velocities, so a fluid divides by nothing. The
    last five are `_Real` or `_Complex`.
    """

    sine: Array
    cosine: Array
    shear_below: Array
    a: Array
    b: Array
    c: Array
    d: Array
    p_slowness: Any
    s_cosine: Any
    f: Any
    h: Any
    denominator: Any


def _terms(
    root: Callable[[Array], Any],
    slowness_step: Array,
    above: Array,
    below: Array,
    density: Array,
    sine: Array,
    cosine: Array,
) -> _Terms:
    """From the step in squared P slowness, both shear velocities and the density below."""
    p2 = sine**2
    p_slowness = root(slowness_step + cosine**2)
    s_cosine = root(1 - p2 * below**2)
    s_cosine_above = _real_root(1 - p2 * above**2).real

    d = 2 * (density * below**2 - above**2)
    a, b, c = density - 1 - d * p2, density - d * p2, 1 + d * p2
    # Between two fluids F is a common factor that has vanished; any other value cancels.
    two_fluids = jnp.where(above + below == 0, 1.0, 0.0)
    e = p_slowness.affine(c, b * cosine)
    f = s_cosine.affine(c * above, b * s_cosine_above * below + two_fluids)
    g = s_cosine.affine(-d * cosine, a * below)
    h = p_slowness.affine(-d * s_cosine_above, a * above).affine(p2)
    denominator = e.times(f).plus(g.times(h))
    return _Terms(sine, cosine, below, a, b, c, d, p_slowness, s_cosine, f, h, denominator)


def _pp(root: Callable[[Array], Any], *interface: Array) -> tuple[Array, ...]:
    t = _terms(root, *interface)
    first = t.p_slowness.affine(-t.c, t.b * t.cosine).times(t.f)
    second = t.s_cosine.affine(-t.d * t.cosine, -t.a * t.shear_below).times(t.h)
    return first.plus(second).over(t.denominator)


def _ps(root: Callable[[Array], Any], *interface: Array) -> tuple[Array, ...]:
    t = _terms(root, *interface)
    solid_above = interface[1] > 0
    numerator = t.p_slowness.times(t.s_cosine).affine(t.c * t.d, t.a * t.b * t.shear_below)
    return numerator.affine(jnp.where(solid_above, -2 * t.cosine * t.sine, 0)).over(t.denominator)
