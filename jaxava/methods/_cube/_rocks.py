"""What the simulation reproduces: the distribution of the rocks, and their variogram."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from jaxava._errors import InputError
from jaxava.methods._cube._layout import CubeLayout
from jaxava.methods._interval._analytic._links import Logistic
from jaxava.methods._interval._analytic._moments import POINTS, curves_by_facies
from jaxava.methods._interval._analytic._pooled._states import StatesBySite
from jaxava.models import IntervalModel, Site
from jaxava.priors import JointDistribution, Well, fit_variogram, grid_variogram
from jaxava.priors._internal import ELASTIC, FEWEST_SAMPLES, Tabulated, normal_points

_LAGS = 12
# Traces that fill less of their bounding box than this are a crooked line.
_LEAST_FILL = 0.1
Classifier = Callable[[np.ndarray, np.ndarray, np.ndarray], ArrayLike]


class CubeRocks(NamedTuple):
    """The prior of ln Vp, ln Vs and ln ρ, as a trend and a stationary departure from it.

    Attributes:
        distribution: of the departure.
        trend: ``[trace, time, 3]``; one trace stands for all.
        shares: ``[trace, time, facies]``, the prior's probabilities, in the same way.
    """

    distribution: JointDistribution
    trend: np.ndarray
    shares: np.ndarray

    @classmethod
    def of(cls, model: IntervalModel, logs: Sequence[Well], density_given: str) -> "CubeRocks":
        """From the upscaled logs, or without any from evenly spread draws of the model's prior."""
        prior = model._trace_prior
        by_state = prior.facies_probabilities()
        shares = prior.merged(by_state)
        overall = np.maximum(np.mean(shares, axis=0), 1e-9)
        curves = curves_by_facies(prior, model.rock, normal_points(prior.shape[0], POINTS))
        draws = np.log([[each[name].T for name in ELASTIC] for each in curves])
        # Under a stratigraphy, each time takes the rock of its likeliest zone.
        layer = by_state.reshape(len(shares), -1, len(overall)).sum(axis=2).argmax(axis=1)
        draws = draws.reshape(-1, len(overall), *draws.shape[1:])
        draws = np.take_along_axis(draws, layer[None, None, None, :, None], axis=0)[0]
        trend = np.einsum("k,kpt->tp", overall / overall.sum(), draws.mean(axis=-1))
        if logs:
            samples, facies = _departures(logs, model, trend)
        else:
            time = np.arange(POINTS) % len(trend)
            samples = np.hstack(list(draws[:, :, time, np.arange(POINTS)] - trend[time].T))
            facies = np.repeat(np.arange(len(draws)), POINTS)
        given = [[0], [1] if density_given == "vs" else [0, 1]]
        distribution = JointDistribution(samples, facies=facies, proportions=overall, given=given)
        return cls(distribution, trend[None], shares[None])

    def placed(self, model: IntervalModel, sites: Site | None) -> "CubeRocks":
        """With the trend and the shares that a stratigraphy gives each site."""
        if sites is None or model.stratigraphy is None:
            return self
        overall, states_at = self.shares[0].mean(axis=0), StatesBySite(model, Logistic())
        trends, shares = [], []
        for states in states_at(sites):
            by_zone = states.shares.reshape(len(model.times), -1, len(overall))
            means = states.means[..., :3].reshape(*by_zone.shape, 3)
            trends.append(np.einsum("tl,k,tlkp->tp", by_zone.sum(axis=2), overall, means))
            shares.append(by_zone.sum(axis=1))
        return self._replace(trend=np.array(trends), shares=np.array(shares))

    def bayes_classifier(self) -> Callable[[np.ndarray], np.ndarray]:
        """From departures ``[trace, time, 3, member]`` to the likeliest facies of each."""
        tables = self.distribution._log_likelihoods()
        log_shares = jnp.asarray(np.log(np.maximum(self.shares, 1e-300)))
        return lambda departures: np.asarray(_likeliest(tables, log_shares, departures))


def classified(classifier: Classifier, elastic: np.ndarray, facies: int) -> np.ndarray:
    """What the user's classifier makes of Vp, Vs and density ``[3, ...]``, checked."""
    numbers = np.asarray(classifier(*elastic.reshape(3, -1)))
    if numbers.shape != (elastic[0].size,) or not np.isin(numbers, range(facies)).all():
        raise InputError(
            f"classifier(vp, vs, rho) must return, for each sample, the number of one of the "
            f"prior's facies, 0 to {facies - 1}; it returned shape {numbers.shape} for "
            f"{elastic[0].size} samples, beginning {numbers.ravel()[:3].tolist()}"
        )
    return numbers.reshape(elastic.shape[1:])


