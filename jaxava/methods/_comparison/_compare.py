"""The comparison's one call."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import xarray as xr
from threadpoolctl import threadpool_limits

from jaxava._checks import check_count, check_positive
from jaxava._errors import InputError
from jaxava._progress import Progress, Reporter, progress_bar
from jaxava.methods._comparison._figures import check_reference, measure
from jaxava.methods._comparison._problems import GatherProblem, ModelProblem
from jaxava.methods._comparison._timing import run_for
from jaxava.methods._interval._samplers import Sampler
from jaxava.models import IntervalModel
from jaxava.results import Comparison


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
