"""Hamiltonian Monte Carlo from separate parts, and MALA as its one-step case."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray, PyTree

from jaxava._checks import check_instance
from jaxava._errors import InputError
from jaxava.samplers._diagnostics import Diagnostics, acceptance_probability
from jaxava.samplers._gradient_kernel import Footing, GradientKernel, tempered_density
from jaxava.samplers._integrators import (
    Dynamics,
    FullRefreshment,
    Integrator,
    Leapfrog,
    Phase,
    Refreshment,
)
from jaxava.samplers._metric import Gaussian, Metric
from jaxava.samplers._target import Chain, Clock, Target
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


def hamiltonian_step(
    key: PRNGKeyArray,
    log_density: Callable[[Array], Float[Array, ""]],
    position: Array,
    *,
    metric: Metric,
    step_size: ArrayLike,
    steps: ArrayLike,
    integrator: Integrator | None = None,
) -> tuple[Array, Diagnostics]:
    """Draw a momentum, integrate, and accept or reject. Leaves `log_density` invariant.

    `position` is an array of any shape. `step_size` and `steps` may be traced, and random if they
    do not depend on the position. The integrator is `Leapfrog` by default. A trajectory that ends
    at a non-finite energy is rejected and counted in `Diagnostics.non_finite`.
    """
    integrator = Leapfrog() if integrator is None else integrator
    momentum_key, accept_key = jax.random.split(key)
    dynamics = Dynamics(log_density, metric)
    start = dynamics.at(position, draw_momentum(momentum_key, metric, position))
    end, diagnostics = integrate(dynamics, integrator, start, step_size, steps)
    accepted = jax.random.uniform(accept_key) < diagnostics.acceptance
    return (
        select(accepted, end.position, position),
        diagnostics._replace(gradients=diagnostics.gradients + 1),
    )


def draw_momentum(key: PRNGKeyArray, metric: Metric, position: Array) -> Array:
    momentum = metric.draw_momentum(key)
    if momentum.shape != position.shape:
        raise InputError(
            f"the metric draws momenta of shape {momentum.shape} and the position has shape "
            f"{position.shape}; build the metric for that shape"
        )
    return momentum.astype(position.dtype)


def integrate(
    dynamics: Dynamics, integrator: Integrator, start: Phase, step_size: ArrayLike, steps: ArrayLike
) -> tuple[Phase, Diagnostics]:
    """The end of a trajectory, and the probability of accepting it."""
    size = jnp.asarray(step_size, start.position.dtype)
    end = jax.lax.fori_loop(0, steps, lambda _, at: integrator.step(dynamics, at, size), start)
    end = integrator._finish(dynamics, end)
    energy = dynamics.energy(end)
    finite = jnp.isfinite(energy) & jnp.isfinite(end.position).all()
    return end, Diagnostics.of(
        acceptance_probability(dynamics.energy(start) - energy, finite),
        non_finite=~finite,
        gradients=jnp.asarray(steps) * integrator.gradients,
    )