@eqx.filter_jit
def _likeliest(tables: list[Tabulated], log_shares: Array, departures: np.ndarray | Array) -> Array:
    best, number = jnp.asarray(-jnp.inf), jnp.zeros((), jnp.int8)
    for facies, table in enumerate(tables):
        score = table(*jnp.moveaxis(departures, 2, 0)) + log_shares[:, :, facies, None]
        best, number = jnp.maximum(best, score), jnp.where(score > best, facies, number)
    return number


def _departures(
    logs: Sequence[Well], model: IntervalModel, trend: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Logs ``[3, sample]`` less the trend, and their facies' numbers."""
    names, level = model.prior.facies, np.ptp(trend, axis=0).max() < 1e-6
    samples, numbers = [], []
    for well in logs:
        coarse = well.upscale(model.prior.dt)._scattered()
        if not level and well.times is None:
            raise InputError(f"well {well.name} has no times, so it cannot be placed on a trend")
        times = coarse.two_way_times()
        number = np.zeros(len(times), int)
        if len(names) > 1:
            if coarse.facies is None:
                raise InputError(f"logs: well {well.name} has no facies; leave it out")
            number = np.array([names.index(x) if x in names else -1 for x in coarse.facies])
        inside = level | (np.abs(times - model.times.mean()) <= np.ptp(model.times) / 2 + 1e-9)
        kept = coarse.usable & (number >= 0) & inside
        values = np.log(np.array([coarse.vp, coarse.vs, coarse.rho])[:, kept])
        samples.append(values - [np.interp(times[kept], model.times, x) for x in trend.T])
        numbers.append(number[kept])
    facies = np.concatenate(numbers)
    for name, count in zip(names, np.bincount(facies, minlength=len(names)), strict=True):
        if count < FEWEST_SAMPLES:
            raise InputError(
                f"logs: facies {name!r} has {count} upscaled samples with Vp, Vs and density"
                f"{'' if level else ' within the window'} and needs {FEWEST_SAMPLES}; add wells, "
                "or take the distribution from the prior"
            )
    return np.hstack(samples), facies


def vertical_length(realisations: np.ndarray, dt: float, family: str) -> float:
    """In seconds, from ``[..., time]``. Unlike their mean, realisations hold the thin beds too."""
    length = _length(realisations.reshape(-1, realisations.shape[-1]), family, nugget=0.0)
    if length is None:
        raise InputError("the window is too short to show a variogram; give vertical_length")
    return dt * length


def lateral_lengths(
    mean: np.ndarray, layout: CubeLayout, steps: np.ndarray, family: str
) -> tuple[float, float]:
    """From line to line and along a line, from the mean ``[trace, time]``, NaN without data.

    Noise that differs from trace to trace is fitted as a nugget, and left out. An axis with too few
    traces takes the other's length. `steps` is the distance between traces along each axis.
    """
    shape = layout.indices.max(axis=0) + 1
    if len(mean) < _LEAST_FILL * shape.prod():
        step = np.median(np.linalg.norm(np.diff(layout.indices, axis=0) * steps, axis=1))
        lengths = [(_length(mean.T, family), step)]
    else:
        grid = np.full((mean.shape[1], *shape), np.nan)
        grid[:, *layout.indices.T] = mean.T
        rows = (np.moveaxis(grid, 1 + axis, -1).reshape(-1, shape[axis]) for axis in (0, 1))
        lengths = [(_length(x, family), step) for x, step in zip(rows, steps, strict=True)]
    found = [float(length * step) for length, step in lengths if length is not None]
    if not found:
        raise InputError(
            "too few traces with data lie side by side to show how the rock varies laterally; "
            "give lateral_length, or invert more traces"
        )
    return found[0], found[-1]


def _length(rows: np.ndarray, family: str, nugget: float | None = None) -> float | None:
    """In samples, along the rows; None if they have fewer than three lags."""
    try:
        measured = grid_variogram(rows, dimensions=1, max_lag=_LAGS)
    except InputError:
        return None
    sill = float(np.nanvar(rows))
    if len(measured.pairs) < 3 or not measured.semivariance.max() > 0:
        return None
    return fit_variogram(measured, family=family, sill=sill, nugget=nugget).lengths[0]
