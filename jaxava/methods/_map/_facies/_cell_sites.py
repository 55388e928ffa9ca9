"""A map's cells as the sites that the recipe of Aleardi and Salusti perturbs."""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._errors import InputError
from jaxava.methods._interval._kernels._target import Coordinates
from jaxava.methods._map._facies._cells import squared_lengths
from jaxava.models._internal import MapPosterior, Position
from jaxava.samplers import Chain, Target


class CellKriging:
    """The latent field at a list of cells, which may repeat, and changes spread from them."""

    def __init__(self, target: "CellSites", sites: Array, white: Array) -> None:
        self._target, self._sites, self._white = target, sites, white
        self.values = target.latent(white)[:, sites].T
        rows, columns = (x[:, None] - x[None, :] for x in jnp.divmod(sites, target.shape[1]))
        quadrant = (rows * columns < 0).astype(int)
        self.correlation = target.correlations[quadrant, jnp.abs(rows), jnp.abs(columns)]

    def white_after(self, changes: Array) -> Array:
        """The standard normals of the field after changes ``[site, property]``."""
        latent, spread = jax.vjp(self._target.latent, self._white)
        return self._white + spread(jnp.zeros_like(latent).at[:, self._sites].add(changes.T))[0]


class CellSites(Target):
    """A position has ``facies`` ``[cell]``, the cells running along the rows, and ``white``.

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

    def kriging(self, sites: Array, white: Array) -> CellKriging:
        return CellKriging(self, sites, white)

    def log_conditional(self, facies: Array, site: Array) -> Array:
        potts, cell = self.posterior.prior.potts, jnp.divmod(site, self.shape[1])
        return jnp.asarray(potts.log_conditional(facies.reshape(self.shape), *cell))


@eqx.filter_jit
def _correlations(posterior: MapPosterior) -> Array:
    colour: Callable[[Array], Array] = posterior.prior.field.colour
    zeros = jnp.zeros(posterior.prior.field.white_shape)
    first, last = (colour(jax.grad(lambda w, c=c: colour(w)[0, c])(zeros)) for c in (0, -1))
    return jnp.stack([first, last[:, ::-1]])
