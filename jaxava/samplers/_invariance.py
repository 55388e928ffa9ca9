"""A test that a kernel leaves its target invariant."""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, PRNGKeyArray, PyTree
from scipy import stats

from jaxava._checks import check_count, check_fraction, check_instance
from jaxava.samplers._kernel import Kernel
from jaxava.samplers._target import Chain, Clock, State, Target
from jaxava.samplers._trees import select, take


def check_invariance(
    kernel: Kernel,
    target: Target,
    draw: Callable[[PRNGKeyArray], PyTree],
    *,
    seed: int = 0,
    replicas: int = 500,
    chains: int = 8,
    warmup: int = 200,
    steps: int = 10,
    false_alarm: float = 1e-3,
) -> float:
    """Raise `AssertionError` if a kernel carries exact draws away from the target, or never moves.

    Each replica tunes a population, puts its chains on fresh exact draws and takes `steps` steps.
    The change in each value, in its square about the mean, and in the log prior and likelihood
    must average zero over the replicas. Prefer a small, skewed target: symmetry hides sign errors.
    Hot chains, and adaptation that outlasts warm-up, need a `warmup` in which they settle.

    Args:
        kernel: the kernel to test.
        target: its posterior.
        draw: maps a key to one exact, independent draw of a position.
        seed: fixes the result.
        replicas: independent populations; the smallest bias seen falls with their square root.
        chains: chains in each population.
        warmup: steps of tuning.
        steps: steps under test.
        false_alarm: about the probability that a correct kernel fails.

    Returns:
        The largest change, in Monte Carlo standard errors.
    """
    check_instance("kernel", kernel, Kernel)
    check_instance("target", target, Target)
    check_count("seed", seed, 0)
    check_count("replicas", replicas, 30)
    check_count("chains", chains)
    check_count("warmup", warmup, 0)
    check_count("steps", steps)
    check_fraction("false_alarm", false_alarm)
    keys = jax.random.split(jax.random.key(seed), replicas)
    first, last = _replicate(
        kernel, target, draw, keys, chains, jnp.asarray(warmup), jnp.asarray(steps)
    )

    before, after = _values(first), _values(last)
    name = type(kernel).__name__
    if all(np.array_equal(before[label], after[label]) for label in before):
        raise AssertionError(f"{name} never moved a chain")
    scores = {
        "the log prior": _score(first.log_prior, last.log_prior),
        "the log likelihood": _score(first.log_likelihood, last.log_likelihood),
    }
    for label, start in before.items():
        end, mean = after[label], start.mean()
        scores[f"the mean of {label}"] = _score(start, end)
        scores[f"the variance of {label}"] = _score((start - mean) ** 2, (end - mean) ** 2)
    worst = max(scores, key=lambda label: abs(scores[label]))
    limit = stats.t.isf(false_alarm / (2 * len(scores)), replicas - 1)
    if abs(scores[worst]) > limit:
        raise AssertionError(
            f"{name} does not leave the target invariant: {worst} moved by "
            f"{scores[worst]:+.1f} standard errors, and chance explains {limit:.1f}"
        )
    return abs(scores[worst])


@eqx.filter_jit
def _replicate(
    kernel: Kernel,
    target: Target,
    draw: Callable,
    keys: PRNGKeyArray,
    chains: int,
    warmup: Array,
    steps: Array,
) -> tuple[Chain, Chain]:
    def replica(key: PRNGKeyArray) -> tuple[Chain, Chain]:
        draw_key, start_key, step_key = jax.random.split(key, 3)
        exact = jax.vmap(jax.vmap(lambda key: draw(key)))(jax.random.split(draw_key, (2, chains)))
        first = jax.vmap(lambda position: Chain.at(target, position))(take(exact, 1))

        def iterate(iteration: Array, state: State) -> State:
            state = state._replace(
                chains=select(iteration == warmup, first, state.chains),
                clock=Clock(iteration, warmup.astype(jnp.int32)),
            )
            return kernel.step(jax.random.fold_in(step_key, iteration), state, target)[0]

        state = kernel.start(start_key, target, take(exact, 0), warmup=warmup)
        stop = (warmup + steps).astype(jnp.int32)
        return first, jax.lax.fori_loop(jnp.int32(0), stop, iterate, state).chains

    return jax.vmap(replica)(keys)


def _values(chains: Chain) -> dict[str, np.ndarray]:
    """Each number of the position by name, with axes (replica, chain)."""
    values = {}
    for path, leaf in jax.tree.leaves_with_path(chains.position):
        array = np.asarray(leaf, float)
        for index in np.ndindex(array.shape[2:]):
            label = f"position{jax.tree_util.keystr(path)}{list(index) or ''}"
            values[label] = array[:, :, *index]
    return values


def _score(before: Array | np.ndarray, after: Array | np.ndarray) -> float:
    """The mean change in standard errors. The chains of a replica may interact, so they pool."""
    change = np.mean(np.asarray(after, float) - np.asarray(before, float), 1)
    if not np.isfinite(change).all():
        return np.inf
    return float(change.mean() / stats.sem(change)) if change.any() else 0.0
