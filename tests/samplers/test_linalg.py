"""Batched LAPACK calls, which can deadlock XLA's CPU threads, stay out of the default sampler."""

import re

import jax
import numpy as np

from jaxava.samplers._linalg import cholesky, solve_lower, solve_upper


def solve(matrix, right):
    factor = cholesky(matrix)
    return solve_upper(factor, solve_lower(factor, right))


def test_a_batch_is_a_loop_on_a_cpu_and_one_call_on_a_gpu():
    roots = np.random.default_rng(0).normal(size=(2, 3, 5, 9)).astype(np.float32)
    matrices, right = roots @ roots.mT, np.ones((2, 5, 1), np.float32)
    batched = jax.jit(jax.vmap(jax.vmap(solve, (0, None))))
    expected = np.linalg.solve(matrices, right[:, None])
    np.testing.assert_allclose(batched(matrices, right), expected, rtol=1e-3, atol=1e-5)

    def module(platform):
        return jax.export.export(batched, platforms=[platform])(matrices, right).mlir_module()

    calls = re.findall(r"custom_call @lapack.* : \(tensor<([\dx]+)xf32>", module("cpu"))
    assert set(calls) == {"5x5"}
    assert "while" not in module("cuda")
