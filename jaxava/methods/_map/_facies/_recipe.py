"""The recipe of Aleardi and Salusti (2020) on a map. Its kernel is the one for traces."""

from collections.abc import Callable, Mapping
from typing import Any

import equinox as eqx
from jax import Array

from jaxava.methods._engine._chains import Chains
from jaxava.methods._engine._kernel_chains import KernelChains
from jaxava.methods._engine._recipe import Lengths, Recipe
from jaxava.methods._interval._recipes import aleardi_salusti
from jaxava.methods._map._facies._cell_sites import CellSites
from jaxava.methods._map._tally import chunk_capacity
from jaxava.models._internal import MapPosterior, Position

_ITERATIONS = 200_000


def aleardi_salusti_map(
    *, sites: int = 20, thin: int = 30, **options: Any
) -> Callable[[MapPosterior, int | None], Chains]:
    """The target-oriented sampler of Aleardi and Salusti (2020), for ``invert(..., sampler=...)``.

    As in the paper there are 20 cold and 20 hot chains, and 200,000 iterations after a burn-in of
    200,000; the options of `MapMCMC` change those. The arguments are those of `aleardi_salusti`.
    """
    recipe = aleardi_salusti(sites=sites, thin=thin, **options)

    def chains(posterior: MapPosterior, count: int | None) -> Chains:
        return _RecipeChains(posterior, count, recipe)

    chains.__name__ = f"aleardi-salusti { ({'sites': sites, 'thin': thin} | options) }"
    return chains


class _RecipeChains(KernelChains):
    """Chains that borrow from each other, and so advance as one."""

    def __init__(self, posterior: MapPosterior, count: int | None, recipe: Recipe) -> None:
        lengths = Lengths(recipe.chains, _ITERATIONS, _ITERATIONS, recipe.thin)
        target = CellSites(posterior)
        super().__init__(recipe.kernel, lengths, target, count, read=eqx.Partial(_as_maps, target))
        self.capacity = max(chunk_capacity(posterior) * 4 // self.count, 2)

    def are_coupled(self, statistics: Mapping[str, float]) -> bool:
        return True


def _as_maps(target: CellSites, key: Array, position: Any) -> Position:
    facies, latent, _ = target.quantities(position)
    return Position(facies.reshape(target.shape), latent.reshape(-1, *target.shape))
