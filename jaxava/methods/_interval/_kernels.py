"""One gather's posterior as a target for any kernel, and the facies moves that most lack."""

from dataclasses import KW_ONLY
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava.models._internal import IntervalPosterior, Position
from jaxava.samplers import (
    Chain,
    Clock,
    Diagnostics,
    EvenOddTempering,
    Gaussian,
    Kernel,
    RandomPairTempering,
    Target,
    flatten,
    metropolis_step,
)

_RELABELLINGS = 2
# What kernels move: a `Position` with its field as standard normals.
Coordinates = dict[str, Array]


def with_facies_moves(kernel: Kernel) -> Kernel:
    """The kernel, followed by a facies move unless it has its own. Hot chains get one too."""
    if kernel.moves_discrete:
        return kernel
    if isinstance(kernel, EvenOddTempering | RandomPairTempering):
        return eqx.tree_at(lambda outer: outer.kernel, kernel, with_facies_moves(kernel.kernel))
    return _ThenFacies(kernel=kernel)


class _ThenFacies(Kernel):
    """Unlike a `Cycle`, it reports the acceptance rate of `kernel` alone."""

    _: KW_ONLY
    kernel: Kernel

    @property
    def moves_discrete(self) -> bool:
        return True

    def prepare(self, key: Array, target: Any, chains: Chain) -> Any:
        return self.kernel.prepare(key, target, chains)

    def move(
        self, key: Array, target: Any, chains: Chain, tuning: Any, clock: Clock
    ) -> tuple[Chain, Any, Diagnostics]:
        keys = jax.random.split(key, len(chains.beta) + 1)
        chains, tuning, diagnostics = self.kernel.move(keys[0], target, chains, tuning, clock)
        chains = jax.vmap(lambda key, chain: _move_facies(key, target, chain))(keys[1:], chains)
        return chains, tuning, diagnostics._replace(densities=diagnostics.densities + _RELABELLINGS)

    def report(self, tuning: Any) -> dict[str, Array]:
        return self.kernel.report(tuning)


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


def _move_facies(key: Array, target: IntervalTarget, chain: Chain) -> Chain:
    """Holding the properties suits facies that overlap; holding the latent field, distant ones."""
    relabel_key, redraw_key = jax.random.split(key)
    summable = target.posterior.prior.is_markov and not target.posterior.rock.depends_on_facies
    chain = _relabel(relabel_key, target, chain, may_hold_properties=not summable)
    return _redraw(redraw_key, target, chain) if summable else chain


def _redraw(key: Array, target: IntervalTarget, chain: Chain) -> Chain:
    """All facies given the properties, which leaves the likelihood as it is."""
    prior = target.posterior.prior
    facies, latent = prior.redraw_facies(key, *target.quantities(chain.position)[:2])
    position = target.moved(chain.position, facies, prior.whiten(latent))
    return chain._replace(position=position, log_prior=target.log_prior(position))


def _relabel(
    key: Array, target: IntervalTarget, chain: Chain, *, may_hold_properties: bool
) -> Chain:
    """Metropolis moves on one sample's facies, which hold its latent values or its properties."""
    prior = target.posterior.prior
    count, samples = prior.facies_count, prior.shape[1]

    def attempt(chain: Chain, inputs: tuple[Array, Array]) -> tuple[Chain, None]:
        accept_key, (site, shift, hold) = inputs
        facies, latent, _ = target.quantities(chain.position)
        moved = facies.at[site].set((facies[site] + 1 + shift) % count)
        white, hastings = chain.position["white"], jnp.zeros(())
        if may_hold_properties:
            latents, log_jacobians = jax.vmap(prior.to_latent, (0, None))(
                jnp.stack([facies, moved]), prior.to_properties(facies, latent)
            )
            change = hold * (latents[1, :, site] - latents[0, :, site])
            white += jnp.outer(change, jnp.asarray(prior.whitening)[:, site])
            hastings = hold * (log_jacobians[1, site] - log_jacobians[0, site])
        proposal = target.moved(chain.position, moved, white)
        return metropolis_step(accept_key, target, chain, proposal, log_hastings=hastings)[0], None

    keys = jax.random.split(key, _RELABELLINGS + 1)
    choices = jax.random.randint(
        keys[0], (_RELABELLINGS, 3), 0, jnp.array([[samples, count - 1, 2]])
    )
    return jax.lax.scan(attempt, chain, (keys[1:], choices))[0]
