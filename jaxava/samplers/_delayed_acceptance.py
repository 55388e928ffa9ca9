"""Exact sampling with a density that only the host can evaluate (Christen and Fox 2005)."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import PRNGKeyArray, PyTree

from jaxava._errors import InputError
from jaxava.samplers._driver import Step, advance, count_chains


class DelayedMove(NamedTuple):
    """One iteration of delayed acceptance, in NumPy arrays with a leading chain axis.

    Attributes:
        states, log_weights: what the next iteration takes.
        acceptance: the probability with which the end of each sub-chain was accepted.
        record: that of each sub-chain's last step, whether it was accepted or not.
    """

    states: PyTree
    log_weights: np.ndarray
    acceptance: np.ndarray
    record: PyTree


def delayed_acceptance(
    step: Step,
    log_weight: Callable[[PyTree], float],
    key: PRNGKeyArray,
    states: PyTree,
    context: PyTree = None,
    *,
    steps: int,
    log_weights: np.ndarray | None = None,
) -> DelayedMove:
    """Run compiled sub-chains on a surrogate, then accept or reject each by the exact density.

    The end y of a sub-chain from x is accepted with probability min(1, w(y) / w(x)), where w is
    the exact density over the surrogate's. That leaves the exact density invariant.

    Args:
        step: as for `advance`. It must be *reversible* for the surrogate, as one Metropolis step
            is, or one `hamiltonian_step`. A cycle of kernels, a persistent momentum and any
            tuning are not, and would give a wrong posterior.
        log_weight: log w of one chain's state, in any Python. It is called once for each chain,
            on the caller's thread. NaN counts as zero density.
        key: a fresh key.
        states, context: as for `advance`.
        steps: the length of the sub-chains.
        log_weights: those of `states`, from the last iteration; without them they are computed.
    """
    states = jax.device_get(states)
    count = count_chains(states)

    def weigh(states: PyTree) -> np.ndarray:
        chains = [jax.tree.map(lambda leaf, i=i: leaf[i], states) for i in range(count)]
        weights = np.array([float(log_weight(chain)) for chain in chains])
        if (weights == np.inf).any():
            raise InputError("log_weight is +inf; the surrogate must allow all that is possible")
        return np.where(np.isnan(weights), -np.inf, weights)

    before = weigh(states) if log_weights is None else np.asarray(log_weights)
    move_key, uniforms = _split(key, count)
    ends, record = advance(step, move_key, states, context, draws=1, thin=steps, group_size=1)
    ends = jax.device_get(ends)
    after = weigh(ends)
    # A chain that starts where the exact density is zero roams until it finds where it is not.
    lost = before == -np.inf
    acceptance = np.where(lost, 1.0, np.exp(np.minimum(after - np.where(lost, 0, before), 0)))
    accepted = np.asarray(uniforms) < acceptance

    def chosen(new: np.ndarray, old: np.ndarray) -> np.ndarray:
        return np.where(accepted.reshape(-1, *[1] * (new.ndim - 1)), new, old)

    return DelayedMove(
        jax.tree.map(chosen, ends, states),
        chosen(after, before),
        acceptance,
        jax.tree.map(lambda leaf: leaf[:, 0], record),
    )


@jax.jit(static_argnums=1)
def _split(key: PRNGKeyArray, count: int) -> tuple[PRNGKeyArray, jax.Array]:
    move_key, accept_key = jax.random.split(key)
    return move_key, jax.random.uniform(accept_key, (count,))
