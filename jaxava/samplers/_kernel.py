"""The kernel protocol."""

from abc import abstractmethod

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, PRNGKeyArray, PyTree

from jaxava._errors import InputError
from jaxava.samplers._diagnostics import Diagnostics
from jaxava.samplers._numpyro import NumPyroKernel
from jaxava.samplers._target import Chain, Clock, State, Target
from jaxava.samplers._trees import strongly_typed


class Kernel(NumPyroKernel):
    """A Markov transition of a population of chains, each at its own temperature.

    Callers use `start` and `step`. A new kernel defines `move`, and `prepare` if it remembers
    anything. Between two moves, another kernel may change the chains' positions.

    Given a NumPyro model as its one positional argument, a kernel runs in `numpyro.infer.MCMC`.
    Declare further fields after `_: dataclasses.KW_ONLY`.
    """

    @property
    def moves_discrete(self) -> bool:
        """Whether the kernel samples the discrete leaves of a position."""
        return False

    def prepare(self, key: PRNGKeyArray, target: Target, chains: Chain) -> PyTree:
        """The first tuning: step sizes, metrics, archives and the like."""
        return ()

    @abstractmethod
    def move(
        self, key: PRNGKeyArray, target: Target, chains: Chain, tuning: PyTree, clock: Clock
    ) -> tuple[Chain, PyTree, Diagnostics]:
        """Move all chains, leaving the product of their tempered densities invariant."""

    def report(self, tuning: PyTree) -> dict[str, Array]:
        """What a reader wants to know of the tuning, by name."""
        return {}

    def start(
        self, key: PRNGKeyArray, target: Target, positions: PyTree, *, warmup: ArrayLike = 0
    ) -> State:
        """The state at `positions`, which have a leading chain axis."""
        positions = strongly_typed(positions)
        discrete = [
            jax.tree_util.keystr(path)
            for path, leaf in jax.tree.leaves_with_path(positions)
            if not eqx.is_inexact_array(leaf)
        ]
        if discrete and not self.moves_discrete:
            raise InputError(
                f"{type(self).__name__} would never move the discrete position{', '.join(discrete)}"
                "; cycle it with a kernel that does, or give floating-point values"
            )
        chains = jax.vmap(lambda position: Chain.at(target, position))(positions)
        clock = Clock(jnp.zeros((), jnp.int32), jnp.asarray(warmup, jnp.int32))
        return strongly_typed(State(chains, self.prepare(key, target, chains), clock))

    def step(self, key: PRNGKeyArray, state: State, target: Target) -> tuple[State, Diagnostics]:
        """One pure transition, which also tunes while the clock is in warm-up."""
        chains, tuning, diagnostics = self.move(key, target, *state)
        clock = state.clock._replace(iteration=state.clock.iteration + 1)
        return strongly_typed(State(chains, tuning, clock)), diagnostics


class ChainKernel(Kernel):
    """A kernel whose chains do not interact: written for one chain, and vmapped."""

    def prepare_chain(self, key: PRNGKeyArray, target: Target, chain: Chain) -> PyTree:
        """The first tuning of one chain."""
        return ()

    @abstractmethod
    def move_chain(
        self, key: PRNGKeyArray, target: Target, chain: Chain, tuning: PyTree, clock: Clock
    ) -> tuple[Chain, PyTree, Diagnostics]:
        """Move one chain, leaving its tempered density invariant."""

    def prepare(self, key: PRNGKeyArray, target: Target, chains: Chain) -> PyTree:
        keys = jax.random.split(key, len(chains.beta))
        return jax.vmap(lambda key, chain: self.prepare_chain(key, target, chain))(keys, chains)

    def move(
        self, key: PRNGKeyArray, target: Target, chains: Chain, tuning: PyTree, clock: Clock
    ) -> tuple[Chain, PyTree, Diagnostics]:
        def one(key: PRNGKeyArray, chain: Chain, own: PyTree) -> tuple[Chain, PyTree, Diagnostics]:
            return self.move_chain(key, target, chain, own, clock)

        return jax.vmap(one)(jax.random.split(key, len(chains.beta)), chains, tuning)
