"""Exact facies moves for kernels that move continuous values alone."""

from dataclasses import KW_ONLY
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from jaxava.methods._kernels._target import IntervalTarget
from jaxava.samplers import (
    Chain,
    Clock,
    Diagnostics,
    EvenOddTempering,
    Kernel,
    RandomPairTempering,
    metropolis_step,
)

_RELABELLINGS = 4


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
        summable = target.posterior.prior.is_markov and not target.posterior.rock.depends_on_facies
        move, spent = (_redraw, 0) if summable else (_relabel, _RELABELLINGS)
        chains = jax.vmap(lambda key, chain: move(key, target, chain))(keys[1:], chains)
        return chains, tuning, diagnostics._replace(densities=diagnostics.densities + spent)

    def report(self, tuning: Any) -> dict[str, Array]:
        return self.kernel.report(tuning)


def _redraw(key: Array, target: IntervalTarget, chain: Chain) -> Chain:
    """All facies given the properties, which leaves the likelihood as it is."""
    prior = target.posterior.prior
    properties = prior.to_properties(*target.quantities(chain.position))
    facies = prior.given_properties(properties)[0].sample(key)
    position = target.position(facies, prior.whiten(prior.to_latent(facies, properties)[0]))
    return chain._replace(position=position, log_prior=target.log_prior(position))


def _relabel(key: Array, target: IntervalTarget, chain: Chain) -> Chain:
    """Metropolis moves on one sample's facies, which hold its properties or its latent values."""
    prior = target.posterior.prior
    count, samples = prior.facies_count, prior.shape[1]

    def attempt(chain: Chain, key: Array) -> tuple[Chain, None]:
        draw_key, accept_key = jax.random.split(key)
        site, shift, hold = jax.random.randint(
            draw_key, (3,), 0, jnp.array([samples, count - 1, 2])
        )
        facies, latent = target.quantities(chain.position)
        moved = facies.at[site].set((facies[site] + 1 + shift) % count)
        properties = prior.to_properties(facies, latent)
        latents, log_jacobians = jax.vmap(prior.to_latent, (0, None))(
            jnp.stack([facies, moved]), properties
        )
        change = hold * (latents[1, :, site] - latents[0, :, site])
        white = chain.position["white"] + jnp.outer(change, jnp.asarray(prior.whitening)[:, site])
        hastings = hold * (log_jacobians[1, site] - log_jacobians[0, site])
        proposal = target.position(moved, white)
        return metropolis_step(accept_key, target, chain, proposal, hastings)[0], None

    return jax.lax.scan(attempt, chain, jax.random.split(key, _RELABELLINGS))[0]
