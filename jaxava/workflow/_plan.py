"""From a project and a method to the work of a run, and its sizes."""

from typing import Any

import jax
import psutil

from jaxava._errors import InputError
from jaxava.methods._invert import METHODS, make_method
from jaxava.methods._mcmc import DRAWS_OF_MANY_GATHERS
from jaxava.workflow._blocks import Sizes
from jaxava.workflow._pieces import Job
from jaxava.workflow._project import about
from jaxava.workflow._schema._project import Project
from jaxava.workflow._study import Study
from jaxava.workflow._workers import ANALYTIC

# The one method that takes all the traces at once.
WHOLE_CUBE = "geostatistical"

_BLOCK_BYTES = 2**26
_LARGEST_BLOCK = {"mcmc": 256, "least-squares": 512}
_LARGEST_ANALYTIC_BLOCK = 2048
# Beyond this many traces, MCMC's draws would dwarf its summaries, and are kept only on request.
_MOST_TRACES_WITH_DRAWS = 500


def method_options(project: Project, method: str) -> dict[str, Any]:
    """The chosen method's options, after checking those of every method."""
    tables = project.inversion.model_extra or {}
    for name, options in tables.items():
        if name not in (*METHODS, WHOLE_CUBE) or not isinstance(options, dict):
            raise InputError(
                f"inversion.{name} is not a known key; [inversion] takes method and seed, and a "
                f"method's options go in a table of their own, such as [inversion.{method}]"
            )
        if name == WHOLE_CUBE:
            from jaxava.workflow._geostatistical import check_options

            check_options(options)
            continue
        for key, value in options.items():
            with about(f"inversion.{name}.{key}"):
                try:
                    make_method(name, {key: value})
                except TypeError:
                    raise InputError(f"{value!r} is not the right kind of value") from None
    if method != WHOLE_CUBE:
        with about("inversion.method"):
            make_method(method, {})
        with about(f"inversion.{method}"):
            make_method(method, tables.get(method, {}))
    return dict(tables.get(method, {}))


def job_for(study: Study, method: str, options: dict[str, Any]) -> Job:
    if method != "mcmc" or "draws" in options:
        return Job(study, method, options, keeps_draws=True)
    few = len(study.positions) <= _MOST_TRACES_WITH_DRAWS
    return Job(study, method, options | {"draws": DRAWS_OF_MANY_GATHERS}, keeps_draws=few)


def sizes_for(job: Job) -> Sizes:
    """Blocks whose results take 64 MB, or less on a small machine, whatever the cores."""
    model = job.study.model
    quantities = 6 if job.study.project.rock is None else 9
    sampled = job.method == "mcmc"
    draws = (
        job.keeps_draws
        * job.options.get("draws", 0)
        * (job.options.get("chains", 8) if sampled else 1)
    )
    curves = (quantities + len(model.prior.facies)) * (7 if sampled else 5) + draws * (
        quantities - 2
    )
    numbers = curves * len(model.times) + 3 * model.gather_shape[0] * model.gather_shape[1]
    budget = min(_BLOCK_BYTES, psutil.virtual_memory().total // 64)
    fitting = budget // (numbers * (8 if jax.config.read("jax_enable_x64") else 4))
    largest = _LARGEST_BLOCK.get(job.method, _LARGEST_ANALYTIC_BLOCK)
    block = max(1, min(fitting, largest, len(job.study.positions)))
    return Sizes(block, block if job.method in ANALYTIC else 1)
