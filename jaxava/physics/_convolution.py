"""The convolutional model: elastic properties down a trace to angle stacks."""

from collections.abc import Callable, Sequence
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxava._errors import InputError
from jaxava.physics._arrays import Values, aligned, is_traced
from jaxava.physics._response import Response
from jaxava.physics._wavelets import Wavelet
from jaxava.physics._zoeppritz import zoeppritz_pp, zoeppritz_ps

_DEGREES_PER_NODE = 6.0
MOST_SAMPLES = 5000


class Reflection(eqx.Module):
    """Coefficients ``[stack, interface]`` from Vp, Vs and density, averaged over stacks' angles.

    The last `_ps_nodes` of the angles belong to stacks of converted waves.
    """

    _reflectivity: Callable[..., Array]
    _nodes: Array
    _node_weights: Array | None
    _ps_nodes: int = eqx.field(static=True, default=0)

    def __call__(self, *properties: Array) -> Array:
        above, below = [x[None, :-1] for x in properties], [x[None, 1:] for x in properties]
        angles, first_ps = self._nodes[:, None], len(self._nodes) - self._ps_nodes
        at_nodes = self._reflectivity(*above, *below, angles[:first_ps])
        if self._ps_nodes:
            converted = zoeppritz_ps(*above, *below, angles[first_ps:])  # type: ignore[call-arg]
            at_nodes = jnp.concatenate([at_nodes, converted])
        if self._node_weights is None:
            return at_nodes
        real, imag = (
            jnp.matmul(self._node_weights, part, precision="highest")
            for part in (at_nodes.real, at_nodes.imag)
        )
        return real + 1j * imag if jnp.iscomplexobj(at_nodes) else real


