"""NumPyro's own kernels as steps for the chain driver."""

import copy
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import PRNGKeyArray, PyTree
from numpyro.infer.mcmc import MCMCKernel

from jaxava._errors import InputError
from jaxava.samplers._diagnostics import Diagnostics
from jaxava.samplers._model import ModelTarget
from jaxava.samplers._trees import take


def adopt(
    kernel: MCMCKernel, target: ModelTarget, key: PRNGKeyArray, chains: int, warmup: int
) -> tuple[Callable, PyTree, Callable]:
    """The step, the chains' first states, and the map from a position to the sites' values.

    The step returns the state, and the position and diagnostics of a population of one. These
    kernels keep the model's arguments and the warm-up in closures, so each run compiles anew.
    """
    name = type(kernel).__name__
    if kernel.is_ensemble_kernel:
        raise InputError(f"NumPyro's {name} moves an ensemble; run it with numpyro.infer.MCMC")
    if getattr(kernel, "model", None) != target.model:
        raise InputError(f"NumPyro's {name} was built on another model; give it the target's")
    kernel, args, kwargs = copy.copy(kernel), target.args, target.kwargs
    states = jax.vmap(lambda key: kernel.init(key, warmup, None, args, kwargs))(
        jax.random.split(key, chains)
    )

    def step(key: PRNGKeyArray, state: Any, _: None) -> tuple[Any, tuple[PyTree, Diagnostics]]:
        state = kernel.sample(state, args, kwargs)
        inner = getattr(state, "hmc_state", state)
        diagnostics = Diagnostics.of(
            getattr(inner, "accept_prob", jnp.nan),
            non_finite=getattr(inner, "diverging", 0),
            gradients=getattr(inner, "num_steps", 0),
        )
        return state, take((getattr(state, kernel.sample_field), diagnostics), None)

    return step, states, kernel.postprocess_fn(args, kwargs)
