"""Small operations on pytrees of arrays."""

from collections.abc import Callable
from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, ArrayLike, Float, PyTree

Tree = TypeVar("Tree")


def select(condition: ArrayLike, chosen: Tree, otherwise: Tree) -> Tree:
    """Choose between two trees by one scalar condition."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), chosen, otherwise)


def take(tree: Tree, index: Any) -> Tree:
    """Index the leading axis of every leaf."""
    return jax.tree.map(lambda leaf: leaf[index], tree)


def map_chains(function: Callable) -> Callable:
    """`jax.vmap`, except that a lone chain runs unbatched, where a branch not taken is free."""

    def mapped(*trees: Any) -> Any:
        if len(jax.tree.leaves(trees)[0]) == 1:
            return take(function(*take(trees, 0)), None)
        return jax.vmap(function)(*trees)

    return mapped


def concatenate(*trees: Tree) -> Tree:
    """Join trees along the leading axis of every leaf."""
    return jax.tree.map(lambda *leaves: jnp.concatenate(leaves), *trees)


def strongly_typed(tree: Tree) -> Tree:
    """Make every leaf an array of definite dtype, so that a loop is traced and compiled once."""

    def convert(leaf: Any) -> Array:
        if not isinstance(leaf, jax.Array):
            leaf = jnp.asarray(leaf)
        weak = getattr(jax.typeof(leaf), "weak_type", False)
        return jax.lax.convert_element_type(leaf, leaf.dtype) if weak else leaf

    return jax.tree.map(convert, tree)


def on_device(tree: Tree) -> Tree:
    """The tree with its arrays copied once, so that no call of a compiled function does it."""
    arrays, rest = eqx.partition(tree, eqx.is_array)
    return eqx.combine(jax.device_put(arrays), rest)


def flatten(position: PyTree) -> tuple[Float[Array, " size"], Callable[[Array], PyTree]]:
    """The floating-point leaves as one vector, and the way back, which keeps the other leaves."""
    continuous, discrete = eqx.partition(position, eqx.is_inexact_array)
    vector, unravel = ravel_pytree(continuous)
    return vector, lambda moved: eqx.combine(unravel(moved.astype(vector.dtype)), discrete)


def flatten_each(positions: PyTree) -> Float[Array, "chain size"]:
    """`flatten` for positions with a leading chain axis."""
    return jax.vmap(lambda position: flatten(position)[0])(positions)
