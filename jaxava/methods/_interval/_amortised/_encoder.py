"""A trace's data and truth, as numbers of about unit size at each sample."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import linalg, special

from jaxava.methods._interval._amortised._context import Context
from jaxava.methods._interval._amortised._filter import linear_filter
from jaxava.methods._interval._amortised._simulator import Simulations, slab_weights
from jaxava.models import IntervalModel
from jaxava.models._internal import rows_by_wave
from jaxava.priors._internal import FRACTIONS

# The logarithm of each is a sum of ln Vp, ln Vs and ln ρ with these signs.
DERIVED = {"p_impedance": (1, 0, 1), "s_impedance": (0, 1, 1), "vp_vs": (1, -1, 0)}
_POSITIVE = np.array([*np.eye(3), *DERIVED.values()], np.float32).T
# The gaps are told for up to so many groups of neighbouring stacks, none of which mixes PP and PS.
_GROUPS = 4
# The distance from an end of the model, and of the data, is told over so many samples.
_NEAR_AN_END = 8.0
# A feature with less than this share of the strongest one's variance is not raised to match it.
_FAINTEST = 1e-4
_CONSTANT, _LEAST_FRACTION = 1e-4, 1e-4
_LEVEL_OF_VP = 0.1


class Encoder(NamedTuple):
    """Arrays in single precision, whose names are part of a network's stored format.

    A pair is ``[2, ...]``: a centre, and the factor that is applied after it is taken off.

    Attributes:
        filter: ``[datum, sample × 6]``, for a gather with zeros in its gaps.
        noise: the standard deviation of each stack's.
        channels, powers, curves, links: the pairs for the context, for `_powers`, and for the
            results of `relative` and `linked`. The powers are of the whole gather, or with both PP
            and PS of each of the `groups`.
        is_fraction: ``[curve]``, whether it lies from 0 to 1.
        fixed: ``[sample, channel]``, the inputs that all traces share.
        groups, nearest: ``[stack, group]`` and ``[time, sample]``, which lay gaps on the model.
        slabs: as from `slab_weights`.
    """

    filter: Any
    noise: Any
    channels: Any
    powers: Any
    curves: Any
    links: Any
    is_fraction: Any
    fixed: Any
    groups: Any
    nearest: Any
    slabs: Any

    def inputs(self, gather: Array, context: Context) -> Array:
        """``[trace, sample, channel]``."""
        shape = context.shares.shape[:2]
        filled, gaps = jnp.nan_to_num(gather), jnp.isnan(gather).astype(jnp.float32)
        estimates = jnp.matmul(filled.reshape(len(gather), -1), self.filter, precision="highest")
        apart = self.groups if self.powers.shape[1] > 2 else None
        powers = _scaled(_powers(jnp, gather, self.noise, apart), self.powers)
        parts = [
            estimates.reshape(*shape, -1),
            _scaled(context.channels, self.channels),
            jnp.einsum("nst,sg->ngt", gaps, self.groups) @ self.nearest,
            powers[:, None],
            self.fixed[None],
            *self._velocities(context),
        ]
        parts[2] = parts[2].mT
        return jnp.concatenate([jnp.broadcast_to(x, (*shape, x.shape[2])) for x in parts], axis=-1)

    def departures(self, context: Context) -> Array:
        """``[trace, slab]``, of the velocities from the level of Vp; zero where there are none."""
        expected = jnp.matmul(context.level[..., 0], self.slabs, precision="highest")
        return jnp.nan_to_num(context.log_vp - expected) / _LEVEL_OF_VP

    def _velocities(self, context: Context) -> list[Array]:
        if not self.slabs.size:
            return []
        by_slab = jnp.stack([self.departures(context), jnp.isnan(context.log_vp)], axis=-1)
        spread = self.slabs / self.slabs.sum(axis=1, keepdims=True)
        return [jnp.einsum("ts,nsc->ntc", spread, by_slab), by_slab.mean(axis=1, keepdims=True)]

    def relative(self, curves: Array, level: Array) -> Array:
        """``[..., quantity]``: Vp, Vs, density and `DERIVED` over their levels, then the others."""
        return _scaled(_relative(jnp, curves, level), self.curves)

    def absolute(self, relative: Array, level: Array) -> tuple[Array, Array]:
        """The inverse of `relative`, kept within what is possible, and its slope."""
        others = jnp.ones((*level.shape[:-1], len(self.is_fraction) - 3), level.dtype)
        units = jnp.concatenate([jnp.exp(_positive(level)), others], axis=-1)
        centre, factor = (_like(row, relative) for row in self.curves)
        fraction = _like(jnp.pad(self.is_fraction, (3, 0)), relative)
        is_positive = _like(np.arange(relative.shape[-1]) < 6, relative)
        low = jnp.where(is_positive, 0.01, jnp.where(fraction, 0, -jnp.inf))
        values = (centre + relative / factor).clip(low, jnp.where(fraction, 1, jnp.inf))
        return units * values, units / factor

    def linked(self, curves: Array, level: Array) -> Array:
        """``[..., curve]`` on scales without bounds: logarithms less their levels, and logits."""
        return _scaled(_linked(jnp, curves, level, self.is_fraction), self.links)

    def unlinked(self, linked: Array, level: Array) -> Array:
        """The inverse of `linked`."""
        values = _like(self.links[0], linked) + linked / _like(self.links[1], linked)
        others = jnp.where(_like(self.is_fraction, values), 1 / (1 + jnp.exp(-values)), values)
        return jnp.concatenate([jnp.exp(values[..., :3] + level), others[..., 3:]], axis=-1)


def fit_encoder(model: IntervalModel, names: tuple[str, ...], pilot: Simulations) -> Encoder:
    """From some simulations on the host, whose curves have those names."""
    level, times, noise = pilot.context.level, model.times, model._gather_noise.std
    table = linear_filter(model, np.log(pilot.curves[..., :3]), level)
    filled = np.nan_to_num(pilot.gather).reshape(len(level), -1)
    features = (filled @ table.reshape(len(table), -1)).reshape(-1, table.shape[-1])
    sizes = np.sqrt((features**2).mean(axis=0)) + 1e-30
    variances, axes = np.linalg.eigh((features / sizes).T @ (features / sizes) / len(features))
    table = table / sizes @ (axes / np.sqrt(variances.clip(0) + _FAINTEST * max(variances[-1], 1)))

    waves, data_times = rows_by_wave(model.seismic.waves).values(), model.seismic.times
    groups = linalg.block_diag(*(_groups(len(noise[x]), _GROUPS // len(waves)) for x in waves))
    powers = _powers(np, pilot.gather, noise, groups if len(waves) > 1 else None)
    ends = np.array([times[0], times[-1], data_times[0], data_times[-1]])
    is_fraction = np.isin(names, FRACTIONS)
    encoder = Encoder(
        filter=table.reshape(len(table), -1),
        noise=noise,
        channels=_pair(pilot.context.channels, if_constant=0.0),
        powers=_pair(powers, if_constant=0.0),
        curves=_pair(_relative(np, pilot.curves, level), if_constant=1 / _CONSTANT),
        links=_pair(_linked(np, pilot.curves, level, is_fraction), if_constant=1 / _CONSTANT),
        is_fraction=is_fraction,
        fixed=np.column_stack([
            np.tanh((times[:, None] - ends) / (_NEAR_AN_END * model.prior.dt)) * [1, -1, 1, -1] - 1,
            np.linspace(-1, 1, len(times)),
        ]),
        groups=groups / groups.sum(axis=0),
        nearest=1.0 * (np.arange(len(data_times))[:, None] == model._operator.nearest),
        slabs=slab_weights(model),
    )  # fmt: skip
    return Encoder(*(x if x.dtype == bool else x.astype(np.float32) for x in encoder))


def _groups(stacks: int, most: int) -> np.ndarray:
    """``[stack, group]``, true for each stack's group of neighbours."""
    count = min(stacks, most)
    return np.asarray(np.arange(stacks)[:, None] * count // stacks == np.arange(count))


def _powers(xp: Any, gather: Any, noise: Any, groups: Any) -> Any:
    """Of a gather and of its curvature, which tell of the scale and of the noise.

    They are ``[trace, 2]``, or given `groups` of stacks ``[trace, 2 × group]``.
    """

    def total(values: Any) -> Any:
        if groups is None:
            return xp.nansum(values, axis=(1, 2))[:, None]
        return (xp.nansum(values, axis=2)[..., None] * (groups > 0)[None]).sum(axis=1)

    white = gather / noise[None, :, None]
    squares = white**2, xp.diff(white, 2, axis=-1) ** 2
    means = [total(x) / (total(1 - xp.isnan(x)) + 1) for x in squares]
    return xp.log(xp.concatenate(means, axis=-1) + 0.01).astype(np.float32)


def _positive(log_elastic: Any) -> Any:
    """The logarithms of the six positive quantities."""
    return sum(log_elastic[..., [j]] * _like(_POSITIVE[j], log_elastic) for j in range(3))


def _relative(xp: Any, curves: Any, level: Any) -> Any:
    positive = xp.exp(_positive(xp.log(curves[..., :3]) - level))
    return xp.concatenate([positive, curves[..., 3:]], axis=-1)


def _linked(xp: Any, curves: Any, level: Any, is_fraction: Any) -> Any:
    others = curves[..., 3:]
    inside = others.clip(_LEAST_FRACTION, 1 - _LEAST_FRACTION)
    logits = special.logit(inside) if xp is np else xp.log(inside / (1 - inside))
    others = xp.where(_like(is_fraction[3:], others), logits, others)
    return xp.concatenate([xp.log(curves[..., :3]) - level, others], axis=-1)


def _pair(values: np.ndarray, *, if_constant: float) -> np.ndarray:
    flat = values.reshape(-1, values.shape[-1]).astype(float)
    spread = flat.std(axis=0)
    factors = np.where(spread > _CONSTANT, 1 / np.maximum(spread, _CONSTANT), if_constant)
    return np.array([flat.mean(axis=0), factors])


def _scaled(values: Array, pair: Array) -> Array:
    return (values - _like(pair[0], values)) * _like(pair[1], values)


def _like(row: Any, values: Any) -> Any:
    """A row with as many axes as `values`."""
    return row.reshape(*(1,) * (values.ndim - 1), -1)
