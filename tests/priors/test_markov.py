import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from jaxava.priors._markov import FaciesChain

pytestmark = pytest.mark.usefixtures("x64")

SEQUENCES = np.array(list(itertools.product(range(3), repeat=4)))


def weights(seed):
    rng = np.random.default_rng(seed)
    first, pairs = rng.normal(size=3), 30 * rng.normal(size=(3, 1, 1)) + rng.normal(size=(3, 3, 3))
    pairs[:, 1, 2] = -np.inf
    pairs[1, 0] = -np.inf
    steps = pairs[np.arange(3), SEQUENCES[:, :-1], SEQUENCES[:, 1:]]
    return jnp.asarray(first), jnp.asarray(pairs), first[SEQUENCES[:, 0]] + steps.sum(axis=1)


@jax.jit
def everything(first, pairs):
    chain, log_total = FaciesChain.from_weights(first, pairs)
    return chain.log_prob(SEQUENCES), log_total, chain.probabilities()


@given(st.integers(0, 10_000))
def test_normalising_matches_enumeration(seed):
    first, pairs, log_masses = weights(seed)
    log_probs, log_total, probabilities = everything(first, pairs)
    assert float(log_total) == pytest.approx(special.logsumexp(log_masses))
    np.testing.assert_allclose(np.exp(log_probs), special.softmax(log_masses), atol=1e-12)
    expected = np.einsum("s,stk->tk", special.softmax(log_masses), np.eye(3)[SEQUENCES])
    np.testing.assert_allclose(probabilities, expected, atol=1e-12)


def test_draws_follow_the_law_and_avoid_what_is_forbidden():
    first, pairs, log_masses = weights(0)
    draw = jax.jit(lambda key: FaciesChain.from_weights(first, pairs)[0].sample(key, (100_000,)))
    counts = np.bincount(np.asarray(draw(jax.random.key(0))) @ [27, 9, 3, 1], minlength=81)
    allowed = np.isfinite(log_masses)
    assert counts[~allowed].sum() == 0
    expected = 100_000 * special.softmax(log_masses)[allowed]
    assert stats.chisquare(counts[allowed], expected).pvalue > 0.001


def test_the_total_has_a_finite_gradient_despite_forbidden_steps():
    first, pairs, log_masses = weights(0)
    slope = jax.jit(jax.grad(lambda x: FaciesChain.from_weights(x, pairs)[1]))(first)
    np.testing.assert_allclose(slope, special.softmax(log_masses).reshape(3, -1).sum(axis=1))
