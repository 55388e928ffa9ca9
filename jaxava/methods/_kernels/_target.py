"""One gather's posterior as a target for the kernels."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.models._interval import IntervalPosterior
from jaxava.samplers import Gaussian, Target

Position = dict[str, Array]


class IntervalTarget(Target):
    """A position has the model's latent sites: ``white``, and ``facies`` if there are several."""

    posterior: IntervalPosterior

    def log_prior(self, position: Position) -> Array:
        white = position["white"].ravel()
        gaussian = -jnp.dot(white, white, precision="highest") / 2
        if "facies" not in position:
            return gaussian
        return gaussian + self.posterior.prior.chain.log_prob(position["facies"])

    def log_likelihood(self, position: Position) -> Array:
        return self.posterior.log_likelihood(*self.quantities(position))

    def quantities(self, position: Position) -> tuple[Array, Array]:
        """The facies and the latent field."""
        return self.facies(position), self.posterior.prior.colour(position["white"])

    def gaussian_prior(self) -> Gaussian:
        return Gaussian(jnp.zeros(np.prod(self.posterior.prior.shape)), 1.0)

    def facies(self, position: Position) -> Array:
        return position.get("facies", jnp.zeros(position["white"].shape[-1], int))

    def position(self, facies: Array, white: Array) -> Position:
        several = self.posterior.prior.facies_count > 1
        return {"facies": facies, "white": white} if several else {"white": white}

    def draw_positions(self, key: Array, chains: int) -> Position:
        """Independent draws of the prior."""
        prior = self.posterior.prior
        facies_key, white_key = jax.random.split(key)
        white = jax.random.normal(white_key, (chains, *prior.shape))
        return self.position(prior.chain.sample(facies_key, (chains,)), white)
