"""The recipe of Aleardi and Salusti (2020) on a map. Its kernel is the one for traces."""

from collections.abc import Callable
from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava import samplers
from jaxava.methods._facies_map._cell_sites import CellSites
from jaxava.methods._kernels._recipe import Recipe
from jaxava.methods._map._chains import MapChains, State
from jaxava.methods._recipes import aleardi_salusti
from jaxava.models._map import MapPosterior
from jaxava.samplers._driver import advance


def aleardi_salusti_map(
    *, sites: int = 20, thin: int = 30, **options: Any
) -> Callable[[MapPosterior, int | None], MapChains]:
    """The target-oriented sampler of Aleardi and Salusti (2020), for ``invert(..., sampler=...)``.

    As in the paper there are 20 cold and 20 hot chains, and 200,000 iterations after a burn-in of
    200,000; the options of `MapMCMC` change those. The arguments are those of `aleardi_salusti`.
    """
    recipe = aleardi_salusti(sites=sites, thin=thin, **options)

    def chains(posterior: MapPosterior, count: int | None) -> MapChains:
        return _Population(posterior, count or recipe.chains, recipe)

    chains.__name__ = f"aleardi-salusti { ({'sites': sites, 'thin': thin} | options) }"
    return chains


class _Population(MapChains):
    """Chains that borrow from each other, and so advance as one."""

    warmup = max_iterations = 200_000
    interacting = True

    def __init__(self, posterior: MapPosterior, count: int, recipe: Recipe) -> None:
        super().__init__(posterior, count)
        self.thin, self.capacity = recipe.thin, max(self.capacity * 4 // count, 2)
        self._context = recipe.kernel, CellSites(posterior)
        shapes = eqx.filter_eval_shape(_start, *self._context, jax.random.key(0), count)
        self._structure: Any = jax.tree.structure(shapes)

    def start(self, key: Array) -> State:
        return _flat(_start(*self._context, key, self.count))

    def warm_up(self, key: Array, state: State, done: int, total: int) -> tuple[State, int]:
        chains, accepted = self._nested(state)
        chains = chains._replace(clock=chains.clock._replace(warmup=np.full(1, total, np.int32)))
        steps = min(self.capacity * self.thin, total - done)
        return self.advance(key, _flat((chains, accepted)), 1, steps)[0], done + steps

    def advance(
        self, key: Array, state: State, draws: int, thin: int
    ) -> tuple[State, np.ndarray, np.ndarray]:
        run = partial(advance, draws=draws, thin=thin, capacity=self.capacity)
        after, records = run(_step, key, self._nested(state), self._context)
        facies, latent = (np.swapaxes(record[0], 0, 1) for record in records)
        shape = self.posterior.prior.prior.shape
        maps = (x.reshape(*x.shape[:-1], *shape) for x in (facies, latent))
        return _flat(after), next(maps), next(maps)

    def statistics(self, state: State) -> dict[str, float]:
        chains, accepted = self._nested(state)
        iterations = int(chains.clock.iteration[0] - chains.clock.warmup[0])
        return {"acceptance": float(accepted[0]) / max(iterations, 1)}

    def _nested(self, state: State) -> Any:
        leaves = [state[f"leaf_{index}"] for index in range(self._structure.num_leaves)]
        return jax.tree.unflatten(self._structure, leaves)


def _flat(state: Any) -> State:
    return {f"leaf_{index}": leaf for index, leaf in enumerate(jax.tree.leaves(state))}


@eqx.filter_jit
def _start(kernel: Any, target: CellSites, key: Array, count: int) -> Any:
    """Draws of the prior, with a leading axis that makes the population one chain of the driver."""
    prior_key, kernel_key = jax.random.split(key)
    facies, white = jax.lax.map(target.posterior.prior.draw, jax.random.split(prior_key, count))
    state = kernel.start(kernel_key, target, target.position(facies.reshape(count, -1), white))
    return jax.tree.map(lambda leaf: leaf[None], (state, jnp.zeros(())))


def _step(key: Array, carried: tuple[samplers.State, Array], context: tuple) -> tuple[Any, Any]:
    (state, accepted), (kernel, target) = carried, context
    after, diagnostics = kernel.step(key, state, target)
    facies, latent = jax.vmap(target.quantities)(after.chains.position)
    accepted += ~state.clock.warming * diagnostics.acceptance.mean()
    return (after, accepted), (facies.astype(jnp.int8), latent)
