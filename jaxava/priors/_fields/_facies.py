"""Facies by truncating a Gaussian field."""

import jax
import numpy as np
from jax import Array
from scipy import special, stats

from jaxava._errors import InputError
from jaxava.priors._fields._choice import gaussian_field
from jaxava.priors._fields._conditioning import probe, pull_back
from jaxava.priors._fields._field import GaussianField
from jaxava.priors._fields._grid import Numbers, checked_cells, observed
from jaxava.priors._fields._variogram import Variogram

_TRAJECTORIES = 30


def truncated_gaussian_facies(
    shape: Numbers,
    variogram: Variogram,
    proportions: Numbers,
    *,
    seed: int = 0,
    draws: int | None = None,
    spacing: Numbers = 1.0,
    cells: Numbers = (),
    facies: Numbers = (),
) -> np.ndarray:
    """Facies indices from a Gaussian field cut at the quantiles of the cumulative proportions.

    Facies that follow each other in `proportions` touch each other in space. The proportions hold
    on average over draws, before any wells; one draw departs from them, the more so the longer
    the variogram.

    Args:
        shape: cells along each of one to three axes.
        variogram: of the Gaussian field, not of the facies indicators. Its sill has no effect.
        proportions: ``[facies]``, or ``[*shape, facies]`` to vary in space; they sum to one.
        seed: fixes the result.
        draws: how many to make, along a new first axis; by default one, without that axis.
        spacing: between cells, in the unit of the variogram's lengths.
        cells: indices ``[observation, axis]`` where the facies is known.
        facies: the index of the facies in each of them; NaN is left out.
    """
    if draws is not None and draws < 1:
        raise InputError(f"draws must be at least 1; got {draws}")
    field = gaussian_field(shape, variogram, spacing=spacing)
    edges = np.sqrt(variogram.sill) * _edges(proportions, field.grid_shape)
    places, known = _wells(cells, facies, edges)
    keys = jax.random.split(jax.random.key(seed), draws or 1)
    draw = jax.jit(GaussianField.draw)
    latent = np.array([draw(field, key) for key in keys], float)
    at = (slice(None), *places.T)
    if len(places):
        with jax.enable_x64(True):
            covariance = np.array([probe(field, places, unit)[1] for unit in np.eye(len(places))])
        if np.linalg.eigvalsh(covariance)[0] < 1e-5 * variogram.sill:
            raise InputError(
                "the known cells stand too close together for so smooth a variogram; give it a "
                "nugget of 0.01"
            )
        lower, upper = (edges[(*places.T, known + side)] for side in (0, 1))
        wanted = draw_in_box(np.random.default_rng(seed), covariance, lower, upper, len(keys))
        weights = np.linalg.solve(covariance, (wanted - latent[at]).T).T
        with jax.enable_x64(True):
            latent += np.array([_kriged(field, places, row) for row in weights])
        latent[at] = wanted
    result = np.zeros(latent.shape, int)
    for edge in np.moveaxis(edges[..., 1:-1], -1, 0):
        result += latent > edge
    return result[0] if draws is None else result


def _edges(proportions: Numbers, shape: tuple[int, ...]) -> np.ndarray:
    """The standard normal bounds of the facies in every cell, from −∞ to ∞."""
    shares = np.atleast_1d(np.asarray(proportions, float))
    if shares.shape[:-1] not in ((), shape):
        raise InputError(
            f"the proportions have shape {shares.shape}; give one for each facies, along the last "
            f"axis, once or for each cell of {shape}"
        )
    if not ((shares >= 0).all() and np.allclose(shares.sum(axis=-1), 1, atol=1e-3)):
        raise InputError("proportions are fractions that sum to one, as in [0.5, 0.3, 0.2]")
    below = np.insert(np.cumsum(shares, axis=-1), 0, 0, axis=-1)
    return np.broadcast_to(special.ndtri(below / below[..., -1:]), (*shape, below.shape[-1]))


def _wells(cells: Numbers, facies: Numbers, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct known cells and their facies."""
    places, known, _ = observed(checked_cells(cells, edges.shape[:-1]), facies, 0.0)
    if not np.isin(known, np.arange(count := edges.shape[-1] - 1)).all():
        raise InputError(f"known facies are indices into the proportions, 0 to {count - 1}")
    rows = np.unique(np.column_stack([places, known.astype(int)]), axis=0)
    places, known = rows[:, :-1], rows[:, -1]
    if (twice := (places[1:] == places[:-1]).all(axis=1)).any():
        raise InputError(f"cell {places[1:][twice][0].tolist()} is given two facies; keep one")
    if (absent := edges[(*places.T, known)] >= edges[(*places.T, known + 1)]).any():
        raise InputError(
            f"facies {known[absent][0]} is known in cell {places[absent][0].tolist()}, where its "
            "proportion is 0; raise the proportion"
        )
    return places, known


@jax.jit
def _kriged(field: GaussianField, cells: Array, weights: Array) -> Array:
    """The covariance of every cell with some cells, times a weight for each of those."""
    return field.colour(pull_back(field, cells, weights))


def draw_in_box(
    rng: np.random.Generator,
    covariance: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    draws: int,
) -> np.ndarray:
    """Draws ``[draw, value]`` of N(0, covariance) given that each value lies within its bounds.

    Each ends its own chain of exact Hamiltonian trajectories that bounce off the bounds (Pakman
    and Paninski 2014). Unlike Gibbs sweeps, these do not slow down as the values grow correlated.
    """
    factor, std = np.linalg.cholesky(covariance), np.sqrt(np.diag(covariance))
    position = np.tile(std * stats.truncnorm.median(lower / std, upper / std), (draws, 1))
    bounds = np.concatenate([lower, upper])
    finite = np.flatnonzero(np.isfinite(bounds))
    if not finite.size:
        return rng.standard_normal(position.shape) @ factor.T
    # Wall j keeps side[j] × value[index[j]] above level[j].
    index, side = finite % len(lower), np.where(finite < len(lower), 1.0, -1.0)
    level = side * bounds[finite]
    for _ in range(_TRAJECTORIES):
        start = position.copy()
        velocity = rng.standard_normal(position.shape) @ factor.T
        left = np.full(draws, np.pi / 2)
        while (moving := np.flatnonzero(left > 0)).size:
            here, speed = position[moving], velocity[moving]
            times = _time_to_cross(side * here[:, index], side * speed[:, index], level)
            hit, time = index[times.argmin(axis=1)], np.minimum(times.min(axis=1), left[moving])
            cos, sin = np.cos(time)[:, None], np.sin(time)[:, None]
            position[moving], speed = cos * here + sin * speed, cos * speed - sin * here
            push = 2 * speed[np.arange(len(hit)), hit] / std[hit] ** 2
            velocity[moving] = speed - push[:, None] * covariance[hit]
            left[moving] -= time
        escaped = ((position <= lower) | (position >= upper)).any(axis=1)
        position[escaped] = start[escaped]
    return position


def _time_to_cross(height: np.ndarray, speed: np.ndarray, level: np.ndarray) -> np.ndarray:
    """When ``height cos t + speed sin t`` next falls through a level."""
    amplitude = np.hypot(height, speed)
    time = np.arctan2(speed, height) + np.arccos(np.clip(level / amplitude, -1, 1))
    return np.where(amplitude > np.abs(level), np.maximum(time, 0), np.inf)
