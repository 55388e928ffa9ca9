"""From the `sampler` option to running chains."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import equinox as eqx
import jax
import numpy as np
import numpyro
from jax import Array
from numpyro.infer.mcmc import MCMCKernel

from jaxava import samplers
from jaxava._errors import InputError
from jaxava.methods._engine._chains import Chains
from jaxava.methods._engine._kernel_chains import KernelChains, Recipe, chains_of
from jaxava.methods._interval._collapsed._sampler import CollapsedChains
from jaxava.methods._interval._kernels import IntervalTarget, read_position, with_facies_moves
from jaxava.methods._interval._recipes._aleardi_2018 import aleardi_2018
from jaxava.methods._interval._recipes._aleardi_salusti import aleardi_salusti
from jaxava.methods._interval._recipes._pan import pan_dram
from jaxava.methods._interval._recipes._sites import SiteKernel
from jaxava.models import IntervalModel
from jaxava.models._internal import IntervalPosterior, Position
from jaxava.samplers import Kernel, ModelTarget
from jaxava.samplers._internal import GradientKernel

Sampler: TypeAlias = str | Recipe | MCMCKernel | None

_NAMED: dict[str, Callable[[], Recipe | MCMCKernel]] = {
    "aleardi-salusti": aleardi_salusti,
    "aleardi-2018": aleardi_2018,
    "pan-dram": pan_dram,
    "hmc": partial(samplers.HMC, metric="dense"),
    "nuts": partial(samplers.NUTS, metric="dense"),
    "mala": partial(samplers.MALA, metric="dense"),
    "tempered-hmc": samplers.EvenOddTempering,
    "pcn": samplers.PCN,
    "random-walk": samplers.RandomWalk,
    "delayed-rejection": samplers.DelayedRejection,
    "adaptive-metropolis": samplers.AdaptiveMetropolis,
    "dram": samplers.DRAM,
    "demc": samplers.DEMC,
    "demcz": samplers.DEMCZ,
}


def recipe_of(sampler: Sampler) -> Recipe | None:
    """The recipe that the option stands for; None for the default sampler."""
    if isinstance(sampler, str):
        if sampler != "default" and sampler not in _NAMED:
            raise InputError(
                f"unknown sampler {sampler!r}; choose from default, {', '.join(_NAMED)}"
            )
        sampler = None if sampler == "default" else _NAMED[sampler]()
    if sampler is None or isinstance(sampler, Recipe):
        return sampler
    if not isinstance(sampler, MCMCKernel):
        hint = "; call it to make one" if callable(sampler) else ""
        raise InputError(f"sampler is {sampler!r}; give a name, a kernel or a recipe{hint}")
    if isinstance(sampler, samplers.Kernel) and not _holds(sampler, GradientKernel):
        return Recipe(sampler, warmup=5000, max_iterations=400_000, thin=20)
    return Recipe(sampler)


def start_chains(
    sampler: Sampler,
    model: IntervalModel,
    gather: np.ndarray,
    count: int | None,
    threads: int | None,
) -> Chains:
    """The sampler's chains on one gather, not yet warmed up; by default its own number of them."""
    recipe = recipe_of(sampler)
    if recipe is None:
        return CollapsedChains(model._given(gather), count, threads)
    return interval_chains(recipe, model, gather, count, threads)


def moves_unknowns(sampler: Sampler) -> bool:
    """Whether it moves anything but the facies and the properties, as Aleardi's recipes do not."""
    recipe = recipe_of(sampler)
    return recipe is None or not _holds(recipe.kernel, SiteKernel)


def _holds(kernel: Any, kind: type) -> bool:
    def is_one(part: Any) -> bool:
        return isinstance(part, kind)

    return any(map(is_one, jax.tree.leaves(kernel, is_leaf=is_one)))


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
    read = eqx.Partial(_read_sites, target)
    if form is not model:
        read = eqx.Partial(_read_summed_out, ModelTarget(form), target.posterior)
    return chains_of(recipe, ModelTarget(form, data), count, read=read, threads=threads)  # type: ignore[arg-type]


def _read_sites(target: IntervalTarget, key: Array, position: dict[str, Array]) -> Position:
    return read_position(target, key, position | _unknowns(target.posterior, position))


def _unknowns(posterior: IntervalPosterior, sites: dict[str, Array]) -> dict[str, Array]:
    return {name: sites[one.site] for name, one in posterior.unknowns.items()}


def _read_summed_out(
    target: ModelTarget, posterior: IntervalPosterior, key: Array, position: dict[str, Array]
) -> Position:
    # The gather is a site too, and would otherwise have to be drawn.
    with numpyro.handlers.seed(rng_seed=key):
        properties = target.quantities(position)["properties"]
    facies = posterior.prior.given_properties(properties)[0].sample(key)
    latent = posterior.prior.to_latent(facies, properties)[0]
    found = Position(facies, latent, _unknowns(posterior, position))
    return posterior.with_noise_levels(jax.random.fold_in(key, 1), found)
