"""Populations of chains under a kernel: starting them, and driving them a chunk at a time."""

import copy
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray, PyTree
from numpyro.infer.mcmc import MCMCKernel

from jaxava._errors import InputError
from jaxava.samplers._diagnostics import Diagnostics
from jaxava.samplers._driver import advance, count_chains
from jaxava.samplers._kernel import Kernel
from jaxava.samplers._model import ModelTarget
from jaxava.samplers._target import State, Target
from jaxava.samplers._trees import select, take


class Drive(NamedTuple):
    """How populations are advanced.

    Attributes:
        step: ``step(key, state, shared)`` gives one population's state, positions and diagnostics.
        size: the chains in a population.
        capacity, group_size, threads: as for `advance`.
    """

    step: Callable
    shared: PyTree
    size: int
    capacity: int
    group_size: int
    threads: int | None = None

    def __call__(
        self, key: PRNGKeyArray, states: PyTree, draws: int, thin: int
    ) -> tuple[PyTree, PyTree, Diagnostics]:
        """The new states; and by chain and draw, positions and diagnostics summed over `thin`."""
        shape = count_chains(states), self.size
        tally = Diagnostics(np.zeros(shape), *np.zeros((3, *shape), np.int32))  # type: ignore[arg-type]
        (states, *_), records = advance(
            _tallied_step,
            key,
            (states, tally, np.zeros(shape[0], np.int32)),
            (self.step, self.shared, np.array(thin, np.int32)),
            draws=draws,
            thin=thin,
            capacity=self.capacity,
            group_size=self.group_size,
            threads=self.threads,
        )
        return states, *jax.tree.map(
            lambda x: x.swapaxes(1, 2).reshape(shape[0] * self.size, draws, *x.shape[3:]), records
        )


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


def _tallied_step(key: PRNGKeyArray, carry: tuple, context: tuple) -> tuple[tuple, tuple]:
    """A step whose diagnostics are summed over the `thin` steps of each record."""
    (state, tally, tick), (step, shared, thin) = carry, context
    state, (position, diagnostics) = step(key, state, shared)
    tally = select(tick == 0, diagnostics, jax.tree.map(jnp.add, tally, diagnostics))
    return (state, tally, (tick + 1) % thin), (position, tally)


def adopt(
    kernel: MCMCKernel, target: ModelTarget, key: PRNGKeyArray, chains: int, warmup: int
) -> tuple[Callable, PyTree, Callable]:
    """The step, the chains' first states, and the map from a position to the sites' values.

    The step returns the state, and the position and diagnostics of a population of one. These
    kernels keep the model's arguments and the warm-up in closures, so each run compiles anew.
    """
    name = type(kernel).__name__
    if kernel.is_ensemble_kernel:
        raise InputError(f"NumPyro's {name} moves an ensemble; run it with numpyro.infer.MCMC")
    if getattr(kernel, "model", None) != target.model:
        raise InputError(f"NumPyro's {name} was built on another model; give it the target's")
    kernel, args, kwargs = copy.copy(kernel), target.args, target.kwargs
    states = jax.vmap(lambda key: kernel.init(key, warmup, None, args, kwargs))(
        jax.random.split(key, chains)
    )

    def step(key: PRNGKeyArray, state: Any, _: None) -> tuple[Any, tuple[PyTree, Diagnostics]]:
        state = kernel.sample(state, args, kwargs)
        inner = getattr(state, "hmc_state", state)
        diagnostics = Diagnostics.of(
            getattr(inner, "accept_prob", jnp.nan),
            non_finite=getattr(inner, "diverging", 0),
            gradients=getattr(inner, "num_steps", 0),
        )
        return state, take((getattr(state, kernel.sample_field), diagnostics), None)

    return step, states, kernel.postprocess_fn(args, kwargs)
