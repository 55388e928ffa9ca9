"""Batches of problems, several devices, and batch sizes."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxava.samplers import _batch
from jaxava.samplers._driver import advance
from jaxava.samplers._hardware import Hardware, batch_for, running_on


def walk(key, state, scale):
    own, position = state
    position += scale * jax.random.normal(key) + jax.random.normal(own)
    return (jax.random.split(own)[0], position), {"position": position}


def problem(number):
    states = jax.random.split(jax.random.key(9), 3), jnp.arange(3.0)
    options = {"draws": 3 + 20 * number, "thin": 1 + number % 3, "capacity": 100}
    (_, ends), records = advance(
        walk, jax.random.key(number), states, np.array(number + 1.0), **options
    )
    return ends, records["position"]


def test_problems_of_unequal_length_share_one_program_and_keep_their_draws(
    monkeypatch, compilations
):
    sizes, launch = [], _batch._launch
    monkeypatch.setattr(_batch, "_launch", lambda x, size: sizes.append(len(x)) or launch(x, size))

    def batched(number):
        with running_on(Hardware(1, jax.local_devices()[:1], 3)):
            return problem(number)

    alone = list(map(problem, range(5)))
    with ThreadPoolExecutor(5) as pool:
        for together, expected in zip(pool.map(batched, range(5)), alone, strict=True):
            for a, b in zip(together, expected, strict=True):
                np.testing.assert_allclose(a, b, atol=1e-3)
    assert 1 < max(sizes) <= 3
    assert sum("_stretch" in name for name in compilations) == 1


def test_an_error_in_a_batch_reaches_its_caller_and_frees_the_device():
    def broken(key, state, context):
        raise ZeroDivisionError

    with running_on(Hardware(1, jax.local_devices()[:1], 3)):
        with pytest.raises(ZeroDivisionError):
            advance(broken, jax.random.key(0), jnp.zeros(2), draws=1)
        assert problem(0)[1].shape == (3, 3)


@pytest.mark.parametrize(("gigabytes", "batch"), [(0.05, 1), (2, 8), (3, 8), (4, 16), (80, 64)])
def test_a_batch_follows_the_devices_memory(gigabytes, batch):
    device = SimpleNamespace(platform="gpu", memory_stats=lambda: {"bytes_limit": gigabytes * 1e9})
    assert batch_for(device, 100_000_000) == batch
    assert batch_for(jax.devices("cpu")[0], 1) == 1


@pytest.mark.parametrize("part", ["chains", pytest.param("posterior", marks=pytest.mark.slow)])
def test_several_devices_give_the_same(part):
    """The number of CPU devices is fixed as JAX starts, so this needs a process of its own."""
    tests = Path(__file__).parents[1]
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "2", "JAX_PLATFORMS": "cpu"}
    command = [sys.executable, "-m", "samplers.on_two_devices", part]
    subprocess.run(command, check=True, env=environment, cwd=tests)
