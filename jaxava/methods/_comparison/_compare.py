"""The comparison's one call, on either kind of posterior."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import equinox as eqx
import jax
import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from jaxava._batching import in_batches
from jaxava._checks import check_count, check_positive
from jaxava._errors import InputError
from jaxava._progress import Progress, Reporter, progress_bar
from jaxava.methods._comparison._figures import FACIES, check_reference, measure, run_for
from jaxava.methods._engine._chains import Chains
from jaxava.methods._engine._kernel_chains import chains_of
from jaxava.methods._interval._mcmc import NOT_QUANTITIES
from jaxava.methods._interval._samplers import Sampler, recipe_of, start_chains
from jaxava.models import IntervalModel
from jaxava.models._internal import IntervalPosterior, Position
from jaxava.results import Comparison
from jaxava.samplers import Kernel, ModelTarget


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


def compare_samplers(
    model: IntervalModel | Callable[..., Any],
    *data: Any,
    samplers: Sequence[Sampler] | Mapping[str, Sampler],
    cpu_seconds: float = 10.0,
    chains: int | None = None,
    warmup: int | None = None,
    reference: Mapping[Any, Any] | None = None,
    rhat: float = 1.05,
    ess: float = 100,
    seed: int = 0,
    progress: bool | Reporter = True,
) -> Comparison:
    """Run each sampler on one posterior for the same CPU time, and tabulate how well it mixed.

    The samplers run one after another on one thread, so keep other work out of the process. Of an
    `IntervalModel`, every property and every facies with a probability between 1% and 99% is
    watched. Of any other model, every latent and deterministic site is.

    Args:
        model: an `IntervalModel`, or any NumPyro model.
        *data: the gather, or the model's positional arguments.
        samplers: whatever the `sampler` option of `MCMC` takes, in a list or by label. The default
            sampler and the two recipes of Aleardi need an `IntervalModel`.
        cpu_seconds: of sampling, for each. Compilation and warm-up are timed apart.
        chains, warmup: for every sampler; by default each one's own.
        reference: the known posterior, as ``<quantity>_mean`` with ``<quantity>_std``, and
            ``facies_probability``; any of them. The `summary` of a long run will do.
        rhat, ess: a sampler has converged, and is ranked, if its worst figures reach these.
        seed: for every sampler. The lengths of the runs depend on the machine.
        progress: whether to show progress, or a function that is given each `Progress`.
    """
    for name, number in ("cpu_seconds", cpu_seconds), ("ess", ess), ("rhat", rhat):
        check_positive(name, number)
    if rhat <= 1:
        raise InputError(f"rhat must lie above 1, such as 1.05; got {rhat}")
    for name, count, least in ("chains", chains, 2), ("warmup", warmup, 8), ("seed", seed, 0):
        if count is not None:
            check_count(name, count, least)
    problem = (GatherProblem if isinstance(model, IntervalModel) else ModelProblem)(model, data)
    known = {} if reference is None else check_reference(reference, problem.shapes())
    # A mistake in the last sampler should not wait for the others to run.
    entries = {label: problem.chains(one, chains) for label, one in _labelled(samplers).items()}

    rows = []
    # As in `invert`: spinning threads of BLAS would be charged to the samplers that call it.
    with threadpool_limits(1, "blas"), progress_bar(progress) as report:
        for done, (label, running) in enumerate(entries.items()):
            report(Progress(done, len(entries), f"running {label}"))
            lengths = warmup or running.warmup, cpu_seconds, problem.values
            run = run_for(running, jax.random.key(seed), *lengths)
            rows.append(measure(run, problem.watch(run.draws), known))
        report(Progress(1, 1, f"compared {len(entries)} samplers"))
    figures = xr.concat(rows, "sampler").assign_coords(sampler=list(entries))
    figures["converged"] = (figures["rhat_max"] <= rhat) & (figures["ess_min"] >= ess)
    return Comparison(figures.assign_attrs(rhat=rhat))


def _labelled(samplers: Sequence[Sampler] | Mapping[str, Sampler]) -> dict[str, Sampler]:
    if not isinstance(samplers, list | tuple | Mapping) or not samplers:
        raise InputError(f'samplers is {samplers!r}; give a list, such as ["hmc", "pcn"]')
    if isinstance(samplers, Mapping):
        return {str(label): sampler for label, sampler in samplers.items()}
    labels = [
        one or "default" if isinstance(one, str | None) else type(one).__name__ for one in samplers
    ]
    if len(set(labels)) < len(labels):
        raise InputError(f"the samplers' names {labels} repeat; label them in a dictionary")
    return dict(zip(labels, samplers, strict=True))


def _describe(posterior: IntervalPosterior, draw: Position) -> dict[str, Any]:
    described = posterior.describe(draw)
    watched = {name: x for name, x in described.items() if name not in NOT_QUANTITIES}
    if (count := len(posterior.prior.facies)) > 1:
        watched[FACIES] = jax.nn.one_hot(described["facies"], count, dtype=bool)
    return watched


def _shapes(quantities: dict[str, Any]) -> dict[str, tuple[int, ...]]:
    return {name: value.shape for name, value in quantities.items()}
