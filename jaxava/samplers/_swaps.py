"""Exchanges of position between temperatures, and the tally of them."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, PRNGKeyArray

from jaxava.samplers._diagnostics import acceptance_probability
from jaxava.samplers._target import Chain, Clock
from jaxava.samplers._trees import take

_NEW, _RISING, _FALLING = 0, 1, 2


def swap_probability(chains: Chain, others: Chain) -> Array:
    """min(1, exp[(β − β′)(ℓ′ − ℓ)]), ℓ being the log likelihood."""
    log_ratio = (chains.beta - others.beta) * (others.log_likelihood - chains.log_likelihood)
    return acceptance_probability(log_ratio, jnp.array(True))


def swap(key: PRNGKeyArray, chains: Chain, partner: Array) -> tuple[Chain, Array, Array]:
    """Offer each chain its partner's position; one that is its own partner sits out.

    Returns the chains, the index that each position came from, and each swap's probability.
    """
    index = jnp.arange(len(partner))
    probability = swap_probability(chains, take(chains, partner))
    first = jnp.minimum(index, partner)
    accepted = (jax.random.uniform(key, index.shape) < probability)[first]
    source = jnp.where(accepted, partner, index)
    return take(chains, source)._replace(beta=chains.beta), source, probability


class Trips(NamedTuple):
    """Counts, after warm-up, the positions that go from cold to hottest and come back."""

    heading: Array
    completed: Array

    @classmethod
    def start(cls, chains: int) -> "Trips":
        return cls(jnp.full(chains, _NEW, jnp.int32), jnp.zeros((), jnp.int32))

    def update(self, source: Array, cold: Array, hottest: Array, clock: Clock) -> "Trips":
        heading = self.heading[source]
        arrived = cold & (heading == _FALLING) & ~clock.warming
        heading = jnp.where(hottest & (heading == _RISING), _FALLING, heading)
        heading = jnp.where(cold, _RISING, heading)
        return Trips(heading, self.completed + arrived.sum(dtype=jnp.int32))
