"""From the `sampler` option to running chains."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import jax
import numpy as np
from numpyro.infer.mcmc import MCMCKernel

from jaxava import samplers
from jaxava._errors import InputError
from jaxava.methods._engine._chains import Chains
from jaxava.methods._engine._recipe import Recipe
from jaxava.methods._interval._collapsed._sampler import CollapsedChains
from jaxava.methods._interval._kernels._interval import interval_chains
from jaxava.methods._interval._recipes._aleardi_2018 import aleardi_2018
from jaxava.methods._interval._recipes._aleardi_salusti import aleardi_salusti
from jaxava.methods._interval._recipes._pan import pan_dram
from jaxava.models import IntervalModel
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
    if isinstance(sampler, samplers.Kernel) and not _follows_gradients(sampler):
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


def _follows_gradients(kernel: samplers.Kernel) -> bool:
    def follows(part: Any) -> bool:
        return isinstance(part, GradientKernel)

    return any(map(follows, jax.tree.leaves(kernel, is_leaf=follows)))
