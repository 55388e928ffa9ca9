"""NumPyro's No-U-Turn transition as a kernel that can be tempered and combined."""

from dataclasses import KW_ONLY

import jax
import jax.numpy as jnp
from jaxtyping import Array, PRNGKeyArray
from numpyro.infer.hmc_util import IntegratorState, build_tree, velocity_verlet

from jaxava._checks import check_count
from jaxava._errors import InputError
from jaxava.samplers._diagnostics import Diagnostics
from jaxava.samplers._gradient_kernel import Footing, GradientKernel, tempered_density
from jaxava.samplers._metric import Gaussian
from jaxava.samplers._target import Chain, Clock, Target, is_finite
from jaxava.samplers._trees import flatten, select


class NUTS(GradientKernel):
    """NumPyro's tree building, with the metrics and the tuning of `HMC`.

    A divergent trajectory counts as non-finite. Vmapped chains wait for the deepest tree, while
    the diagnostics count each chain's own gradients.

    Args:
        model, acceptance: as for `HMC`.
        metric: as for `HMC`, but one that is supplied must be a `Gaussian`.
        max_depth: a trajectory takes fewer than 2 ** max_depth steps.
    """

    _: KW_ONLY
    max_depth: int = 10

    def __check_init__(self) -> None:
        check_count("max_depth", self.max_depth)
        if not isinstance(self.metric, str | Gaussian):
            raise InputError(
                f"NUTS cannot whiten with a {type(self.metric).__name__}; "
                "give it a Gaussian as metric, or use HMC"
            )

    def _transition(
        self,
        key: PRNGKeyArray,
        target: Target,
        chains: Chain,
        footing: Footing,
        own: tuple,
        clock: Clock,
    ) -> tuple[Chain, Array, tuple, Diagnostics]:
        metric, depth = footing.metric, self.max_depth
        assert isinstance(metric, Gaussian)

        def one(
            key: PRNGKeyArray, chain: Chain, gradient: Array, size: Array
        ) -> tuple[Chain, Array, Diagnostics]:
            momentum_key, tree_key = jax.random.split(key)
            vector, density = flatten(chain.position)[0], tempered_density(target, chain)

            def potential(white: Array) -> Array:
                value = density(vector + metric.colour(white))[0]
                return jnp.where(jnp.isfinite(value), -value, jnp.inf)

            start = IntegratorState(
                jnp.zeros_like(vector),
                jax.random.normal(momentum_key, vector.shape, vector.dtype),
                -chain.log_density,
                -metric.whiten_gradient(gradient),
            )
            leapfrog = velocity_verlet(potential, _kinetic_energy)[1]
            mass = jnp.ones_like(vector)
            # NumPyro's test for a U-turn would otherwise fall to TF32 on a GPU.
            with jax.default_matmul_precision("highest"):
                tree = build_tree(
                    leapfrog, _kinetic_energy, start, mass, size, tree_key, max_tree_depth=depth
                )
            moved = density(vector + metric.colour(tree.z_proposal))[1]
            end = moved, -metric.colour_gradient(tree.z_proposal_grad)
            return *select(is_finite(moved), end, (chain, gradient)), Diagnostics.of(
                tree.sum_accept_probs / tree.num_proposals,
                non_finite=tree.diverging,
                densities=1,
                gradients=tree.num_proposals,
            )

        chains, gradients, diagnostics = jax.vmap(one)(
            jax.random.split(key, len(chains.beta)), chains, footing.gradients, footing.step_sizes
        )
        return chains, gradients, own, diagnostics


def _kinetic_energy(mass: Array, momentum: Array) -> Array:
    return 0.5 * jnp.sum(momentum**2)
