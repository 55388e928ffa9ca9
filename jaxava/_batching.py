"""Applying a compiled function to any number of rows, with one compilation and bounded memory."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import numpy as np

from jaxava._rounding import round_up

# XLA is quicker on rows of more values than this one by one, as it is on maps.
_LARGEST_VECTORISED = 2500


def in_batches(function: Callable, *trees: Any, axes: int = 1, batch: int = 128) -> Any:
    """``function(*trees)`` for each entry of their first `axes` axes, as NumPy arrays.

    Pass a module or an `equinox.Partial` of a plain function: a new closure compiles anew.
    """
    shape = jax.tree.leaves(trees)[0].shape[:axes]
    count = int(np.prod(shape))
    flat = jax.tree.map(lambda x: np.asarray(x).reshape(count, *x.shape[axes:]), trees)
    # The last row repeats to fill the last batch.
    batches = np.arange(round_up(count, batch)).clip(max=count - 1).reshape(-1, batch)
    parts = [
        jax.device_get(_map(function, jax.tree.map(lambda x, rows=rows: x[rows], flat)))
        for rows in batches
    ]
    return jax.tree.map(
        lambda *leaves: np.concatenate(leaves)[:count].reshape(*shape, *leaves[0].shape[1:]), *parts
    )


@eqx.filter_jit
def _map(function: Callable, trees: tuple) -> Any:
    if max(leaf.size // len(leaf) for leaf in jax.tree.leaves(trees)) > _LARGEST_VECTORISED:
        return jax.lax.map(lambda row: function(*row), trees)
    return jax.vmap(lambda row: function(*row))(trees)
