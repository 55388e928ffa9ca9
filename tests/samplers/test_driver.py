import threading

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxava._errors import InputError
from jaxava.samplers._driver import advance

KEY = jax.random.key(0)


def walk(key, state, scale):
    state = state + scale * jax.random.normal(key, dtype=state.dtype)
    return state, {"position": state}


def test_matches_a_plain_loop():
    ends, records = advance(walk, KEY, jnp.arange(5.0), jnp.array(2.0), draws=3, thin=2)
    for chain in range(5):
        state, path = jnp.array(float(chain)), []
        for step in range(6):
            state, _ = walk(jax.random.fold_in(jax.random.fold_in(KEY, chain), step), state, 2.0)
            path.append(state)
        np.testing.assert_allclose(records["position"][chain], path[1::2], atol=1e-5)
    np.testing.assert_array_equal(ends, records["position"][:, -1])


def test_threads_and_capacity_do_not_change_the_result():
    def run(**options):
        return advance(walk, KEY, jnp.zeros(5), jnp.array(1.0), draws=3, **options)

    ends, records = run(threads=1)
    for options in ({"threads": 2}, {"capacity": 7}):
        other_ends, other = run(**options)
        np.testing.assert_array_equal(other_ends, ends)
        np.testing.assert_array_equal(other["position"], records["position"])
    np.testing.assert_allclose(run(group_size=1)[0], ends, atol=1e-5)


def test_one_trace_and_compilation_serve_all_chunks_and_threads(compilations):
    traces = []

    def step(key, state, scale):
        traces.append(threading.get_ident())
        return walk(key, state, scale)

    states = np.zeros(8, np.float32)
    for draws, thin, scale in [(5, 1, 1.0), (2, 3, 0.5), (4, 2, 0.0)]:
        before = states
        states, _ = advance(
            step, KEY, states, np.array(scale), draws=draws, thin=thin, capacity=5, threads=2
        )
    np.testing.assert_array_equal(states, before)
    assert traces == [threading.get_ident()]
    assert sum("_chunk" in name for name in compilations) == 1


def test_threads_inherit_local_double_precision():
    with jax.enable_x64(True):
        ends, records = advance(walk, KEY, jnp.ones(8), np.array(1e-12), draws=2, threads=2)
    assert ends.dtype == records["position"].dtype == np.float64
    assert 0 < np.abs(records["position"] - 1).max() < 1e-10


@pytest.mark.parametrize(
    ("states", "options", "message"),
    [
        (np.zeros(2), {"draws": 0}, "draws"),
        (np.zeros(2), {"draws": 2, "thin": 1.5}, "thin"),
        (np.zeros(2), {"draws": 3, "capacity": 2}, "capacity"),
        (np.zeros(2), {"draws": 3, "threads": 0}, "threads"),
        (np.zeros(()), {"draws": 1}, "leading chain axis"),
        ((np.zeros(2), np.zeros(3)), {"draws": 1}, "leading chain axis"),
    ],
)
def test_refuses_bad_input(states, options, message):
    with pytest.raises(InputError, match=message):
        advance(walk, KEY, states, 1.0, **options)
