"""The joint distribution that sequential simulation reproduces."""

from collections.abc import Sequence

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike
from scipy import special

from jaxava._errors import InputError
from jaxava.priors._marginals import FEWEST_SAMPLES
from jaxava.priors._sequential._kernels import Kernels, conditional_quantiles
from jaxava.priors._sequential._tables import Tabulated, grid_points

SCORE_LIMIT = 4.0
_MOST_PROPERTIES = 3
# By the number of conditioning properties: knots along each of them, and along the score.
_KNOTS = {0: (0, 257), 1: (96, 129), 2: (40, 65)}
_CLASSIFIER_KNOTS = 32


class JointDistribution(eqx.Module):
    """A kernel density of one to three properties, as a chain of conditional distributions.

    ``p(x₀, x₁, x₂) = p(x₀) p(x₁ | x₀) p(x₂ | x₀, x₁)``. What is simulated, the *state*, is x₀ in
    standard units and the normal score of each later property within its conditional distribution.

    Args:
        samples: ``[property, sample]``, such as upscaled logs. Samples with a NaN are left out.
        facies: a number from 0 up for each sample. Each facies gets kernels of its own shape.
        proportions: of the facies, in place of their counts.
        given: for each property but the first, the earlier ones that it is conditioned on. By
            default all; ``[[0], [1]]`` conditions each on the one before.
    """

    mean: np.ndarray
    std: np.ndarray
    proportions: np.ndarray
    given: tuple[tuple[int, ...], ...] = eqx.field(static=True)
    _kernels: tuple[Kernels, ...]
    _quantiles: tuple[Tabulated, ...]
    _local: tuple[Tabulated, Tabulated]
    _correction: tuple[Tabulated, Tabulated]

    def __init__(
        self,
        samples: ArrayLike,
        *,
        facies: ArrayLike | None = None,
        proportions: ArrayLike | None = None,
        given: Sequence[Sequence[int]] | None = None,
    ) -> None:
        groups = _grouped(samples, facies, 0 if proportions is None else np.size(proportions))
        size = groups[0].shape[1]
        weights = np.asarray(
            [len(x) for x in groups] if proportions is None else proportions, float
        )
        if weights.shape != (len(groups),) or not (np.isfinite(weights) & (weights > 0)).all():
            raise InputError(
                f"proportions needs a positive number for each of {len(groups)} facies"
            )
        self.proportions = weights / weights.sum()
        self.given = _checked_parents(given, size)
        fitted = [Kernels.fit(x) for x in groups]
        self.mean = self.proportions @ [k.centres.mean(axis=0) for k in fitted]
        spreads = [((c - self.mean) ** 2).mean(axis=0) + v.diagonal() for c, v in fitted]
        self.std = np.sqrt(self.proportions @ spreads)
        scale = np.outer(self.std, self.std)
        self._kernels = tuple(Kernels((c - self.mean) / self.std, v / scale) for c, v in fitted)

        tables = []
        for column, parents in enumerate(self.given):
            across, along = _KNOTS[len(parents)]
            axes = [self._span(parent, across, 3.0) for parent in parents]
            scores = np.linspace(-SCORE_LIMIT, SCORE_LIMIT, along)
            values = self._span(column, 2 * along + 128, 5.0)
            quantiles = conditional_quantiles(
                self._kernels, self.proportions, column, parents, grid_points(axes), values, scores
            )
            tables.append(Tabulated([*axes, scores], quantiles))
            if column == 0:
                self._local = _local_distributions(scores, quantiles[0])
                self._correction = _there_and_back(quantiles[0], quantiles[0])
        self._quantiles = tuple(tables)

    def _local_draw(self, mean: Array, std: Array, normal: Array) -> Array:
        """A draw of the first property, in standard units, from its histogram narrowed to a place.

        It is the image of a Gaussian under the quantile function, that Gaussian being the one whose
        image has this mean and standard deviation (Oz and others 2003).
        """
        centre, width = (table(mean, std) for table in self._local)
        return self._quantiles[0](centre + width * normal)

    def _corrected(self, draws: np.ndarray) -> "JointDistribution":
        """This distribution, for a simulation whose first state is distributed like `draws`.

        Local draws keep the variogram but blur the peaks of the histogram. A fixed, rising map
        from state to value restores them, and its inverse leaves hard data where they are.
        """
        quantiles = np.asarray(self._quantiles[0].values, float)
        levels = special.ndtr(np.linspace(-SCORE_LIMIT, SCORE_LIMIT, len(quantiles)))
        trusted = np.abs(levels - 0.5) < 0.498
        drawn = np.r_[quantiles[0], np.quantile(draws, levels[trusted]), quantiles[-1]]
        drawn = drawn.clip(quantiles[0], quantiles[-1])
        wanted = np.r_[quantiles[0], quantiles[trusted], quantiles[-1]]
        return eqx.tree_at(lambda x: x._correction, self, _there_and_back(drawn, wanted))

    def _log_likelihoods(self) -> list[Tabulated]:
        """For each facies the log density of the properties, less a constant."""
        columns = range(len(self.given))
        axes = [self._span(column, _CLASSIFIER_KNOTS, 3.0) for column in columns]
        pieces = np.array_split(grid_points(axes), _CLASSIFIER_KNOTS)
        labelled = [self.mean[j] + self.std[j] * axis for j, axis in enumerate(axes)]
        return [
            Tabulated(labelled, np.hstack([_log_sum(k.log_densities(x, columns)) for x in pieces]))
            for k in self._kernels
        ]

    def _quantile(self, column: int, units: Sequence[Array], score: Array) -> Array:
        return self._quantiles[column](*[units[j] for j in self.given[column]], score)

    def _score(self, column: int, units: Sequence[Array]) -> Array:
        def halve(step: int | Array, score: Array) -> Array:
            low = self._quantile(column, units, score) < units[column]
            return score + (jnp.where(low, 0.5, -0.5) * SCORE_LIMIT * 0.5**step).astype(score.dtype)

        return jax.lax.fori_loop(0, 12, halve, jnp.zeros_like(units[column]))

    def _span(self, column: int, knots: int, margin: float) -> np.ndarray:
        """A grid over a property's kernels and so many bandwidths beyond, in standard units."""
        ends = [
            centres[:, column] + sign * margin * np.sqrt(covariance[column, column])
            for centres, covariance in self._kernels
            for sign in (-1, 1)
        ]
        return np.linspace(min(x.min() for x in ends), max(x.max() for x in ends), knots)


