"""Hamiltonian Monte Carlo from separate parts, and MALA as its one-step case."""

from abc import abstractmethod
from dataclasses import KW_ONLY
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, PRNGKeyArray, PyTree

from jaxava._checks import check_instance
from jaxava.samplers._diagnostics import Diagnostics
from jaxava.samplers._gradient_kernel import Footing, GradientKernel, tempered_density
from jaxava.samplers._hamiltonian import draw_momentum, integrate
from jaxava.samplers._integrators import Dynamics, Integrator, Leapfrog, Phase
from jaxava.samplers._metric import Gaussian, Metric
from jaxava.samplers._refreshment import FullRefreshment, Refreshment
from jaxava.samplers._state import Clock
from jaxava.samplers._target import Chain, Target
from jaxava.samplers._trajectory import AdaptedLength, FixedSteps, Leg, Trajectory
from jaxava.samplers._trees import flatten, map_chains, select


class _Parts(NamedTuple):
    integrator: Integrator
    trajectory: Trajectory
    refreshment: Refreshment


class _Flight(NamedTuple):
    momenta: Array
    length: PyTree


class _Hamiltonian(GradientKernel):
    @property
    @abstractmethod
    def _parts(self) -> _Parts: ...

    @property
    def _longest_step(self) -> float:
        return self._parts.integrator.longest_step

    def _prepare_own(self, vectors: Array) -> _Flight:
        return _Flight(jnp.zeros_like(vectors), self._parts.trajectory.prepare(vectors[0]))

    def _steps(
        self, key: PRNGKeyArray, sizes: Array, length: PyTree, typical: Array, clock: Clock
    ) -> tuple[Array, Array]:
        """Each chain's step size and their number of steps, which may not depend on a position."""
        return sizes, self._parts.trajectory.count(key, length, typical, clock.warming)

    def _transition(
        self,
        key: PRNGKeyArray,
        target: Target,
        chains: Chain,
        footing: Footing,
        own: _Flight,
        clock: Clock,
    ) -> tuple[Chain, Array, _Flight, Diagnostics]:
        keys, metric = jax.random.split(key, len(chains.beta) + 1), footing.metric
        length = select(
            footing.new_metric, self._parts.trajectory.prepare(own.momenta[0]), own.length
        )
        typical = jnp.exp(jnp.mean(jnp.log(footing.step_sizes), where=footing.coldest))
        sizes, steps = self._steps(keys[-1], footing.step_sizes, length, typical, clock)

        def one(
            key: PRNGKeyArray, chain: Chain, gradient: Array, momentum: Array, size: Array
        ) -> tuple[Phase, Phase, Phase, Diagnostics]:
            draw_key, refresh_key, accept_key = jax.random.split(key, 3)
            vector = flatten(chain.position)[0]
            fresh = draw_momentum(draw_key, metric, vector)
            momentum = self._parts.refreshment.refresh(refresh_key, momentum, fresh)
            momentum = jnp.where(footing.new_metric, fresh, momentum)
            start = Phase(vector, momentum, chain.log_density, gradient, chain)
            dynamics = Dynamics(tempered_density(target, chain), metric, has_aux=True)
            end, diagnostics = integrate(dynamics, self._parts.integrator, start, size, steps)
            accepted = jax.random.uniform(accept_key) < diagnostics.acceptance
            kept = select(accepted, end, start._replace(momentum=-momentum))
            return start, end, kept, diagnostics

        start, end, kept, diagnostics = map_chains(one)(
            keys[:-1], chains, footing.gradients, own.momenta, sizes
        )

        def learn() -> PyTree:
            weight = (diagnostics.acceptance * footing.coldest).astype(typical.dtype)
            ends = jax.vmap(lambda start, end: _ends(metric, start, end))(start, end)
            return self._parts.trajectory.update(length, Leg(*ends, weight, typical, steps))

        length = jax.lax.cond(clock.warming, learn, lambda: length)
        return kept.aux, kept.gradient, _Flight(kept.momentum, length), diagnostics


def _ends(metric: Metric, start: Phase, end: Phase) -> tuple[Array, Array, Array]:
    if not isinstance(metric, Gaussian):
        return start.position, end.position, metric.velocity(end.momentum)
    first, last = (metric.whiten(phase.position - metric.mean) for phase in (start, end))
    return first, last, metric.whiten_gradient(end.momentum)


class HMC(_Hamiltonian):
    """Hamiltonian Monte Carlo. The chains share a metric and a number of steps.

    Args:
        model: a NumPyro model, for `numpyro.infer.MCMC`.
        metric: "diagonal" or "dense", fitted in warm-up to the draws and their gradients; "prior",
            the precision of the target's Gaussian prior; "white"; or a `Metric` for the continuous
            leaves, flattened in the order of `jax.tree.leaves`.
        acceptance: the rate that each chain tunes its step size for.
        integrator: `Leapfrog` by default.
        trajectory: `AdaptedLength` by default.
        refreshment: `FullRefreshment` by default.
    """

    _: KW_ONLY
    integrator: Integrator = eqx.field(default_factory=Leapfrog)
    trajectory: Trajectory = eqx.field(default_factory=AdaptedLength)
    refreshment: Refreshment = eqx.field(default_factory=FullRefreshment)

    def __check_init__(self) -> None:
        check_instance("integrator", self.integrator, Integrator)
        check_instance("trajectory", self.trajectory, Trajectory)
        check_instance("refreshment", self.refreshment, Refreshment)

    @property
    def _parts(self) -> _Parts:
        return _Parts(self.integrator, self.trajectory, self.refreshment)


class MALA(_Hamiltonian):
    """The Metropolis-adjusted Langevin proposal x′ ~ N(x + s² M⁻¹ ∇log π / 2, s² M⁻¹).

    Args:
        model, metric, acceptance: as for `HMC`, of which this is one leapfrog step.
    """

    _: KW_ONLY
    acceptance: float = 0.574

    @property
    def _parts(self) -> _Parts:
        return _Parts(Leapfrog(), FixedSteps(1), FullRefreshment())
