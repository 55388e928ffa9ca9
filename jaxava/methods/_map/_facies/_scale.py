"""How the latent fields follow an unknown scale, so that a Hamiltonian step moves both.

At fixed fields, thousands of cells pin the scale far more tightly than its posterior does, since a
larger scale and weaker contrasts predict the same data. So the step moves along that ridge. Its
direction and width come from the Gauss-Newton Hessian, which is fitted during warm-up. They shape
the proposals only.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.sparse.linalg import cg

from jaxava.methods._map._facies._cells import times
from jaxava.methods._map._facies._sensitivity import Sensitivity
from jaxava.models._internal import SCALE_NORMAL, MapPosterior, Position

_SOLVER_STEPS = 30
# The ridge bends, and moves with the facies, so it is stiffer than its tangent at a few positions.
_CAUTION = 2.0


class Ridge(NamedTuple):
    """The velocities that each of the scale's momenta gives.

    Attributes:
        normal: ``[momentum, normal]``, of the scale's standard normals.
        white: ``[momentum, property, ...]``, of the fields' white coordinates.
    """

    normal: Any
    white: Any

    @classmethod
    def still(cls, posterior: MapPosterior) -> "Ridge":
        """One along which nothing moves."""
        size = posterior.scale_size
        return cls(np.zeros((size, size)), np.zeros((size, *posterior.prior.white_shape)))


def fit_ridge(posterior: MapPosterior, sensitivity: Sensitivity, seen: Position) -> Ridge:
    """From some positions of one chain."""
    slopes, stiffness = (np.asarray(x, float) for x in _ridge(posterior, sensitivity, seen))
    if not np.isfinite(stiffness).all():
        return Ridge.still(posterior)
    values, axes = np.linalg.eigh((stiffness + stiffness.T) / 2)
    speeds = (axes / np.sqrt(1 + _CAUTION * values.clip(0))) @ axes.T
    return Ridge(speeds, np.tensordot(speeds, slopes, 1))


@eqx.filter_jit
def _ridge(posterior: MapPosterior, sensitivity: Sensitivity, seen: Position) -> tuple:
    """The white coordinates' slopes by each normal, and the curvature that is left along them."""
    prior, axes, size = posterior.prior, sensitivity.axes, posterior.scale_size

    def add(total: Array, one: Position) -> tuple[Array, None]:
        maps = posterior.with_scale(one.latent, one.unknowns[SCALE_NORMAL])
        return total + jnp.nan_to_num(posterior.curvature(one.facies, maps)), None

    count = prior.white_shape[0] + size
    blank = jnp.zeros((count, count, *prior.prior.shape))
    curvature = jax.lax.scan(add, blank, seen)[0] / len(seen.latent)
    origin = jnp.zeros(prior.white_shape), jnp.zeros(size)
    _, push = jax.linearize(lambda w, z: posterior.with_scale(prior.colour(w), z), *origin)

    def hessian(white: Array, normal: Array) -> tuple[Array, Array]:
        weighted = (curvature * push(white, normal)[None]).sum(axis=1)
        by_white, by_normal = jax.linear_transpose(push, *origin)(weighted)
        return white + by_white, by_normal

    masses = 1 + sensitivity.stiffness(prior.field)

    def along(unit: Array) -> tuple[Array, tuple[Array, Array]]:
        slope = cg(
            lambda white: hessian(white, origin[1])[0],
            -hessian(origin[0], unit)[0],
            M=lambda white: times(axes, times(axes.T, white) / masses),
            tol=1e-3,
            maxiter=_SOLVER_STEPS,
        )[0]
        return slope, hessian(slope, unit)

    slopes, (by_white, by_normal) = jax.lax.map(along, jnp.eye(size))
    flat = slopes.reshape(size, -1), by_white.reshape(size, -1).T
    return slopes, by_normal + jnp.matmul(*flat, precision="highest")
