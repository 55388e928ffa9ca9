"""Linear algebra that is safe to batch in programs that run side by side."""

import functools
from collections.abc import Callable
from typing import Any

import jax
from jax import Array, lax
from jax.scipy import linalg


def unbatched_on_cpu(function: Callable[..., Array]) -> Callable[..., Array]:
    """A function of arrays whose `vmap` is a loop on a CPU, and the usual batch elsewhere.

    jaxlib shares a batch of LAPACK calls among XLA's threads, and waits for them on one of those
    threads. With as many programs running as there are threads, all wait for ever.
    """
    wrapped = jax.custom_batching.custom_vmap(function)

    @wrapped.def_vmap
    def _rule(size: int, batched: list[bool], *arrays: Array) -> tuple[Array, bool]:
        def one(rows: Any) -> Array:
            return wrapped(
                *(x if row is None else row for x, row in zip(arrays, rows, strict=True))
            )

        def together() -> Array:
            return jax.vmap(function, [0 if flag else None for flag in batched])(*arrays)

        rows = [x if flag else None for x, flag in zip(arrays, batched, strict=True)]
        return lax.platform_dependent(cpu=lambda: lax.map(one, rows), default=together), True

    return wrapped


cholesky = unbatched_on_cpu(functools.partial(lax.linalg.cholesky, symmetrize_input=False))


@unbatched_on_cpu
def solve_lower(factor: Array, right: Array) -> Array:
    """``L⁻¹ right`` for the lower triangle L."""
    return linalg.solve_triangular(factor, right, lower=True)


@unbatched_on_cpu
def solve_upper(factor: Array, right: Array) -> Array:
    """``L⁻ᵀ right``."""
    return linalg.solve_triangular(factor, right, lower=True, trans="T")