@eqx.filter_jit
def values_of(distribution: JointDistribution, state: Array, hard: Array) -> Array:
    """The properties from the state. Hard data stand as they are, even beyond the histogram."""
    units = [distribution._correction[0](state[:, 0])]
    for column in range(1, len(distribution.given)):
        units.append(distribution._quantile(column, units, state[:, column]))
    values = [distribution.mean[j] + distribution.std[j] * x for j, x in enumerate(units)]
    return jnp.where(jnp.isnan(hard), jnp.stack(values, axis=1), hard)


@eqx.filter_jit
def state_of(distribution: JointDistribution, values: Array) -> Array:
    """The state from the properties, both ``[cell, property, member]``.

    NaN stays, and counts as its median for later properties.
    """
    mean, std = distribution.mean, distribution.std
    units = [(values[:, j] - mean[j]) / std[j] for j in range(len(mean))]
    state = [distribution._correction[1](units[0])]
    for column in range(1, len(units)):
        missing = jnp.isnan(units[column])
        state.append(jnp.where(missing, jnp.nan, distribution._score(column, units)))
        median = distribution._quantile(column, units, jnp.zeros_like(units[column]))
        units[column] = jnp.where(missing, median, units[column])
    return jnp.stack([jnp.where(jnp.isnan(units[0]), jnp.nan, x) for x in state], axis=1)


