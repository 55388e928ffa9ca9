"""The amplitudes of one interface, from its three elastic contrasts."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxava._errors import InputError
from jaxava.models._map._cells import CellModel
from jaxava.models._map._prior import MapPrior
from jaxava.models._target._contrasts import CONTRASTS, check_vs_over_vp
from jaxava.physics import zoeppritz_pp
from jaxava.physics._internal import checked_angles, quadrature

# At 2 one layer's value is zero. Only the far tails of a prior reach this.
_LARGEST_CONTRAST = 1.9


class _Interface(CellModel):
    """Weighted sums of reflection coefficients at a few angles."""

    angles: tuple[tuple[float, ...], ...] = eqx.field(static=True)
    attributes: tuple[str, ...] = eqx.field(static=True)
    vs_over_vp: float = eqx.field(static=True)
    reflectivity: Callable[..., Array]
    _nodes: Array
    _weights: Array | None

    def __check_init__(self) -> None:
        check_vs_over_vp(self.vs_over_vp)
        if len(set(self.attributes)) < len(self.attributes):
            raise InputError(f"an angle is given twice: {self.attributes}")

    def __call__(
        self, properties: Float[Array, "property row column"]
    ) -> Float[Array, "attribute row column"]:
        halves = jnp.clip(properties, -_LARGEST_CONTRAST, _LARGEST_CONTRAST) / 2
        vp, vs, rho = halves.reshape(3, 1, -1)
        above = 1 - vp, self.vs_over_vp * (1 - vs), 1 - rho
        below = 1 + vp, self.vs_over_vp * (1 + vs), 1 + rho
        values = self.reflectivity(*above, *below, self._nodes[:, None]).real
        if self._weights is not None:
            values = jnp.matmul(self._weights, values, precision="highest")
        return values.reshape(len(values), *properties.shape[1:])

    def check(self, prior: MapPrior) -> None:
        if prior.properties != CONTRASTS:
            raise InputError(
                f"the prior's properties are {prior.properties}, but an interface needs "
                f"{CONTRASTS}; make the prior with Contrasts, or give it these names"
            )
        quantiles = prior.marginals.quantiles
        middle = (quantiles[..., 0] + quantiles[..., -1]) / 2
        if np.abs(middle).max() >= 2 or (prior.mean is not None and np.abs(prior.mean).max() >= 2):
            raise InputError("the prior's values are not contrasts; give differences over means")

    def check_data(self, data: np.ndarray) -> None:
        """Refuse amplitudes that no interface could make."""
        limits = np.ones(len(data)) if self._weights is None else np.abs(self._weights).sum(axis=1)
        for name, values, limit in zip(self.attributes, np.abs(data), limits, strict=True):
            if (values > limit).sum() > 0.01 * np.isfinite(values).sum():
                raise InputError(
                    f"the data of {name!r} reach {np.nanmax(values):g}, which no reflection "
                    "coefficient does; scale the amplitudes to a well, and mark missing ones by NaN"
                )


class AvaCurve(_Interface):
    """Reflection coefficients against angle, from the contrasts of Vp, Vs and density.

    A contrast is ``(below − above) / mean of the two``. Past the critical angle the amplitude is
    the coefficient's real part, which is what a pick at the centre of a zero-phase wavelet reads.

    Args:
        angles: of incidence, in degrees. A ``(low, high)`` range is averaged over, as in a stack.
        vs_over_vp: the mean Vs of the two layers over their mean Vp.
        reflectivity: `zoeppritz_pp`, or a function like it. `shuey` is linear in the contrasts.
    """

    def __init__(
        self, angles: Any, *, vs_over_vp: float, reflectivity: Callable[..., Array] = zoeppritz_pp
    ) -> None:
        ranges = checked_angles(angles)
        self.angles = tuple(map(tuple, ranges.tolist()))
        self.attributes = tuple(f"{a:g}°" if a == b else f"{a:g}-{b:g}°" for a, b in ranges)
        self.vs_over_vp, self.reflectivity = float(vs_over_vp), reflectivity
        self._nodes, self._weights = quadrature(ranges)

    @property
    def _angles(self) -> tuple[tuple[float, ...], ...]:
        return self.angles


class InterceptGradient(_Interface):
    """The least-squares line ``intercept + gradient sin²θ`` through an `AvaCurve`.

    Args:
        angles: those to which the data's own line was fitted, in degrees; a ``(low, high)`` range
            is a stack, placed at its middle.
        vs_over_vp, reflectivity: as in `AvaCurve`.
    """

    def __init__(
        self, angles: Any, *, vs_over_vp: float, reflectivity: Callable[..., Array] = zoeppritz_pp
    ) -> None:
        ranges = checked_angles(angles)
        squares = np.sin(np.deg2rad(ranges.mean(axis=1))) ** 2
        if np.ptp(squares) == 0:
            raise InputError(f"a gradient needs two or more different angles; got {angles}")
        self.angles = tuple(map(tuple, ranges.tolist()))
        self.attributes = "intercept", "gradient"
        self.vs_over_vp, self.reflectivity = float(vs_over_vp), reflectivity
        self._nodes, stacking = quadrature(ranges)
        line = np.linalg.pinv(np.vander(squares, 2, increasing=True))
        self._weights = jnp.asarray(line if stacking is None else line @ np.asarray(stacking))
