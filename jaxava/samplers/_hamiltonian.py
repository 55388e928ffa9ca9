"""One Hamiltonian transition of one chain."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, PRNGKeyArray

from jaxava._errors import InputError
from jaxava.samplers._diagnostics import Diagnostics, acceptance_probability
from jaxava.samplers._integrators import Dynamics, Integrator, Leapfrog, Phase
from jaxava.samplers._metric import Metric
from jaxava.samplers._trees import select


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
