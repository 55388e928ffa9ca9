"""One compiled pass along a path, for all properties and all members of an ensemble."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.priors._sequential._joint import SCORE_LIMIT, JointDistribution
from jaxava.priors._sequential._path import Schedule

# The histogram is corrected from sweeps that hold this many draws which owe little to their
# neighbours, or from this many sweeps.
_ENOUGH_VALUES = 20_000
_MOST_SWEEPS = 100


@eqx.filter_jit
def sweep(
    distribution: JointDistribution,
    schedule: Schedule,
    normals: Array,
    hard: Array,
    auxiliary: Array,
    correlation: Array,
) -> Array:
    """The simulated state. Arrays are ``[cell, property, member]``; `hard` has one member.

    With m and v the simple kriging mean and variance from a cell's neighbours, y the auxiliary
    state and ρ its correlation, collocated cokriging under the Markov model gives::

        mean = ((1 − ρ²) m + ρ v y) / (1 − ρ² + ρ² v),   variance = (1 − ρ²) v / (1 − ρ² + ρ² v)

    so the kriging weights do not depend on ρ.

    Args:
        distribution: of the properties.
        schedule: the path.
        normals: one standard normal for each draw.
        hard: the state where it is known, and NaN elsewhere.
        auxiliary, correlation: y and ρ, both finite.
    """
    steps, width = schedule.cell.shape

    def step(state: Array, row: tuple[Array, ...]) -> tuple[Array, None]:
        number, cells, neighbours, weights, variance = row
        normal, fixed, y, rho = (
            x.take(cells, axis=0, mode="clip") for x in (normals, hard, auxiliary, correlation)
        )
        around = state.take(neighbours, axis=0, mode="clip")
        # A sum written out fuses with its gathers, where a reduction would not.
        kriged = sum(w[:, None, None] * x for w, x in zip(weights, around, strict=True))
        variance, free = variance[:, None, None], 1 - rho**2
        total = free + rho**2 * variance
        mean = (free * kriged + rho * variance * y) / total
        std = jnp.sqrt(free * variance / total)
        first = distribution._local_draw(mean[:, :1], std[:, :1], normal[:, :1])
        scores = jnp.clip(mean[:, 1:] + std[:, 1:] * normal[:, 1:], -SCORE_LIMIT, SCORE_LIMIT)
        drawn = jnp.where(jnp.isnan(fixed), jnp.concatenate([first, scores], axis=1), fixed)
        return jax.lax.dynamic_update_slice_in_dim(state, drawn, number * width, 0), None

    tables = schedule.cell, schedule.neighbours, schedule.weights, schedule.variance
    rows: tuple[Array, ...] = (jnp.arange(steps), *map(jnp.asarray, tables))
    state = jnp.zeros((steps * width, *normals.shape[1:]), normals.dtype)
    return jax.lax.scan(step, state, rows)[0].take(schedule.place, axis=0, mode="clip")


def corrected(
    distribution: JointDistribution,
    schedule: Schedule,
    members: int,
    generator: np.random.Generator,
) -> JointDistribution:
    """The distribution with its histogram corrected, from free simulations along this path."""
    shape = len(schedule.place), len(distribution.given), members
    unknown, zeros = (jnp.asarray(x) for x in (np.full((*shape[:2], 1), np.nan), np.zeros(shape)))
    independent = members * (np.asarray(schedule.variance).ravel()[schedule.place] > 0.8).sum()
    draws = []
    for _ in range(min(int(np.ceil(_ENOUGH_VALUES / independent)), _MOST_SWEEPS)):
        state = sweep(distribution, schedule, normals_for(shape, generator), unknown, zeros, zeros)
        draws.append(np.asarray(state)[:, 0].copy())
    # Simple kriging keeps the mean, so any that the draws have is chance.
    return distribution._corrected(np.array(draws) - np.mean(draws))


def normals_for(shape: tuple[int, ...], generator: np.random.Generator) -> Array:
    """Standard normals that are the same in single and double precision."""
    return jnp.asarray(generator.standard_normal(shape, np.float32), jnp.result_type(float))
