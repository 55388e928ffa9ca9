"""One iteration of a coupled chain: every trace given its neighbours, and then whole layers."""

import os
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxava.methods._interval._collapsed._products import matmul
from jaxava.methods._interval._collapsed._sweep import Sweep, SweepTuning
from jaxava.methods._lateral._coupled._trace import CoupledTrace, Normals, Values
from jaxava.samplers import Clock
from jaxava.samplers._internal import map_chains

_TURNS = int(os.environ.get("TURNS", 8))


class Group(NamedTuple):
    """Traces whose arrays have the same shapes, stacked as ``[batch, place]``.

    The traces of a batch have one colour. A spare place repeats a trace, and has `is_spare` set.
    """

    rows: Any
    is_spare: Any
    traces: CoupledTrace
    sweeps: Sweep


class Shared(NamedTuple):
    """What all chains use. `factor` ``[trace, trace]`` colours normals into those of the facies."""

    groups: tuple[Group, ...]
    fields: Normals
    roots: tuple[Any, Any]
    factor: Any
    warming: Any


class ChainState(NamedTuple):
    """Of one chain; each group has its tuning."""

    values: Values
    tunings: tuple[SweepTuning, ...]


def step(key: Array, state: ChainState, shared: Shared) -> tuple[ChainState, tuple[Array, Array]]:
    """And what is recorded: the states and the rock's normals."""
    keys, values, tunings = jax.random.split(key, len(shared.groups) + 1), state.values, []
    for own_key, group, tuning in zip(keys[1:], shared.groups, state.tunings, strict=True):
        values, tuning = _visit(own_key, group, shared, values, tuning)
        tunings.append(tuning)
    if values.thresholds.size and _TURNS:
        facies = _turn_layers(keys[0], shared.factor, values)
        values = values._replace(normals=values.normals._replace(facies=facies))
    return ChainState(values, tuple(tunings)), (
        values.states.astype(jnp.int16),
        values.white,
    )


def _visit(
    key: Array, group: Group, shared: Shared, values: Values, tuning: SweepTuning
) -> tuple[Values, SweepTuning]:
    arrays, rest = eqx.partition(group, eqx.is_array)
    clock = Clock(jnp.zeros((), jnp.int32), shared.warming)

    def batch(values: Values, at: tuple[Array, Group, SweepTuning]) -> tuple[Values, SweepTuning]:
        def move(key: Array, member: Group, tuning: SweepTuning) -> tuple[Values, SweepTuning]:
            row, _, trace, sweep = eqx.combine(member, rest)
            means = Normals(*(
                (field.weights[row, :, None, None] * normals[field.neighbours[row]]).sum(axis=0)
                for field, normals in zip(shared.fields, values.normals, strict=True)
            ))  # fmt: skip
            own = jax.tree.map(lambda x: x[row], values)
            return trace.move(key, sweep, shared.roots, means, own, tuning, clock)

        moved, tuning = map_chains(move)(*at)
        rows = jnp.where(at[1].is_spare, len(values.states), at[1].rows)
        return jax.tree.map(lambda x, y: x.at[rows].set(y, mode="drop"), values, moved), tuning

    return lax.scan(batch, values, (jax.random.split(key, group.rows.shape), arrays, tuning))


def _turn_layers(key: Array, factor: Array, values: Values) -> Array:
    """New normals of the facies, for all traces at once, that leave every facies as it is.

    One trace at a time they could only creep, since each is held by its neighbours. Here each
    layer's turn on an ellipse through a fresh draw of their prior, by an angle that is uniform over
    the arc on which no threshold is crossed (Murray et al. 2010; Gessner et al. 2020).
    """
    sides, limits = values.sides, values.sides * values.thresholds

    def turn(normals: Array, key: Array) -> tuple[Array, None]:
        fresh_key, angle_key = jax.random.split(key)
        fresh = jax.random.normal(fresh_key, (len(normals), normals[0].size))
        fresh = matmul(factor, fresh).reshape(normals.shape)
        radius = jnp.hypot(normals, fresh)
        binds = (sides != 0) & (radius > limits)
        # Each threshold forbids an arc of this half width, about this angle.
        half = jnp.arccos((limits / radius).clip(-1, 1))
        middle = jnp.arctan2(sides * fresh, sides * normals) % (2 * jnp.pi)
        ahead = jnp.where(binds, jnp.maximum(middle - half, 0), 2 * jnp.pi).min(axis=0)
        behind = jnp.where(binds, jnp.maximum(2 * jnp.pi - middle - half, 0), 2 * jnp.pi).min(
            axis=0
        )
        angle = (jax.random.uniform(angle_key, ahead.shape) * (ahead + behind) - behind)[None]
        return jnp.cos(angle) * normals + jnp.sin(angle) * fresh, None

    return lax.scan(turn, values.normals.facies, jax.random.split(key, _TURNS))[0]
