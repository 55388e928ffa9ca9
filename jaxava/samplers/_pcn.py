"""The preconditioned Crank-Nicolson proposal."""

from dataclasses import KW_ONLY

import jax
import jax.numpy as jnp
from jaxtyping import Array, PRNGKeyArray

from jaxava._checks import check_fraction
from jaxava.samplers._diagnostics import Diagnostics
from jaxava.samplers._kernel import Kernel
from jaxava.samplers._random_walk import Tuning
from jaxava.samplers._step_size import StepSize
from jaxava.samplers._target import Chain, Clock, Target, fitted_gaussian, metropolis_step
from jaxava.samplers._trees import flatten, flatten_each, map_chains


class PCN(Kernel):
    """Propose x′ = m + √(1 − s²) (x − m) + s L ξ, which preserves the prior N(m, L Lᵀ).

    Only the likelihood decides, so s need not shrink as a field's grid is refined. Whatever of the
    prior is not the declared Gaussian enters the acceptance too, which keeps the kernel exact.

    Args:
        model: a NumPyro model with a Gaussian site, for `numpyro.infer.MCMC`.
        acceptance: the rate that each chain tunes s for, up to s = 1.
    """

    _: KW_ONLY
    acceptance: float = 0.25

    def __check_init__(self) -> None:
        check_fraction("acceptance", self.acceptance)

    def prepare(self, key: PRNGKeyArray, target: Target, chains: Chain) -> Tuning:
        prior = fitted_gaussian("prior", target, flatten_each(chains.position)[0])
        return prior, StepSize.start(0.5, chains.beta.shape)

    def move(
        self, key: PRNGKeyArray, target: Target, chains: Chain, tuning: Tuning, clock: Clock
    ) -> tuple[Chain, Tuning, Diagnostics]:
        prior, step = tuning

        def one(key: PRNGKeyArray, chain: Chain, size: Array) -> tuple[Chain, Diagnostics]:
            noise_key, accept_key = jax.random.split(key)
            vector, restore = flatten(chain.position)
            white = prior.whiten(vector - prior.mean)
            noise = jax.random.normal(noise_key, white.shape, white.dtype)
            # This form of 1 − √(1 − s²) survives a small s in single precision.
            change = size * noise - size**2 / (1 + jnp.sqrt(1 - size**2)) * white
            proposal = restore(vector + prior.colour(change))
            hastings = jnp.sum(change * (white + change / 2))
            return metropolis_step(accept_key, target, chain, proposal, log_hastings=hastings)

        keys = jax.random.split(key, len(chains.beta))
        chains, diagnostics = map_chains(one)(keys, chains, jnp.minimum(step.size(clock), 1))
        step = step.update(diagnostics.acceptance, self.acceptance, clock.warming, longest=1.0)
        return chains, (prior, step), diagnostics

    def report(self, tuning: Tuning) -> dict[str, Array]:
        return {"step_size": tuning[1].tuned}
