"""One iteration of a coupled chain: every trace given its neighbours, and then whole layers."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxava.methods._interval._collapsed._sweep import Sweep, SweepTuning
from jaxava.methods._lateral._coupled._layers import LayerMoves
from jaxava.methods._lateral._coupled._trace import CoupledTrace, Normals, Values
from jaxava.samplers import Clock
from jaxava.samplers._internal import map_chains


class Group(NamedTuple):
    """Traces whose arrays have the same shapes, stacked as ``[batch, place]``.

    The traces of a batch have one colour. A spare place repeats a trace, and has `is_spare` set.
    """

    rows: Any
    is_spare: Any
    traces: CoupledTrace
    sweeps: Sweep


class Shared(NamedTuple):
    """What all chains use. `warming` is 1 while step sizes adapt."""

    groups: tuple[Group, ...]
    fields: Normals
    roots: tuple[Any, Any]
    layers: LayerMoves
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
    values = shared.layers(keys[0], values)
    return ChainState(values, tuple(tunings)), (values.states.astype(jnp.int16), values.white)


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
