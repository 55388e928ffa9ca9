"""Set a kernel to work on one gather of an interval model."""

import dataclasses
from typing import Any

import equinox as eqx
import numpy as np
import numpyro
from jax import Array

from jaxava._errors import InputError
from jaxava.methods._kernels._chains import KernelChains
from jaxava.methods._kernels._facies import with_facies_moves
from jaxava.methods._kernels._recipe import Recipe
from jaxava.methods._kernels._target import IntervalTarget
from jaxava.models import IntervalModel
from jaxava.models._trace_prior import TracePrior
from jaxava.samplers import Kernel, ModelTarget, Target


def interval_chains(
    recipe: Recipe, model: IntervalModel, gather: np.ndarray, count: int, threads: int | None
) -> KernelChains:
    """Chains whose draws are the facies and the latent field."""
    kernel, target = recipe.kernel, IntervalTarget(model._given(gather))
    name, several = type(kernel).__name__, model._trace_prior.facies_count > 1
    form = getattr(kernel, "model", None)
    if form not in (model, model.summed_out) and not (form is None and isinstance(kernel, Kernel)):
        raise InputError(
            f"{name} was not built on the model that is inverted; build it as {name}(model), or "
            f"as {name}(model.summed_out)"
        )
    read = eqx.Partial(read_quantities, target)
    if isinstance(kernel, Kernel):
        kernel = eqx.tree_at(lambda k: k.model, kernel, None, is_leaf=lambda x: x is None)
        recipe = dataclasses.replace(
            recipe, kernel=with_facies_moves(kernel) if several else kernel
        )
        return KernelChains(recipe, target, read, count, threads)

    if form is model and several and isinstance(kernel, numpyro.infer.HMC):
        raise InputError(
            f"NumPyro's {name} cannot move the facies; give {name}(model.summed_out) or "
            f"DiscreteHMCGibbs({name}(model))"
        )
    # Correlated noise is factorised about the gaps once if the gather is compiled in, and at every
    # step if it is an argument.
    data = gather if model._gather_noise.factors is None else gather.tolist()
    if form is not model:
        read = eqx.Partial(_read_summed_out, ModelTarget(form), model._trace_prior)
    return KernelChains(recipe, ModelTarget(form, data), read, count, threads)  # type: ignore[arg-type]


def read_quantities(target: Target, key: Array, position: Any) -> Any:
    return target.quantities(position)


def _read_summed_out(
    target: ModelTarget, prior: TracePrior, key: Array, position: dict[str, Array]
) -> tuple[Array, Array]:
    # The gather is a site too, and would otherwise have to be drawn.
    with numpyro.handlers.seed(rng_seed=key):
        properties = target.quantities(position)["properties"]
    facies = prior.given_properties(properties)[0].sample(key)
    return facies, prior.to_latent(facies, properties)[0]
