"""Run a kernel from start to finish on the chain driver."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray, PyTree
from numpyro.infer.mcmc import MCMCKernel

from jaxava._checks import check_count, check_instance
from jaxava._errors import InputError
from jaxava._progress import Progress, Reporter, progress_bar
from jaxava.samplers._diagnostics import Diagnostics
from jaxava.samplers._driver import advance, count_chains
from jaxava.samplers._foreign import adopt
from jaxava.samplers._kernel import Kernel
from jaxava.samplers._model import ModelTarget
from jaxava.samplers._state import State
from jaxava.samplers._target import Target, check_starts
from jaxava.samplers._trees import select, strongly_typed, take

_CHUNK = 250
_CHUNK_VALUES = 2**24
_DEFAULT_CHAINS = 8


@dataclass(frozen=True, eq=False)
class Run:
    """What `sample` returns, as NumPy arrays.

    Attributes:
        draws: the target's quantities, with leading axes (chain, draw).
        diagnostics: by (chain, draw); the mean acceptance and total counts since the draw before.
        warmup: the same by chain, for the whole warm-up.
        report: the kernel's report at the end, with a leading population axis.
    """

    draws: PyTree
    diagnostics: Diagnostics
    warmup: Diagnostics
    report: dict[str, np.ndarray]


class _Plan(NamedTuple):
    warmup: int
    draws: int
    thin: int
    capacity: int
    population_size: int
    group_size: int


def sample(
    kernel: Kernel | MCMCKernel,
    target: Target,
    positions: PyTree = None,
    *,
    seed: int = 0,
    chains: int | None = None,
    warmup: int = 1000,
    draws: int = 1000,
    thin: int = 1,
    populations: int = 1,
    progress: bool | Reporter = False,
) -> Run:
    """Warm up and sample. New data, seeds and lengths reuse the compilation.

    Args:
        kernel: one of this package's; or, on a `ModelTarget`, one of NumPyro's, which starts its
            own chains and compiles for each run.
        target: the posterior.
        positions: the starts, with a leading chain axis. A `ModelTarget` can draw its own.
        seed: with the other arguments, fixes the result.
        chains: how many starts to draw if none are given; 8 by default.
        warmup: steps that tune the kernel and are not kept.
        draws: draws kept of each chain.
        thin: steps for each draw.
        populations: equal shares of the chains that neither interact nor tune together, and so can
            run on separate cores.
        progress: whether to show progress, or a function that is given each `Progress`.
    """
    check_instance("kernel", kernel, MCMCKernel)
    check_instance("target", target, Target)
    for name, value in (("draws", draws), ("thin", thin), ("populations", populations)):
        check_count(name, value)
    check_count("seed", seed, 0)
    check_count("warmup", warmup, 0)
    positions = strongly_typed(positions)
    chains = _chain_count(target, positions, chains, populations)
    start_key, run_key = jax.random.split(jax.random.key(seed))

    if not isinstance(kernel, Kernel):
        if positions is not None or not isinstance(target, ModelTarget):
            raise InputError(
                f"NumPyro's {type(kernel).__name__} starts its own chains; give it a ModelTarget "
                "and no positions"
            )
        step, states, quantities = adopt(kernel, target, start_key, chains, warmup)
        plan = _Plan(warmup, draws, thin, _capacity(getattr(states, kernel.sample_field)), 1, 4)
        _, run = _drive(step, run_key, states, None, plan, progress)
        return replace(run, draws=for_each_draw(quantities, run.draws))

    states = start_states(
        kernel, target, start_key, positions, chains, populations, jnp.asarray(warmup)
    )
    check_starts(states.chains)
    plan = _Plan(warmup, draws, thin, _capacity(states.chains.position), chains // populations, 1)
    states, run = _drive(kernel_step, run_key, states, (kernel, target), plan, progress)
    return replace(
        run,
        draws=for_each_draw(target.quantities, run.draws),
        report=jax.device_get(report_of(kernel, states.tuning)),
    )


def _capacity(positions: PyTree) -> int:
    """The draws in a chunk: fewer of large positions, to bound the device's memory."""
    values = sum(leaf.size for leaf in jax.tree.leaves(positions))
    return min(max(_CHUNK_VALUES // max(values, 1), 1), _CHUNK)


def _chain_count(target: Target, positions: PyTree, chains: int | None, populations: int) -> int:
    if positions is not None:
        given = count_chains(positions)
        if chains not in (None, given):
            raise InputError(f"chains is {chains} but the positions hold {given}; leave chains out")
        chains = given
    elif not isinstance(target, ModelTarget):
        raise InputError(f"{type(target).__name__} cannot draw its own starts; give positions")
    chains = _DEFAULT_CHAINS if chains is None else chains
    check_count("chains", chains)
    if chains % populations:
        raise InputError(f"{chains} chains do not make {populations} equal populations; change one")
    return chains


@eqx.filter_jit
def start_states(
    kernel: Kernel,
    target: Any,
    key: PRNGKeyArray,
    positions: PyTree,
    chains: int,
    populations: int,
    warmup: Array,
) -> State:
    keys = jax.random.split(key, populations + 1)
    if positions is None:
        positions = target.draw_positions(keys[0], chains)
    shares = jax.tree.map(lambda leaf: leaf.reshape(populations, -1, *leaf.shape[1:]), positions)
    return jax.vmap(lambda key, own: kernel.start(key, target, own, warmup=warmup))(
        keys[1:], shares
    )


def kernel_step(
    key: PRNGKeyArray, state: State, context: tuple[Kernel, Target]
) -> tuple[State, tuple[PyTree, Diagnostics]]:
    kernel, target = context
    state, diagnostics = kernel.step(key, state, target)
    return state, (state.chains.position, diagnostics)


@eqx.filter_jit
def report_of(kernel: Kernel, tuning: PyTree) -> dict[str, Array]:
    return jax.vmap(kernel.report)(tuning) if jax.tree.leaves(tuning) else {}


@eqx.filter_jit
def _map_chunk(function: Callable, positions: PyTree) -> PyTree:
    return jax.vmap(lambda position: function(position))(positions)


def for_each_draw(function: Callable, positions: PyTree) -> PyTree:
    """Apply a function in chunks of one size, which bounds the memory and compiles once."""
    shape = jax.tree.leaves(positions)[0].shape[:2]
    count = shape[0] * shape[1]
    rows = np.arange(-(-count // _CHUNK) * _CHUNK).clip(max=count - 1).reshape(-1, _CHUNK)
    parts = [
        jax.device_get(_map_chunk(function, take(positions, np.unravel_index(row, shape))))
        for row in rows
    ]
    return jax.tree.map(
        lambda *leaves: np.concatenate(leaves)[:count].reshape(*shape, *leaves[0].shape[1:]), *parts
    )


def tallied_step(key: PRNGKeyArray, carry: tuple, context: tuple) -> tuple[tuple, tuple]:
    """A step whose diagnostics are summed over the `thin` steps of each record."""
    (state, tally, tick), (step, shared, thin) = carry, context
    state, (position, diagnostics) = step(key, state, shared)
    tally = select(tick == 0, diagnostics, jax.tree.map(jnp.add, tally, diagnostics))
    return (state, tally, (tick + 1) % thin), (position, tally)


def _drive(
    step: Callable,
    key: PRNGKeyArray,
    states: PyTree,
    shared: PyTree,
    plan: _Plan,
    progress: bool | Reporter,
) -> tuple[PyTree, Run]:
    """The last states, and a run that holds positions and no report."""
    warmup, draws, thin, capacity, size, group_size = plan
    populations = count_chains(states)
    carry = (states, Diagnostics.of(np.zeros((populations, size))), np.zeros(populations, np.int32))
    # A chunk of warm-up is one record, whose tally covers all of its steps.
    warming = [(1, min(_CHUNK, warmup - done)) for done in range(0, warmup, _CHUNK)]
    sampling = [(min(capacity, draws - done), thin) for done in range(0, draws, capacity)]
    records, done = [], 0
    with progress_bar(progress) as report:
        for index, (kept, steps) in enumerate(warming + sampling):
            carry, record = advance(
                tallied_step,
                jax.random.fold_in(key, index),
                carry,
                (step, shared, np.array(steps, np.int32)),
                draws=kept,
                thin=steps,
                capacity=capacity,
                group_size=group_size,
            )
            records.append(record)
            done += kept * steps
            stage = "warm-up" if index < len(warming) else "sampling"
            report(Progress(done, warmup + draws * thin, stage))

    def by_chain(*chunks: np.ndarray) -> np.ndarray:
        joined = np.concatenate(chunks, 1).swapaxes(1, 2)
        return joined.reshape(populations * size, *joined.shape[2:])

    everything = jax.tree.map(by_chain, *records)
    positions, tallies = take(everything, np.s_[:, len(warming) :])
    spent = Diagnostics(*(tally[:, : len(warming)].sum(1) for tally in everything[1]))
    return carry[0], Run(
        draws=positions,
        diagnostics=tallies._replace(acceptance=tallies.acceptance / thin),
        warmup=spent._replace(acceptance=spent.acceptance / max(warmup, 1)),
        report={},
    )