class Convolution(eqx.Module):
    """Synthetic angle stacks from Vp, Vs and density on a time grid.

    ``d[s, t] = scale[s] Σᵢ Re(R[s, i] · a[s](t − τᵢ))``, where interface i lies at τᵢ, midway
    between two model samples, R is its reflection coefficient averaged over the angles of stack s,
    and a is the wavelet's analytic signal. A complex, post-critical R so rotates the wavelet.

    It is a pytree: compile it with `equinox.filter_jit`, or call it within a compiled function.

    Args:
        wavelet: one for all stacks, or one for each.
        angles: for each stack, an angle of incidence or a ``(low, high)`` range, in degrees.
        times: two-way times of the data's samples, in seconds.
        model_times: evenly spaced times of the model's samples. By default they have the data's
            interval and reach beyond both ends as far as the wavelet does, since reflections from
            outside the window show within it.
        scale: a factor for all stacks, or one for each. A negative one reverses the polarity.
        reflectivity: any function with the arguments of `zoeppritz_pp`, for the PP stacks.
        waves: "pp" or "ps" for all stacks, or one for each, with the PP stacks first. A PS stack
            is given in PP time, as is its wavelet, and by the P wave's angle of incidence. It has
            the coefficients of `zoeppritz_ps`, which are negative where Vs and density rise.
    """

    wavelets: tuple[Wavelet, ...]
    angle_ranges: Float[np.ndarray, "stack 2"]
    times: Float[np.ndarray, " time"]
    model_times: Float[np.ndarray, " sample"]
    scale: Float[Array, " stack"]
    reflectivity: Callable[..., Array]
    waves: tuple[str, ...] = eqx.field(static=True)
    _own_grid: bool = eqx.field(static=True)
    _ps_nodes: int = eqx.field(static=True)
    _nodes: Float[Array, " node"]
    _node_weights: Float[Array, "stack node"] | None
    _responses: Float[Array, "wavelet response time"]

    def __init__(
        self,
        wavelet: Wavelet | Sequence[Wavelet],
        *,
        angles: Values,
        times: Values,
        model_times: Values | None = None,
        scale: Values = 1.0,
        reflectivity: Callable[..., Array] = zoeppritz_pp,
        waves: str | Sequence[str] = "pp",
    ) -> None:
        self.angle_ranges = checked_angles(angles)
        stacks = len(self.angle_ranges)
        self.waves = checked_waves(waves, stacks)
        self.wavelets = tuple(wavelet) if isinstance(wavelet, Sequence) else (wavelet,)
        if not all(isinstance(one, Wavelet) for one in self.wavelets):
            raise InputError("give a wavelet as ricker(30.0), say, or Wavelet(samples, dt=0.002)")
        (factors,) = aligned(scale)
        if not is_traced(factors) and not (np.isfinite(factors) & np.not_equal(factors, 0)).all():
            raise InputError(f"a scale is a finite number other than zero; got {scale}")
        for name, count in ("wavelets", len(self.wavelets)), ("scales", factors.size):
            if count not in (1, stacks):
                raise InputError(f"{count} {name} for {stacks} stacks; give one, or one for each")
        self.scale = jnp.broadcast_to(factors.ravel(), stacks)
        self.reflectivity = reflectivity
        self.times = even_times(times, "times")
        self._own_grid = model_times is None
        if model_times is None:
            model_times = self._padded_grid(self.times[1] - self.times[0])
        self.model_times = even_times(model_times, "model_times")
        if self.model_times[0] > self.times[-1] or self.model_times[-1] < self.times[0]:
            raise InputError("model_times and times do not overlap; both are two-way seconds")
        self._nodes, self._node_weights = quadrature(self.angle_ranges)
        self._ps_nodes = sum(map(_count_nodes, self.angle_ranges[self.waves.count("pp") :]))
        self._responses = self._tabulate_responses()

    @property
    def angles(self) -> np.ndarray:
        """The middle angle of each stack, in degrees."""
        return self.angle_ranges.mean(axis=1)

    @property
    def model_dt(self) -> float:
        """Interval of the model's samples, in seconds."""
        return float(np.diff(self.model_times).mean())

    def __call__(self, vp: Values, vs: Values, rho: Values) -> Array:
        """Stacks ``[stack, time]`` from properties ``[sample]`` in m/s and kg/m³."""
        return self.convolve(self.coefficients(vp, vs, rho))

    def coefficients(self, vp: Values, vs: Values, rho: Values) -> Array:
        """Reflection coefficients ``[stack, interface]``, averaged over each stack's angles."""
        properties = aligned(vp, vs, rho)
        if any(x.shape != self.model_times.shape for x in properties):
            raise InputError(
                f"vp, vs and rho need one value for each of the {self.model_times.size} "
                f"model_times; got shapes {[x.shape for x in properties]}"
            )
        return self._reflection(*properties)

    def convolve(self, coefficients: Array) -> Array:
        """Stacks ``[stack, time]`` from real or complex coefficients ``[stack, interface]``."""
        return self._response(coefficients)

    @property
    def _reflection(self) -> Reflection:
        return Reflection(self.reflectivity, self._nodes, self._node_weights, self._ps_nodes)

    @property
    def _response(self) -> Response:
        return Response(self._responses, self.scale)

    @property
    def _arguments(self) -> dict[str, Any]:
        own = {name: getattr(self, name) for name in ("times", "model_times", "scale")}
        given = {"wavelet": self.wavelets, "angles": self.angle_ranges}
        converted = {"waves": self.waves} if "ps" in self.waves else {}
        return given | own | {"reflectivity": self.reflectivity} | converted

    def _at_model_dt(self, dt: float) -> "Convolution":
        """This operator for a model sampled every `dt` seconds."""
        if np.isclose(dt, self.model_dt, rtol=1e-3, atol=0):
            return self
        if not self._own_grid:
            raise InputError(
                f"model_times are {self.model_dt:g} s apart but the prior is for {dt:g} s; "
                "make them agree, or leave model_times out"
            )
        arguments: dict[str, Any] = self._arguments | {"model_times": self._padded_grid(dt)}
        return Convolution(**arguments)

    def _padded_grid(self, dt: float) -> np.ndarray:
        early, late = np.array([wavelet.reach() for wavelet in self.wavelets]).T
        before = np.ceil(max(late.max(), 0) / dt)
        after = np.ceil((np.ptp(self.times) - min(early.min(), 0)) / dt)
        return self.times[0] + dt * np.arange(-before, after + 1)

    def _tabulate_responses(self) -> Array:
        """Traces of a unit real coefficient at each interface, then of a unit imaginary one."""
        interfaces = (self.model_times[:-1] + self.model_times[1:]) / 2
        lags = (self.times[None, :] - interfaces[:, None]).round(12)
        distinct, where = np.unique(lags, return_inverse=True)
        signals = jnp.stack([wavelet.analytic(distinct) for wavelet in self.wavelets])
        return _gather_responses(signals, where.reshape(lags.shape))