def _there_and_back(before: np.ndarray, after: np.ndarray) -> tuple[Tabulated, Tabulated]:
    """The rising map that takes `before` to `after`, which have the same ends, and its inverse."""
    grid = np.linspace(before[0], before[-1], 513)
    there, back = np.interp(grid, before, after), np.interp(grid, after, before)
    return Tabulated([grid], there), Tabulated([grid], back)


def _log_sum(logs: np.ndarray) -> np.ndarray:
    """`logsumexp` along rows, at a fraction of its cost."""
    peak = logs.max(axis=1)
    terms = np.maximum((logs - peak[:, None]).astype(np.float32), -30)
    return peak + np.log(np.exp(terms).sum(axis=1))


def _grouped(samples: ArrayLike, facies: ArrayLike | None, least: int) -> list[np.ndarray]:
    """The complete samples ``[sample, property]`` of each facies."""
    values = np.atleast_2d(np.asarray(samples, float))
    if values.ndim != 2 or not 1 <= len(values) <= _MOST_PROPERTIES:
        raise InputError(
            f"samples are [property, sample], with 1 to {_MOST_PROPERTIES} properties; got shape "
            f"{values.shape}"
        )
    numbers = np.zeros(values.shape[1], int) if facies is None else np.asarray(facies)
    if numbers.shape != values.shape[1:] or numbers.dtype.kind not in "iu" or (numbers < 0).any():
        raise InputError(f"facies needs a whole number from 0 up for each of {values.shape[1]}")
    complete = np.isfinite(values).all(axis=0)
    count = max(int(numbers.max(initial=0)) + 1, least)
    groups = [values.T[complete & (numbers == number)] for number in range(count)]
    for number, group in enumerate(groups):
        if len(group) < FEWEST_SAMPLES:
            where = "" if facies is None else f" of facies {number}"
            raise InputError(
                f"a kernel density needs {FEWEST_SAMPLES} samples{where} with every property; "
                f"there are {len(group)}"
            )
    return groups


def _checked_parents(
    given: Sequence[Sequence[int]] | None, size: int
) -> tuple[tuple[int, ...], ...]:
    if given is None:
        return tuple(tuple(range(column)) for column in range(size))
    parents = ((), *(tuple(sorted(set(own))) for own in given))
    if len(parents) != size or any(set(own) - set(range(j)) for j, own in enumerate(parents)):
        raise InputError(
            f"given lists, for each property but the first, earlier properties by number; got "
            f"{given} for {size} properties"
        )
    return parents


def _local_distributions(scores: np.ndarray, quantiles: np.ndarray) -> tuple[Tabulated, Tabulated]:
    """Centre and width of a Gaussian of scores, against the mean and spread of its image."""
    centres, widths = np.linspace(-6, 6, 241), np.linspace(0, 1.5, 46)
    nodes = special.ndtri((np.arange(128) + 0.5) / 128)
    nodes /= nodes.std()
    images = np.interp(centres[:, None] + widths[:, None, None] * nodes, scores, quantiles)
    means, stds = np.linspace(quantiles[0], quantiles[-1], 192), np.linspace(0, 1, 49)
    # Both [width, mean]: first the centre that gives each mean, then the width for each spread.
    centre, spread = np.array(
        [
            [np.interp(means, m, centres), np.interp(means, m, s)]
            for m, s in zip(images.mean(axis=-1), images.std(axis=-1), strict=True)
        ]
    ).swapaxes(0, 1)
    width = np.array([np.interp(stds, s, widths) for s in np.maximum.accumulate(spread).T])
    centre = np.array([np.interp(w, widths, c) for w, c in zip(width, centre.T, strict=True)])
    return Tabulated([means, stds], centre), Tabulated([means, stds], width)
