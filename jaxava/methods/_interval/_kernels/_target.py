"""One gather's posterior as a target for the kernels."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.models._internal import IntervalPosterior, Position
from jaxava.samplers import Gaussian, Target, flatten

# What kernels move: a `Position` with its field as standard normals.
Coordinates = dict[str, Array]


class IntervalTarget(Target):
    """Its coordinates are ``white``, ``facies`` if there are several, and any further unknowns."""

    posterior: IntervalPosterior

    def log_prior(self, position: Coordinates) -> Array:
        normals = flatten(position)[0]
        gaussian = -jnp.dot(normals, normals, precision="highest") / 2
        if "facies" not in position:
            return gaussian
        return gaussian + self.posterior.prior.chain.log_prob(position["facies"])

    def log_likelihood(self, position: Coordinates) -> Array:
        return self.posterior.log_likelihood(self.quantities(position))

    def quantities(self, position: Coordinates) -> Position:
        unknowns = {name: position[name] for name in self.posterior.unknowns}
        latent = self.posterior.prior.colour(position["white"])
        return Position(self.facies(position), latent, unknowns)

    def gaussian_prior(self) -> Gaussian:
        size = np.prod(self.posterior.prior.shape) + len(self.posterior.unknowns)
        return Gaussian(jnp.zeros(size), 1.0)

    def facies(self, position: Coordinates) -> Array:
        return position.get("facies", jnp.zeros(position["white"].shape[-1], int))

    def moved(self, position: Coordinates, facies: Any, white: Any) -> Coordinates:
        """These coordinates with other facies and another field."""
        several = self.posterior.prior.facies_count > 1
        return position | {"white": white} | ({"facies": facies} if several else {})

    def draw_positions(self, key: Array, chains: int) -> Coordinates:
        """Independent draws of the prior."""
        prior, names = self.posterior.prior, list(self.posterior.unknowns)
        facies_key, white_key, *keys = jax.random.split(key, 2 + len(names))
        unknowns = {x: jax.random.normal(k, (chains,)) for x, k in zip(names, keys, strict=True)}
        white = jax.random.normal(white_key, (chains, *prior.shape))
        return self.moved(unknowns, prior.chain.sample(facies_key, (chains,)), white)


def read_position(target: IntervalTarget, key: Array, position: Coordinates) -> Position:
    """A kept draw, whole."""
    return target.posterior.with_noise_levels(key, target.quantities(position))
