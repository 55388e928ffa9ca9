"""Direct sequential simulation and co-simulation on a grid."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from jaxava._errors import InputError
from jaxava.priors._fields._grid import checked_grid
from jaxava.priors._fields._variogram import Variogram
from jaxava.priors._sequential._joint import JointDistribution, state_of, values_of
from jaxava.priors._sequential._path import random_path, schedules
from jaxava.priors._sequential._sweep import corrected, normals_for, sweep

NEIGHBOURS = 32


def simulate_sequential(
    shape: Sequence[int],
    variogram: Variogram,
    distribution: JointDistribution,
    *,
    spacing: ArrayLike = 1.0,
    draws: int = 1,
    hard: ArrayLike | None = None,
    auxiliary: ArrayLike | None = None,
    auxiliary_correlation: ArrayLike | None = None,
    active: ArrayLike | None = None,
    neighbours: int = NEIGHBOURS,
    seed: int = 0,
) -> np.ndarray:
    """Realisations ``[draw, property, *shape]`` with a distribution, a variogram and hard data.

    The first property is drawn by direct sequential simulation (Soares 2001): kriged as it is,
    and drawn from the part of its histogram that has the kriging mean and variance. Each later one
    is drawn from its distribution given those before it. All realisations share one random path.

    Args:
        shape: cells along each of one to three axes.
        variogram: of every property. Its sill is not used: the distribution sets the variance.
        distribution: of one to three properties.
        spacing: of the cells along each axis, in the unit of the variogram's lengths.
        draws: how many realisations.
        hard: ``[property, *shape]``, NaN but where the value is known. A cell that has any
            property needs the first.
        auxiliary: ``[property, *shape]``, or one for each realisation: an estimate of the same
            properties, for collocated co-simulation. It is ignored where NaN.
        auxiliary_correlation: of `auxiliary` with the truth, from −1 to 1; a number or an array
            that broadcasts against it, such as one value for each cell.
        active: ``shape``, false where a cell lies outside the outline. Such cells are NaN.
        neighbours: how many cells each is kriged from.
        seed: fixes the path and the draws.
    """
    shape, steps = checked_grid(shape, spacing)
    for name, value, least in ("draws", draws, 1), ("neighbours", neighbours, 1), ("seed", seed, 0):
        if not isinstance(value, int | np.integer) or value < least:
            raise InputError(f"{name} is {value!r}; give a whole number of at least {least}")
    if (auxiliary is None) != (auxiliary_correlation is None):
        raise InputError("give auxiliary and auxiliary_correlation together")
    inside = _spread("active", True if active is None else active, shape) > 0
    if not inside.any():
        raise InputError("no cell is active")
    whole = draws, len(distribution.given), *shape
    for name, x in ("hard", hard), ("auxiliary", auxiliary):
        if x is not None and whole[1] > 1 and np.shape(x) == whole[2:]:
            raise InputError(
                f"{name} must be [property, *shape] = {whole[1:]}, with NaN for what is unknown"
            )
    fixed, guide, rho = (
        _spread(name, default if x is None else x, size)[..., inside].T
        for name, x, default, size in (
            ("hard", hard, np.nan, (1, *whole[1:])),
            ("auxiliary", auxiliary, np.nan, whole),
            ("auxiliary_correlation", auxiliary_correlation, 0.0, whole),
        )
    )
    if not (np.abs(rho) <= 1).all():
        raise InputError("auxiliary_correlation must lie from -1 to 1 in every cell")
    known = np.isfinite(fixed).sum(axis=(1, 2))
    if np.isnan(fixed[known > 0, 0]).any():
        raise InputError("hard data need the first property wherever they have another")

    generator = np.random.default_rng(seed)
    path = random_path(np.argwhere(inside), steps, variogram, known, neighbours, generator)
    schedule = jax.device_put(schedules([path])[0])
    distribution = corrected(distribution, schedule, draws, generator)
    states = np.asarray(state_of(distribution, jnp.asarray(np.concatenate([fixed, guide], -1))))
    fixed_state, guide = states[..., :1], states[..., 1:]
    given = map(jnp.asarray, (fixed_state, np.nan_to_num(guide), np.where(np.isnan(guide), 0, rho)))
    state = sweep(distribution, schedule, normals_for(guide.shape, generator), *given)
    realisations = np.full(whole, np.nan, state.dtype)
    realisations[..., inside] = np.asarray(values_of(distribution, state, jnp.asarray(fixed))).T
    return realisations


def _spread(name: str, values: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    try:
        array = np.broadcast_to(np.asarray(values, float), shape)
    except ValueError:
        raise InputError(
            f"{name} has shape {np.shape(values)}, which does not fit {shape}"
        ) from None
    if np.isinf(array).any():
        raise InputError(f"{name} holds infinite values; mark what is unknown with NaN")
    return array
