"""Set a kernel to work on one gather of an interval model."""

import dataclasses

import equinox as eqx
import jax
import numpy as np
import numpyro
from jax import Array

from jaxava._errors import InputError
from jaxava.methods._engine._kernel_chains import KernelChains, chains_of
from jaxava.methods._engine._recipe import Recipe
from jaxava.methods._interval._kernels._facies import with_facies_moves
from jaxava.methods._interval._kernels._target import IntervalTarget, read_position
from jaxava.models import IntervalModel
from jaxava.models._internal import IntervalPosterior, Position
from jaxava.samplers import Kernel, ModelTarget


def interval_chains(
    recipe: Recipe, model: IntervalModel, gather: np.ndarray, count: int | None, threads: int | None
) -> KernelChains:
    """Chains whose draws are positions."""
    kernel, target = recipe.kernel, IntervalTarget(model._given(gather))
    name, several = type(kernel).__name__, model._trace_prior.facies_count > 1
    form = getattr(kernel, "model", None)
    if form not in (model, model.summed_out) and not (form is None and isinstance(kernel, Kernel)):
        raise InputError(
            f"{name} was not built on the model that is inverted; build it as {name}(model), or "
            f"as {name}(model.summed_out)"
        )
    read = eqx.Partial(read_position, target)
    if isinstance(kernel, Kernel):
        kernel = eqx.tree_at(lambda k: k.model, kernel, None, is_leaf=lambda x: x is None)
        recipe = dataclasses.replace(
            recipe, kernel=with_facies_moves(kernel) if several else kernel
        )
        return chains_of(recipe, target, count, read=read, threads=threads)

    if form is model and several and isinstance(kernel, numpyro.infer.HMC):
        raise InputError(
            f"NumPyro's {name} cannot move the facies; give {name}(model.summed_out) or "
            f"DiscreteHMCGibbs({name}(model))"
        )
    # Correlated noise is factorised about the gaps once if the gather is compiled in, and at every
    # step if it is an argument.
    data = gather if model._gather_noise.factors is None else gather.tolist()
    if form is not model:
        read = eqx.Partial(_read_summed_out, ModelTarget(form), target.posterior)
    return chains_of(recipe, ModelTarget(form, data), count, read=read, threads=threads)  # type: ignore[arg-type]


def _read_summed_out(
    target: ModelTarget, posterior: IntervalPosterior, key: Array, position: dict[str, Array]
) -> Position:
    # The gather is a site too, and would otherwise have to be drawn.
    with numpyro.handlers.seed(rng_seed=key):
        properties = target.quantities(position)["properties"]
    facies = posterior.prior.given_properties(properties)[0].sample(key)
    found = Position(facies, posterior.prior.to_latent(facies, properties)[0])
    return posterior.with_noise_levels(jax.random.fold_in(key, 1), found)
