"""The recipe of Aleardi and Salusti (2020) on a map. Its kernel is the one for traces."""

from collections.abc import Callable, Mapping
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._errors import InputError
from jaxava.methods._engine._chains import Chains
from jaxava.methods._engine._kernel_chains import KernelChains, Lengths, Recipe
from jaxava.methods._interval._kernels import Coordinates
from jaxava.methods._interval._recipes._aleardi_salusti import aleardi_salusti
from jaxava.methods._interval._recipes._sites import Kriging
from jaxava.methods._map._facies._cells import squared_lengths
from jaxava.methods._map._tally import chunk_capacity
from jaxava.models._internal import MapPosterior, Position
from jaxava.samplers import Chain, Target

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
        super().__init__(recipe.kernel, lengths, target, count, read=target.as_maps)
        self.capacity = max(chunk_capacity(posterior) * 4 // self.count, 2)

    def are_coupled(self, statistics: Mapping[str, float]) -> bool:
        return True


class CellSites(Target):
    """A map's cells as `SiteTarget`. A position has ``white``, and ``facies`` row after row.

    Attributes:
        correlations: by the size of the lag in rows and columns; first where their signs agree.
    """

    posterior: MapPosterior
    correlations: Array

    def __init__(self, posterior: MapPosterior) -> None:
        field = posterior.prior.field
        if posterior.prior.wells is not None or np.abs(field.variance - 1).max() > 1e-4:
            raise InputError(
                "the recipe kriges with one stationary correlation, so it takes neither values at "
                "wells nor a truncated field; use the default sampler, or give the wells' facies "
                "alone and share=1"
            )
        self.posterior, self.correlations = posterior, _correlations(posterior)

    @property
    def shape(self) -> tuple[int, int]:
        return self.posterior.prior.prior.shape

    def latent(self, white: Array) -> Array:
        return self.posterior.prior.colour(white).reshape(len(white), -1)

    def facies(self, position: Coordinates) -> Array:
        return position["facies"]

    def moved(self, position: Coordinates, facies: Array, white: Array) -> Coordinates:
        return {"facies": facies, "white": white}

    def quantities(self, position: Coordinates) -> Position:
        return Position(position["facies"], self.latent(position["white"]))

    def as_maps(self, key: Array, position: Coordinates) -> Position:
        """A kept draw."""
        facies, latent, _ = self.quantities(position)
        return Position(facies.reshape(self.shape), latent.reshape(-1, *self.shape))

    def draw_positions(self, key: Array, chains: int) -> Coordinates:
        """Independent draws of the prior."""
        facies, white = jax.lax.map(self.posterior.prior.draw, jax.random.split(key, chains))
        return self.moved({}, facies.reshape(chains, -1), white)

    def log_prior(self, position: Coordinates) -> Array:
        white = position["white"].ravel()
        potts = self.posterior.prior.potts.log_prob(position["facies"].reshape(self.shape))
        return jnp.asarray(potts - jnp.dot(white, white, precision="highest") / 2)

    def log_likelihood(self, position: Coordinates) -> Array:
        return self.evaluate(position, jnp.ones(()))[0].log_likelihood

    def evaluate(self, position: Coordinates, beta: Array) -> tuple[Chain, Array]:
        prior, facies = self.posterior.prior, position["facies"].reshape(self.shape)
        properties = prior.to_properties(facies, prior.colour(position["white"]))
        misfit = squared_lengths(self.posterior.residuals(properties)).ravel()
        return Chain(position, self.log_prior(position), -misfit.sum() / 2, beta), misfit

    def choose_sites(self, chances: Array, uniforms: Array) -> Array:
        running = jnp.cumsum(chances)
        return jnp.searchsorted(running[:-1], uniforms * running[-1], side="right")

    def kriging(self, sites: Array, white: Array) -> Kriging:
        rows, columns = (x[:, None] - x[None, :] for x in jnp.divmod(sites, self.shape[1]))
        quadrant = (rows * columns < 0).astype(int)
        correlation = self.correlations[quadrant, jnp.abs(rows), jnp.abs(columns)]

        def white_after(changes: Array) -> Array:
            latent, spread = jax.vjp(self.latent, white)
            return white + spread(jnp.zeros_like(latent).at[:, sites].add(changes.T))[0]

        return Kriging(sites, self.latent(white)[:, sites].T, correlation, white_after)

    def log_conditional(self, facies: Array, site: Array) -> Array:
        potts, cell = self.posterior.prior.potts, jnp.divmod(site, self.shape[1])
        return jnp.asarray(potts.log_conditional(facies.reshape(self.shape), *cell))


@eqx.filter_jit
def _correlations(posterior: MapPosterior) -> Array:
    colour: Callable[[Array], Array] = posterior.prior.field.colour
    zeros = jnp.zeros(posterior.prior.field.white_shape)
    first, last = (colour(jax.grad(lambda w, c=c: colour(w)[0, c])(zeros)) for c in (0, -1))
    return jnp.stack([first, last[:, ::-1]])
