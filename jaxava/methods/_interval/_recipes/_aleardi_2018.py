"""The single-loop sampler of Aleardi et al. (2018), made exact."""

from dataclasses import KW_ONLY
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxava._checks import check_fraction
from jaxava.methods._engine._kernel_chains import Recipe
from jaxava.methods._interval._kernels import IntervalTarget
from jaxava.methods._interval._recipes._sites import SiteKernel, TraceSites, choose
from jaxava.samplers import Chain, Clock, Diagnostics, StepSize, metropolis_step


def aleardi_2018(*, sites: int = 3, facies_share: float = 0.3, acceptance: float = 0.5) -> Recipe:
    """The single-loop sampler of Aleardi et al. (2018), for ``invert(..., sampler=...)``.

    Uniformly drawn sites get a new facies or a random step, which the prior alone accepts or
    rejects, and which is kriged along the trace. The likelihood then judges them all at once. It
    serves any rock and any number of properties. As in the paper there are 15 chains, and 3,500
    iterations after a burn-in of 3,500; the options of `MCMC` change those.

    Args:
        sites: samples perturbed for each evaluation of the likelihood.
        facies_share: the chance that a site gets a facies move.
        acceptance: the rate that warm-up tunes for, of proposals without a facies move.
    """
    kernel = _SingleLoopMoves(sites=sites, facies_share=facies_share, acceptance=acceptance)
    return Recipe(kernel, chains=15, warmup=3500, max_iterations=3500)


class _SingleLoopMoves(SiteKernel):
    _: KW_ONLY
    facies_share: float

    def __check_init__(self) -> None:
        check_fraction("facies_share", self.facies_share)

    def move(
        self, key: Array, target: Any, chains: Chain, tuning: StepSize, clock: Clock
    ) -> tuple[Chain, StepSize, Diagnostics]:
        shares = target.posterior.prior.chain.probabilities().mean(axis=0)
        chains, diagnostics, plain = jax.vmap(self._move_chain, (0, None, None, 0, 0))(
            jax.random.split(key, len(chains.beta)), target, shares, chains, tuning.size(clock)
        )
        return chains, self.tune(tuning, diagnostics, clock.warming & plain), diagnostics

    def _move_chain(
        self, key: Array, target: IntervalTarget, shares: Array, chain: Chain, size: Array
    ) -> tuple[Chain, Diagnostics, Array]:
        """The chain, its diagnostics, and whether the proposal had no facies move."""
        site_key, uniform_key, noise_key, accept_key = jax.random.split(key, 4)
        prior, trace = target.posterior.prior, TraceSites(target.posterior)
        sites = jax.random.randint(site_key, (self.sites,), 0, prior.shape[1])
        kriging = trace.kriging(sites, chain.position["white"])
        uniforms = jax.random.uniform(uniform_key, (self.sites, 3))
        noise = jax.random.normal(noise_key, kriging.values.shape)
        share = self.facies_share if prior.facies_count > 1 else 0.0

        def visit(carry: tuple[Array, Array], turn: Array) -> tuple[tuple[Array, Array], tuple]:
            (facies, values), site = carry, sites[turn]
            kind, label, threshold = uniforms[turn]
            old, new = facies[site], choose(shares, label)
            odds = trace.log_conditional(facies, site) - jnp.log(shares)
            relabelled = kind < share
            step = jnp.where(relabelled, noise[turn] - values[turn], size * noise[turn])
            prior_ratio = -(step * (values[turn] + step / 2)).sum()
            passed = jnp.log(threshold) < jnp.where(relabelled, odds[new] - odds[old], prior_ratio)
            redrawn, change = relabelled & passed, passed * step
            facies = facies.at[site].set(jnp.where(redrawn, new, old))
            moved = values + jnp.outer(kriging.correlation[turn], change)
            return (facies, moved), (change, redrawn)

        start = target.facies(chain.position), kriging.values
        (facies, _), (changes, redrawn) = jax.lax.scan(visit, start, jnp.arange(self.sites))
        proposal = target.moved(chain.position, facies, kriging.white_after(changes))
        # The walk is reversible under the prior, so its Hastings term cancels the prior ratio.
        hastings = chain.log_prior - target.log_prior(proposal)
        after = metropolis_step(accept_key, target, chain, proposal, log_hastings=hastings)
        return *after, ~redrawn.any()
