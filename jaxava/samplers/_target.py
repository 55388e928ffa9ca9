"""The distribution that a kernel samples, a chain's place in it, and a population's state."""

from abc import abstractmethod
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray, PyTree

from jaxava._errors import InputError
from jaxava.samplers._diagnostics import Diagnostics, acceptance_probability
from jaxava.samplers._metric import Gaussian
from jaxava.samplers._trees import flatten, select


class Target(eqx.Module):
    """A posterior, as the log prior and log likelihood of one position, each up to a constant.

    A position is a pytree of arrays. Its floating-point leaves are unconstrained and continuous;
    the others are discrete. Keep data in array fields, so that new data does not recompile.
    """

    @abstractmethod
    def log_prior(self, position: PyTree) -> Float[Array, ""]:
        """The part of the log density that tempering leaves alone."""

    @abstractmethod
    def log_likelihood(self, position: PyTree) -> Float[Array, ""]:
        """The part of the log density that tempering flattens."""

    def log_terms(self, position: PyTree) -> tuple[Float[Array, ""], Float[Array, ""]]:
        """The log prior and the log likelihood. Override it where the two share work."""
        return self.log_prior(position), self.log_likelihood(position)

    def quantities(self, position: PyTree) -> PyTree:
        """What a run reports of a position; by default the position itself."""
        return position

    def gaussian_prior(self) -> Gaussian:
        """The prior of the continuous leaves, flattened in the order of `jax.tree.leaves`.

        Kernels only shape their proposals with it, so an approximation costs speed alone.
        """
        raise InputError(
            f"{type(self).__name__} declares no Gaussian prior; define its gaussian_prior(), "
            "or choose a kernel that does not use one"
        )


class Chain(NamedTuple):
    """Where one chain stands, or each chain along a leading axis.

    The chain samples prior × likelihood ** `beta`, `beta` being its inverse temperature.
    """

    position: PyTree
    log_prior: Array
    log_likelihood: Array
    beta: Array

    @classmethod
    def at(cls, target: Target, position: PyTree, beta: ArrayLike = 1.0) -> "Chain":
        """One chain at a position. Costs one evaluation of the density."""
        prior, likelihood = (jnp.asarray(term, float) for term in target.log_terms(position))
        if prior.shape or likelihood.shape:
            raise InputError(
                f"the log prior has shape {prior.shape} and the log likelihood "
                f"{likelihood.shape}; sum each to a scalar"
            )
        return cls(position, prior, likelihood, jnp.asarray(beta, float))

    @property
    def log_density(self) -> Array:
        """The tempered log density."""
        return self.log_prior + self.beta * self.log_likelihood


def metropolis_step(
    key: PRNGKeyArray,
    target: Target,
    chain: Chain,
    proposal: PyTree,
    *,
    log_hastings: ArrayLike = 0.0,
) -> tuple[Chain, Diagnostics]:
    """Accept or reject a proposed position for one chain, at the chain's temperature.

    `log_hastings` is log q(current | proposal) − log q(proposal | current).
    """
    moved = Chain.at(target, proposal, chain.beta)
    finite = is_finite(moved)
    acceptance = acceptance_probability(log_ratio(moved, chain) + log_hastings, finite)
    chain = select(jax.random.uniform(key) < acceptance, moved, chain)
    return chain, Diagnostics.of(acceptance, non_finite=~finite, densities=1)


def log_ratio(chain: Chain, other: Chain) -> Array:
    """The difference of tempered log densities, term by term to spare single precision."""
    likelihood = chain.log_likelihood - other.log_likelihood
    return chain.log_prior - other.log_prior + chain.beta * likelihood


def is_finite(chain: Chain) -> Array:
    return jnp.isfinite(chain.log_density) & jnp.isfinite(flatten(chain.position)[0]).all()


def check_starts(chains: Chain) -> None:
    """Refuse chains that stand where the density is not finite, unless they are being traced."""
    if isinstance(chains.log_prior, jax.core.Tracer):
        return
    for name, term in (("prior", chains.log_prior), ("likelihood", chains.log_likelihood)):
        if (bad := np.flatnonzero(~np.isfinite(term))).size:
            raise InputError(
                f"the log {name} is not finite where chains {bad.tolist()} start; look for NaN "
                "in the data, or give starting positions of finite density"
            )


def fitted_gaussian(choice: Gaussian | str, target: Target, vector: Array) -> Gaussian:
    """The Gaussian given, or the "prior" or "white" one, in a flat position's shape and dtype."""
    if isinstance(choice, str):
        white = choice == "white"
        choice = Gaussian(jnp.zeros_like(vector), 1.0) if white else target.gaussian_prior()
    if choice.mean.size != vector.size:
        raise InputError(
            f"the Gaussian has {choice.mean.size} values; give it one for each of the "
            f"position's {vector.size} continuous values"
        )
    scale = choice.scale if choice.dense else choice.scale.ravel()
    return Gaussian(choice.mean.ravel().astype(vector.dtype), scale.astype(vector.dtype))


class Clock(NamedTuple):
    """Steps made so far, and the number of them that are warm-up."""

    iteration: Array
    warmup: Array

    @property
    def warming(self) -> Array:
        """Whether the present step may tune."""
        return self.iteration < self.warmup

    def window(self, ends: tuple[float, ...]) -> Array:
        """How many of these fractions of the warm-up have passed."""
        return jnp.sum(self.iteration >= jnp.asarray(ends) * self.warmup, dtype=jnp.int32)


class State(NamedTuple):
    """A population of chains, whatever its kernel remembers, and the time."""

    chains: Chain
    tuning: PyTree
    clock: Clock
