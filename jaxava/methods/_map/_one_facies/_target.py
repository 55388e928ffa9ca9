"""A map of one facies as a target for the kernels, with a cheap gradient, and chains on it."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._rounding import ceil_div
from jaxava.methods._engine._kernel_chains import KernelChains, KernelState, Lengths
from jaxava.methods._map._tally import chunk_capacity
from jaxava.models._internal import SCALE_NORMAL, MapPosterior, Position
from jaxava.samplers import Gaussian, Target
from jaxava.samplers._internal import on_device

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
        if posterior.scale is not None:
            is_map = eqx.tree_at(lambda tree: tree.scale.root, is_map, False)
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


class FieldTarget(Target):
    """The posterior of the flattened white coordinates, and the force that trajectories follow.

    The force comes from the forward model's `guide` where it has one. Any force leaves the
    posterior invariant, as long as the exact density decides on acceptance. The normals of an
    unknown scale follow the white coordinates, so one metric and one trajectory serve both.

    Attributes:
        guided: the posterior with the guide in place of the forward model.
    """

    posterior: MapPosterior
    guided: MapPosterior
    _tiles: Tiles | None

    def __init__(self, posterior: MapPosterior) -> None:
        self.posterior, self.guided, self._tiles = posterior, posterior, None
        if (guide := posterior.forward.guide()) is not None:
            self.guided = dataclasses.replace(posterior, forward=guide)
            if jax.default_backend() == "cpu":
                self._tiles = Tiles(self.guided)

    @property
    def size(self) -> int:
        return math.prod(self.posterior.prior.white_shape) + self.posterior.scale_size

    def latent(self, white: Array) -> Array:
        """The latent fields, as `MapPosterior.with_scale` gives them."""
        _, fields, unknowns = self.quantities(white)
        return self.posterior.with_scale(fields, unknowns.get(SCALE_NORMAL))

    def quantities(self, position: Array) -> Position:
        prior, count = self.posterior.prior, self.size - self.posterior.scale_size
        fields = prior.colour(position[:count].reshape(prior.white_shape))
        return Position(None, fields, {SCALE_NORMAL: position[count:]} if count < self.size else {})

    def gaussian_prior(self) -> Gaussian:
        return Gaussian(jnp.zeros(self.size), 1.0)

    def draw_positions(self, key: Array, chains: int) -> Array:
        """Independent draws of the prior."""
        return jax.random.normal(key, (chains, self.size))

    def log_prior(self, position: Array) -> Array:
        return (self.size - jnp.dot(position, position, precision="highest")) / 2

    def log_likelihood(self, position: Array) -> Array:
        """Differentiating it gives the `force`."""
        return _guided(position, target=self)

    def exact(self, white: Array) -> Array:
        """The log likelihood, up to a constant that keeps it small enough for single precision."""
        residuals = jnp.stack(_residuals(self.posterior, _split(self.latent(white))))
        return -excess_energy(self.posterior, residuals)

    def force(self, white: Array) -> Array:
        """The gradient of `exact`, or nearly."""
        latent, pull_back = jax.vjp(lambda w: _split(self.latent(w)), white)
        if self._tiles is None:
            return pull_back(_by_latent(self.guided, latent))[0]
        return pull_back(self._tiles.apply(_by_latent, latent))[0]


class FieldChains(KernelChains):
    """Independent chains of a kernel on a map of one facies."""

    target: FieldTarget

    def __init__(
        self, kernel: Any, lengths: Lengths, posterior: MapPosterior, count: int | None
    ) -> None:
        target = on_device(FieldTarget(posterior))
        super().__init__(kernel, lengths, target, count, independent=True)
        self.capacity = chunk_capacity(posterior)

    def statistics(self, state: KernelState) -> dict[str, float]:
        figures, step_size = super().statistics(state), self.report(state)["step_size"].mean()
        return {x: figures[x] for x in ("acceptance", "gradients")} | {"step_size": step_size}


def excess_energy(posterior: MapPosterior, residuals: Array) -> Array:
    """Half the sum of squares of whitened residuals, less what is expected of them."""
    rows = jnp.einsum("arc,arc->ar", residuals, residuals, precision="highest")
    return (rows - posterior.observed.mean() * residuals.shape[-1]).sum() / 2


@eqx.filter_custom_jvp
def _guided(white: Array, *, target: FieldTarget) -> Array:
    return target.exact(white)


@_guided.def_jvp
def _guided_slope(primals: tuple, tangents: tuple, *, target: FieldTarget) -> tuple[Array, Array]:
    return target.exact(*primals), jnp.dot(target.force(*primals), *tangents, precision="highest")


def _split(maps: Array) -> list[Array]:
    """XLA is several times faster on a list of maps than on their stack, or on slices of it."""
    return list(jnp.unstack(maps))


def _residuals(posterior: MapPosterior, latent: list[Array]) -> list[Array]:
    count = len(latent) - posterior.scale_size
    properties = posterior.prior.to_properties(None, jnp.stack(latent[:count]))
    predicted = posterior.at(latent[count:]).forward(properties)
    misfits = [a - b for a, b in zip(_split(posterior.data), _split(predicted), strict=True)]
    return _split(posterior.whiten(jnp.stack(misfits)))


def _by_latent(posterior: MapPosterior, latent: list[Array]) -> list[Array]:
    values, pull_back = jax.vjp(lambda maps: _residuals(posterior, maps), latent)
    return list(pull_back([-one for one in values])[0])
