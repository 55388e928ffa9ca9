"""The two kinds of posterior that samplers are compared on."""

from typing import Any

import equinox as eqx
import jax
import numpy as np

from jaxava._batching import in_batches
from jaxava._errors import InputError
from jaxava.methods._engine._chains import Chains
from jaxava.methods._engine._kernel_chains import chains_of
from jaxava.methods._interval._mcmc import NOT_QUANTITIES
from jaxava.methods._interval._samplers import Sampler, recipe_of, start_chains
from jaxava.models._internal import IntervalPosterior, Position
from jaxava.samplers import Kernel, ModelTarget

FACIES = "facies_probability"


class GatherProblem:
    """An interval model and its gather. One draw of a chain holds so many `values`."""

    def __init__(self, model: Any, data: tuple) -> None:
        if len(data) != 1:
            raise InputError("an IntervalModel is compared on one gather; give it after the model")
        self._model, self._gather = model, model._checked(data[0])
        posterior = model._given(self._gather)
        self._describe, self._blank = eqx.Partial(_describe, posterior), posterior.blank_position()
        self.values = sum(leaf.size for leaf in jax.tree.leaves(self._blank))

    def chains(self, sampler: Sampler, count: int | None) -> Chains:
        return start_chains(sampler, self._model, self._gather, count, 1)

    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Of one draw of each quantity that `watch` returns."""
        return _shapes(eqx.filter_eval_shape(self._describe, self._blank))

    def watch(self, draws: Any) -> dict[str, np.ndarray]:
        """The quantities by chain and draw; under `FACIES`, the indicator of each facies."""
        return in_batches(self._describe, draws, axes=2)


class ModelProblem:
    """Any NumPyro model and its arguments."""

    def __init__(self, model: Any, data: tuple) -> None:
        self._target = ModelTarget(model, *data)

    @property
    def values(self) -> int:
        return sum(int(np.prod(shape)) for shape in self.shapes().values())

    def chains(self, sampler: Sampler, count: int | None) -> Chains:
        recipe, target = recipe_of(sampler), self._target
        if recipe is None:
            raise InputError("the default sampler needs an IntervalModel; choose another, as 'hmc'")
        kernel, form = recipe.kernel, getattr(recipe.kernel, "model", None)
        if form != target.model and not (form is None and isinstance(kernel, Kernel)):
            raise InputError(f"{type(kernel).__name__} was not built on the model that is compared")
        return chains_of(recipe, target, count, threads=1)

    def shapes(self) -> dict[str, tuple[int, ...]]:
        def one(target: ModelTarget) -> Any:
            positions = target.draw_positions(jax.random.key(0), 1)
            return target.quantities({name: value[0] for name, value in positions.items()})

        return _shapes(eqx.filter_eval_shape(one, self._target))

    def watch(self, draws: Any) -> dict[str, np.ndarray]:
        return dict(draws)


def _describe(posterior: IntervalPosterior, draw: Position) -> dict[str, Any]:
    described = posterior.describe(draw)
    watched = {name: x for name, x in described.items() if name not in NOT_QUANTITIES}
    if (count := posterior.prior.facies_count) > 1:
        watched[FACIES] = jax.nn.one_hot(described["facies"], count, dtype=bool)
    return watched


def _shapes(quantities: dict[str, Any]) -> dict[str, tuple[int, ...]]:
    return {name: value.shape for name, value in quantities.items()}
