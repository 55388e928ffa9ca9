"""Run a cell-by-cell computation on one stretch of cells after another."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._rounding import ceil_div
from jaxava.models._internal import MapPosterior

# The arrays of so many cells stay in a CPU's cache, and XLA does not split them among threads.
_TILE = 4096


class Tiles(eqx.Module):
    """A posterior whose maps are cut into tiles.

    A stack of maps is held as a nested list, and is stacked again inside the computation. XLA then
    cancels that against the slicing, which it would not vectorise.
    """

    maps: list
    rest: Any
    structure: Any = eqx.field(static=True)
    count: int = eqx.field(static=True)

    def __init__(self, posterior: MapPosterior) -> None:
        grid, cells, prior = posterior.data.shape[1:], posterior.data[0].size, posterior.prior
        fewest = ceil_div(cells, _TILE)
        self.count = min(range(fewest, 2 * fewest), key=lambda count: -cells % count)
        is_map = jax.tree.map(lambda leaf: np.shape(leaf)[-2:] == grid, posterior)
        # The prior's tables may have the grid's shape by chance.
        of_prior = jax.tree.map(lambda leaf: leaf is prior.prior.mean, prior)
        is_map = eqx.tree_at(lambda tree: tree.prior, is_map, of_prior)
        maps, self.rest = eqx.partition(posterior, is_map)
        leaves, self.structure = jax.tree.flatten(maps)

        def cut(leaf: np.ndarray) -> Any:
            if leaf.ndim > 2:
                return [cut(one) for one in leaf]
            padded = np.pad(leaf.ravel(), (0, -cells % self.count), "edge")
            return jnp.asarray(padded.reshape(self.count, -1))

        self.maps = [cut(np.asarray(leaf)) for leaf in leaves]

    def apply(self, function: Callable[[Any, list], list], maps: list[Array]) -> list[Array]:
        """``function(posterior, maps)``, which takes and returns a list of maps."""
        cells, grid = maps[0].size, maps[0].shape

        def stacked(part: Any) -> Array:
            return (
                jnp.stack([stacked(one) for one in part]) if isinstance(part, list) else part[None]
            )

        def one_tile(tile: tuple[list, list]) -> list[Array]:
            own = jax.tree.unflatten(self.structure, map(stacked, tile[0]))
            results = function(eqx.combine(own, self.rest), [one[None] for one in tile[1]])
            return [one[0] for one in results]

        tiled = [jnp.pad(x.ravel(), (0, -cells % self.count)).reshape(self.count, -1) for x in maps]
        return [x.ravel()[:cells].reshape(grid) for x in jax.lax.map(one_tile, (self.maps, tiled))]
