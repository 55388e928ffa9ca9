"""Random-walk Metropolis, with and without a second try."""

from dataclasses import KW_ONLY
from typing import Literal

import jax
import jax.numpy as jnp
from jaxtyping import Array, PRNGKeyArray

from jaxava._checks import check_choice, check_fraction
from jaxava.samplers._diagnostics import Diagnostics, acceptance_probability
from jaxava.samplers._kernel import Kernel
from jaxava.samplers._metric import Gaussian
from jaxava.samplers._step_size import StepSize
from jaxava.samplers._target import (
    Chain,
    Clock,
    Target,
    fitted_gaussian,
    is_finite,
    log_ratio,
    metropolis_step,
)
from jaxava.samplers._trees import flatten, flatten_each, map_chains, select

Jump = tuple[Chain, Diagnostics, Array]
Tuning = tuple[Gaussian, StepSize]


def optimal_step(size: int) -> float:
    """The best step on a Gaussian whose covariance the proposal shares."""
    return 2.38 / size**0.5


class Walk(Kernel):
    """The options that all random walks share."""

    _: KW_ONLY
    covariance: Gaussian | Literal["white", "prior"] = "white"
    acceptance: float = 0.234

    def __check_init__(self) -> None:
        check_choice("covariance", self.covariance, ("white", "prior"), Gaussian)
        check_fraction("acceptance", self.acceptance)

    def _jump(
        self, key: PRNGKeyArray, target: Target, chain: Chain, shape: Gaussian, step: Array
    ) -> Jump:
        """One Gaussian proposal. The last item is the acceptance probability that tuning steers."""
        noise_key, accept_key = jax.random.split(key)
        vector, restore = flatten(chain.position)
        white = jax.random.normal(noise_key, vector.shape, vector.dtype)
        proposal = restore(vector + step * shape.colour(white))
        chain, diagnostics = metropolis_step(accept_key, target, chain, proposal)
        return chain, diagnostics, diagnostics.acceptance


class _FixedWalk(Walk):
    def prepare(self, key: PRNGKeyArray, target: Target, chains: Chain) -> Tuning:
        vector = flatten_each(chains.position)[0]
        step = StepSize.start(optimal_step(vector.size), chains.beta.shape)
        return fitted_gaussian(self.covariance, target, vector), step

    def move(
        self, key: PRNGKeyArray, target: Target, chains: Chain, tuning: Tuning, clock: Clock
    ) -> tuple[Chain, Tuning, Diagnostics]:
        shape, step = tuning
        chains, diagnostics, steered = map_chains(
            lambda key, chain, size: self._jump(key, target, chain, shape, size)
        )(jax.random.split(key, len(chains.beta)), chains, step.size(clock))
        return chains, (shape, step.update(steered, self.acceptance, clock.warming)), diagnostics

    def report(self, tuning: Tuning) -> dict[str, Array]:
        return {"step_size": tuning[1].tuned}


class RandomWalk(_FixedWalk):
    """Metropolis with the proposal x′ ~ N(x, s² C), each chain tuning its s in warm-up.

    Args:
        model: a NumPyro model, for `numpyro.infer.MCMC`.
        covariance: C. "white" is the identity, "prior" that of the target's Gaussian prior.
        acceptance: the rate to tune for.
    """


class Delayed(Walk):
    """The second try of a walk."""

    _: KW_ONLY
    shrink: float = 0.3

    def __check_init__(self) -> None:
        check_fraction("shrink", self.shrink)

    def _jump(
        self, key: PRNGKeyArray, target: Target, chain: Chain, shape: Gaussian, step: Array
    ) -> Jump:
        """A second, shorter try if the first fails. Vmapped chains pay for both, so both count."""
        noise_key, accept_key = jax.random.split(key)
        vector, restore = flatten(chain.position)
        far, near = jax.random.normal(noise_key, (2, vector.size), vector.dtype)
        near = self.shrink * near
        first, second = (
            Chain.at(target, restore(vector + step * shape.colour(white)), chain.beta)
            for white in (far, near)
        )
        first_finite, second_finite = is_finite(first), is_finite(second)
        forward = acceptance_probability(log_ratio(first, chain), first_finite)
        # The reverse path leaves the second point, and proposes and rejects the same first one.
        backward = acceptance_probability(log_ratio(first, second), first_finite)
        hastings = jnp.sum(near * (far - near / 2)) + jnp.log1p(-backward) - jnp.log1p(-forward)
        retry = acceptance_probability(log_ratio(second, chain) + hastings, second_finite)
        either = forward + (1 - forward) * retry

        uniform = jax.random.uniform(accept_key)
        chain = select(uniform < forward, first, select(uniform < either, second, chain))
        non_finite = jnp.int32(~first_finite) + (~second_finite & (uniform >= forward))
        return chain, Diagnostics.of(either, non_finite=non_finite, densities=2), forward


class DelayedRejection(Delayed, _FixedWalk):
    """`RandomWalk` that follows a rejected y₁ with a shorter step to y₂ (Tierney and Mira).

    y₂ has the Hastings ratio π(y₂) q₁(y₂, y₁) [1 − α₁(y₂, y₁)] / π(x) q₁(x, y₁) [1 − α₁(x, y₁)].

    Args:
        model, covariance: as for `RandomWalk`.
        acceptance: the rate to tune the first try for. Diagnostics give the rate of either.
        shrink: the second step's size over the first's.
    """
