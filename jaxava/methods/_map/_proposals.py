"""The four Metropolis-Hastings proposals that Auestad et al. (2024) compare.

All act on the white coordinates, which honour the wells already. "Isotropic" is in the properties,
within the modes that the field keeps. Each tunes its s to the paper's acceptance rate.
"""

from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxava._errors import InputError
from jaxava.methods._map._chains import State
from jaxava.methods._map._density import WhiteDensity
from jaxava.methods._map._white_chains import WhiteChain, WhiteChains
from jaxava.samplers._diagnostics import acceptance_probability


class _Setting(NamedTuple):
    density: WhiteDensity
    kind: str
    scales: Array
    goal: float
    warming: Array


class _ProposalChains(WhiteChains):
    warmup = 20_000
    max_iterations = 1_000_000
    thin = 100

    kind: ClassVar[str]
    isotropic: ClassVar[bool] = False
    goal: ClassVar[float] = 0.234

    def warm_up(self, key: Array, state: State, done: int, total: int) -> tuple[State, int]:
        end = self.stage_end(done, total)
        return self.tuned(state, self._run(key, state, 1, end - done, True)[0]), end

    def advance(
        self, key: Array, state: State, draws: int, thin: int
    ) -> tuple[State, None, np.ndarray]:
        return self.drawn(state, *self._run(key, state, draws, thin, False))

    def _run(
        self, key: Array, state: State, draws: int, thin: int, warming: bool
    ) -> tuple[WhiteChain, np.ndarray]:
        setting = _Setting(self.density, self.kind, self._scales(), self.goal, jnp.asarray(warming))
        chains = self.chains_of(
            state, _evaluate_all(self.density, self.kind, np.asarray(state["white"]))
        )
        return self.run(_step, key, chains, setting, draws, thin)

    def _scales(self) -> Array:
        """The change of each white coordinate that makes a unit step."""
        if not self.isotropic:
            return jnp.ones(self.density.size)
        prior = self.posterior.prior.prior
        if not hasattr(prior.field, "eigenvalues"):
            raise InputError('an isotropic proposal needs a field of modes; use sampler="pcn"')
        scores, tables = prior.marginals.normal_scores, prior.marginals.quantiles[0]
        spreads = [np.ptp(np.interp([-1, 1], scores, table)) / 2 for table in tables]
        return jnp.asarray(1 / np.outer(spreads, np.sqrt(prior.field.eigenvalues)).ravel())


class RandomWalkChains(_ProposalChains):
    """q₁: x′ = x + s ξ."""

    kind, isotropic = "walk", True


class PriorWalkChains(_ProposalChains):
    """q₂: x′ = x + s Σ^½ ξ, with the prior's covariance Σ."""

    kind = "walk"


class PCNChains(_ProposalChains):
    """q₃: x′ = μ + √(1 − s²) (x − μ) + s Σ^½ ξ, which preserves the prior."""

    kind = "pcn"


class MALAChains(_ProposalChains):
    """q₄: x′ = x + ½ s² ∇ log π(x) + s ξ."""

    kind, isotropic, goal = "langevin", True, 0.574


def _evaluate(density: WhiteDensity, kind: str, white: Array) -> tuple[Array, Array]:
    """The log density less what the proposal preserves, and the gradient that it follows."""
    log_density = density.log_likelihood(white)
    if kind != "pcn":
        log_density -= jnp.dot(white, white, precision="highest") / 2
    return log_density, density.force(white) - white if kind == "langevin" else 0 * white


@eqx.filter_jit
def _evaluate_all(density: WhiteDensity, kind: str, whites: Any) -> tuple[Array, Array]:
    return jax.lax.map(lambda white: _evaluate(density, kind, white), whites)


def _step(key: Array, chain: WhiteChain, setting: _Setting) -> tuple[WhiteChain, Array]:
    kind, (log_density, gradient) = setting.kind, chain.cache
    size = jnp.exp(jnp.where(setting.warming, chain.step.log_size, chain.step.log_average))
    # One call makes the noise and the chance, since each has a cost beside that of a small map.
    normals = jax.random.normal(key, (len(chain.white) + 1,))
    noise, chance, sizes = normals[1:], jax.scipy.special.ndtr(normals[0]), size * setting.scales
    change = sizes * noise
    if kind == "pcn":
        # This form of 1 − √(1 − s²) survives a small s in single precision.
        change -= size**2 / (1 + jnp.sqrt(jnp.maximum(1 - size**2, 0))) * chain.white
    if kind == "langevin":
        change += sizes**2 / 2 * gradient
    proposal = chain.white + change
    found = _evaluate(setting.density, kind, proposal)
    gain = found[0] - log_density
    if kind == "langevin":
        shift = sizes / 2 * (gradient + found[1])
        gain -= jnp.dot(shift, noise + shift / 2, precision="highest")
    acceptance = acceptance_probability(gain, jnp.isfinite(gain))
    white, cache = jax.tree.map(
        lambda new, old: jnp.where(chance < acceptance, new, old),
        (proposal, found),
        (chain.white, chain.cache),
    )
    longest = 1.0 if kind == "pcn" else np.inf
    step = chain.step.update(acceptance, setting.goal, setting.warming, longest=longest)
    totals = chain.totals + jnp.stack([1, acceptance, float(kind == "langevin")])
    return WhiteChain(white, step, totals, cache), white
