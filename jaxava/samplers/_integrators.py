"""The parts of Hamiltonian dynamics: reversible integrators, and renewals of the momentum."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY
from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray

from jaxava._checks import check_fraction
from jaxava._errors import InputError
from jaxava.samplers._metric import Gaussian, Metric


class Refreshment(eqx.Module):
    """A move of one chain's momentum that leaves N(0, M) invariant."""

    @abstractmethod
    def refresh(self, key: PRNGKeyArray, momentum: Array, fresh: Array) -> Array:
        """The next momentum, from the last one and an independent draw from N(0, M)."""


class FullRefreshment(Refreshment):
    """Forget the last momentum."""

    def refresh(self, key: PRNGKeyArray, momentum: Array, fresh: Array) -> Array:
        return fresh


class PartialRefreshment(Refreshment):
    """p′ = a p + √(1 − a²) ξ, with a the `persistence`. A rejection reverses p (Horowitz)."""

    _: KW_ONLY
    persistence: float = 0.9

    def __check_init__(self) -> None:
        check_fraction("persistence", self.persistence)

    def refresh(self, key: PRNGKeyArray, momentum: Array, fresh: Array) -> Array:
        return self.persistence * momentum + (1 - self.persistence**2) ** 0.5 * fresh


class Phase(NamedTuple):
    """A point of phase space, with the log density, its gradient and its by-products there."""

    position: Array
    momentum: Array
    log_density: Float[Array, ""]
    gradient: Array
    aux: Any = None


class Dynamics(NamedTuple):
    """H(q, p) = −log_density(q) + pᵀ M⁻¹ p / 2, and the two flows that integrators compose.

    With `has_aux`, as in `jax.grad`, `log_density` returns a pair; each phase keeps the second.
    """

    log_density: Callable[[Array], Any]
    metric: Metric
    has_aux: bool = False

    def at(self, position: Array, momentum: Array) -> Phase:
        """The phase at a position. Costs one gradient."""
        value, gradient = jax.value_and_grad(self.log_density, has_aux=self.has_aux)(position)
        log_density, aux = value if self.has_aux else (value, None)
        return Phase(position, momentum, log_density, gradient, aux)

    def kick(self, phase: Phase, time: ArrayLike) -> Phase:
        """Move the momentum along the stored gradient."""
        return phase._replace(momentum=phase.momentum + time * phase.gradient)

    def drift(self, phase: Phase, time: ArrayLike) -> Phase:
        """Move the position at constant momentum. Costs one gradient."""
        return self.at(phase.position + time * self.metric.velocity(phase.momentum), phase.momentum)

    def energy(self, phase: Phase) -> Float[Array, ""]:
        """H."""
        return self.metric.kinetic_energy(phase.momentum) - phase.log_density


class Integrator(eqx.Module):
    """One step along a trajectory. It must be reversible and preserve volume."""

    gradients: ClassVar[int] = 1
    """Gradients that one step costs."""

    longest_step: ClassVar[float] = math.inf
    """Where tuning stops, even if every trajectory is accepted."""

    @abstractmethod
    def step(self, dynamics: Dynamics, phase: Phase, step_size: Array) -> Phase:
        """The phase a time `step_size` later."""

    def _finish(self, dynamics: Dynamics, phase: Phase) -> Phase:
        """The end of a trajectory, with whatever the steps have left out."""
        return phase


class Leapfrog(Integrator):
    """Half a kick, a drift, half a kick."""

    def step(self, dynamics: Dynamics, phase: Phase, step_size: Array) -> Phase:
        phase = dynamics.drift(dynamics.kick(phase, step_size / 2), step_size)
        return dynamics.kick(phase, step_size / 2)


class MinimalError(Integrator):
    """McLachlan's two-stage scheme, whose outer kicks minimise the leading error term."""

    gradients: ClassVar[int] = 2

    def step(self, dynamics: Dynamics, phase: Phase, step_size: Array) -> Phase:
        outer = 0.1931833275037836 * step_size
        phase = dynamics.drift(dynamics.kick(phase, outer), step_size / 2)
        phase = dynamics.drift(dynamics.kick(phase, step_size - 2 * outer), step_size / 2)
        return dynamics.kick(phase, outer)


class GaussianSplit(Integrator):
    """Rotate exactly under the `Gaussian` that is the metric, and kick with the remainder.

    With the prior as metric only the likelihood is integrated numerically, so the step size need
    not shrink as the grid is refined.
    """

    longest_step: ClassVar[float] = math.pi / 2

    def step(self, dynamics: Dynamics, phase: Phase, step_size: Array) -> Phase:
        gaussian = dynamics.metric
        if not isinstance(gaussian, Gaussian):
            raise InputError(
                f"GaussianSplit cannot rotate under a {type(gaussian).__name__}; "
                "give it a Gaussian as metric, or use Leapfrog"
            )
        cos, sin = jnp.cos(step_size), jnp.sin(step_size)
        deviation = phase.position - gaussian.mean
        pull = gaussian.apply_precision(deviation)
        momentum = phase.momentum + step_size / 2 * (phase.gradient + pull)
        phase = dynamics.at(
            gaussian.mean + cos * deviation + sin * gaussian.velocity(momentum),
            cos * momentum - sin * pull,
        )
        pull = cos * pull + sin * momentum
        return phase._replace(momentum=phase.momentum + step_size / 2 * (phase.gradient + pull))