@eqx.filter_jit
def _gather_responses(signals: Array, where: Any) -> Array:
    return jnp.concatenate([signals.real[:, where], -signals.imag[:, where]], axis=1)


def checked_angles(angles: Any) -> np.ndarray:
    try:
        stacks = [angles] if np.isscalar(angles) else angles
        ranges = np.array([np.broadcast_to(np.asarray(a, float), 2) for a in stacks])
    except (TypeError, ValueError):
        ranges = np.empty(0)
    if ranges.size == 0:
        raise InputError(f"angles holds an angle or a (low, high) range for each stack: {angles}")
    if not ((ranges >= 0) & (ranges < 90) & (ranges[:, :1] <= ranges[:, 1:])).all():
        raise InputError(f"angles must lie from 0 up to 90 degrees, ranges rising; got {angles}")
    if 0 < ranges.max() < np.pi / 2:
        raise InputError(f"angles {angles} look like radians; give them in degrees")
    return ranges


def checked_waves(waves: Any, stacks: int) -> tuple[str, ...]:
    listed = (waves,) * stacks if isinstance(waves, str) else tuple(np.ravel(waves).tolist())
    if len(listed) != stacks or not set(listed) <= {"pp", "ps"}:
        raise InputError(f'waves is "pp" or "ps", or one for each of {stacks} stacks; got {waves}')
    if list(listed) != sorted(listed):
        raise InputError(f"list the PP stacks before the PS stacks; got {waves}")
    return listed


def even_times(times: Values, name: str) -> np.ndarray:
    grid = np.asarray(times, float)
    if grid.ndim != 1 or not 2 <= grid.size <= MOST_SAMPLES:
        raise InputError(f"{name} must list 2 to {MOST_SAMPLES} times; got shape {grid.shape}")
    steps = np.diff(grid)
    if not (steps.min() > 0 and np.ptp(steps) < 0.01 * steps.mean()):
        raise InputError(f"{name} must rise in even steps")
    if steps.mean() >= 0.1:
        raise InputError(f"{name} are {steps.mean():g} apart; give seconds, not milliseconds")
    return np.linspace(grid[0], grid[-1], grid.size)


def quadrature(ranges: np.ndarray) -> tuple[Array, Array | None]:
    """Gauss-Legendre angles and the weights that average them into stacks, if any is a range."""
    nodes, rows = [], []
    for stack, (low, high) in enumerate(ranges):
        points, weights = np.polynomial.legendre.leggauss(_count_nodes(ranges[stack]))
        nodes.append(low + (high - low) * (points + 1) / 2)
        rows.append(np.outer(np.arange(len(ranges)) == stack, weights / 2))
    angles = jnp.asarray(np.concatenate(nodes))
    return angles, None if angles.size == len(ranges) else jnp.asarray(np.hstack(rows))


def _count_nodes(angles: np.ndarray) -> int:
    low, high = angles
    return max(2, int(np.ceil((high - low) / _DEGREES_PER_NODE))) if high > low else 1
