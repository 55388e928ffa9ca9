"""The two kinds of posterior that samplers are compared on."""

from typing import Any

import equinox as eqx
import jax
import numpy as np

from jaxava._errors import InputError
from jaxava.methods._chains import Chains, Draws, describe_draw
from jaxava.methods._kernels._chains import KernelChains
from jaxava.methods._kernels._interval import read_quantities
from jaxava.methods._samplers import Sampler, recipe_of, start_chains
from jaxava.samplers import Kernel, ModelTarget
from jaxava.samplers._sample import for_each_draw

FACIES = "facies_probability"


class GatherProblem:
    """An interval model and its gather."""

    def __init__(self, model: Any, data: tuple) -> None:
        if len(data) != 1:
            raise InputError("an IntervalModel is compared on one gather; give it after the model")
        self._model, self._gather = model, model._checked(data[0])
        self._describe = eqx.Partial(_describe, model._given(self._gather))

    def chains(self, sampler: Sampler, count: int | None) -> Chains:
        return start_chains(sampler, self._model, self._gather, count, 1)

    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Of one draw of each quantity that `watch` returns."""
        prior = self._model._trace_prior
        draw = np.zeros(prior.shape[1], int), np.zeros(prior.shape)
        return _shapes(eqx.filter_eval_shape(self._describe, draw))

    def watch(self, draws: Any) -> dict[str, np.ndarray]:
        """The quantities by chain and draw; under `FACIES`, the indicator of each facies."""
        return for_each_draw(self._describe, draws)


class ModelProblem:
    """Any NumPyro model and its arguments."""

    def __init__(self, model: Any, data: tuple) -> None:
        self._target = ModelTarget(model, *data)

    def chains(self, sampler: Sampler, count: int | None) -> Chains:
        recipe, target = recipe_of(sampler), self._target
        if recipe is None:
            raise InputError("the default sampler needs an IntervalModel; choose another, as 'hmc'")
        kernel, form = recipe.kernel, getattr(recipe.kernel, "model", None)
        if form != target.model and not (form is None and isinstance(kernel, Kernel)):
            raise InputError(f"{type(kernel).__name__} was not built on the model that is compared")
        read = eqx.Partial(read_quantities, target)
        return KernelChains(recipe, target, read, count or recipe.chains, 1)

    def shapes(self) -> dict[str, tuple[int, ...]]:
        def one(target: ModelTarget) -> Any:
            positions = target.draw_positions(jax.random.key(0), 1)
            return target.quantities({name: value[0] for name, value in positions.items()})

        return _shapes(eqx.filter_eval_shape(one, self._target))

    def watch(self, draws: Any) -> dict[str, np.ndarray]:
        return dict(draws)


def _describe(posterior: Any, draw: tuple) -> dict[str, Any]:
    described = describe_draw(posterior, *draw)
    watched = {name: x for name, x in described.items() if name not in Draws.NOT_QUANTITIES}
    if (count := posterior.prior.facies_count) > 1:
        watched[FACIES] = jax.nn.one_hot(described["facies"], count, dtype=bool)
    return watched


def _shapes(quantities: dict[str, Any]) -> dict[str, tuple[int, ...]]:
    return {name: value.shape for name, value in quantities.items()}
