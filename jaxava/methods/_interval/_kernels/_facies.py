"""Exact facies moves for kernels that move continuous values alone."""

from dataclasses import KW_ONLY
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from jaxava.methods._interval._kernels._target import IntervalTarget
from jaxava.samplers import (
    Chain,
    Clock,
    Diagnostics,
    EvenOddTempering,
    Kernel,
    RandomPairTempering,
    metropolis_step,
)

_RELABELLINGS = 2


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
