"""A network's answers for many traces, as a labelled result."""

import json
import math
from collections.abc import Callable
from concurrent.futures import as_completed
from functools import partial
from typing import Any

import jax
import numpy as np
import xarray as xr

from jaxava._progress import Progress, Reporter
from jaxava._rounding import ceil_div
from jaxava.methods._engine._threads import TracePool, trace_shares
from jaxava.methods._interval._amortised._answers import FIGURES, Answers, answer_traces, call_shape
from jaxava.methods._interval._amortised._checks import quantity_names
from jaxava.methods._interval._amortised._context import (
    Context,
    context_of,
    describe_traces,
    with_blends,
)
from jaxava.methods._interval._amortised._network import Network
from jaxava.methods._interval._amortised._novelty import REASONS
from jaxava.methods._interval._amortised._steering import Steering
from jaxava.methods._interval._amortised._totals import totals_of
from jaxava.methods._interval._analytic._tables import label_realisations, label_statistics
from jaxava.methods._interval._horizons import horizon_variables
from jaxava.methods._interval._method import Gathers
from jaxava.models import IntervalModel
from jaxava.results import Result
from jaxava.results._internal import FACIES_INDEX, UNITS, summarize_fit

Steer = Callable[[Gathers], Steering]
_CALLS_OF_A_PART = 4
_FLAGS = {"flag_masks": [1 << n for n in range(len(REASONS))], "flag_meanings": " ".join(REASONS)}


def apply_network(
    network: Network,
    model: IntervalModel,
    gathers: Gathers,
    draws: int,
    report: Reporter,
    steer: Steer | None = None,
) -> Result:
    """The traces are shared among the cores, or among the devices.

    Unless `steer` gives their `Steering`, each trace is drawn by itself.
    """
    count, size = len(gathers.data), _CALLS_OF_A_PART * math.prod(call_shape(len(model.times)))
    tables: dict[str, np.ndarray] = {}
    with TracePool(trace_shares(ceil_div(count, size), None)) as pool:
        work = partial(_arrays, network, model, draws, steer)
        starts = {
            pool.submit(partial(work, gathers.take(slice(start, start + size)))): start
            for start in range(0, count, size)
        }
        done = 0
        for future in as_completed(list(starts)):
            start = starts.pop(future)
            for name, values in future.result().items():
                if name not in tables:
                    tables[name] = np.empty((count, *values.shape[1:]), values.dtype)
                tables[name][start : start + size] = values
            done = min(done + size, count)
            report(Progress(done, count, f"{done} of {count} traces"))
    summary = _summary(network, model, gathers, tables)
    if not draws:
        return Result(summary, {})
    return _with_draws(summary, model, network._names, tables["sequences"], tables["curves"])


def answers_of(
    network: Network, model: IntervalModel, gathers: Gathers, draws: int, steer: Steer | None
) -> tuple[Answers, Context]:
    """With the context of the traces' sites."""
    context, learnt = context_of(model, gathers), jax.device_put(network._learnt)
    told = context if gathers.blends is None else with_blends(np, context, gathers.blends)
    seeds = np.column_stack([np.full(len(gathers.data), gathers.seed), gathers.positions])
    steering = steer(gathers) if steer and draws else seeds.astype(np.uint32)
    return answer_traces(learnt, model._operator, gathers.data, told, draws, steering), context


def _arrays(
    network: Network, model: IntervalModel, draws: int, steer: Steer | None, gathers: Gathers
) -> dict[str, Any]:
    answers, context = answers_of(network, model, gathers, draws, steer)
    described, stacks = describe_traces(context, gathers.data), model.gather_shape[0]
    return {name: x for name, x in answers._asdict().items() if x is not None} | {
        "reasons": network._ranges.reasons(answers.figures, described, stacks),
        "prior_passed": context.passed,
    }


def _summary(
    network: Network, model: IntervalModel, gathers: Gathers, tables: dict[str, np.ndarray]
) -> xr.Dataset:
    dims, checks, count = ("trace", "time"), network.checks, len(gathers.data)
    variables: dict[str, Any] = {
        "facies_probability": ((*dims, "facies"), tables["facies"]),
        "most_probable_facies": (dims, tables["facies"].argmax(axis=-1).astype(np.int8)),
    }
    for index, name in enumerate(quantity_names(network._names)):
        variables |= label_statistics(name, dims, tables["statistics"][:, :, index].swapaxes(0, 1))
    misfit = tables["figures"][:, FIGURES.index("misfit")] / np.float32(network._ranges.misfit)
    is_trusted = bool(checks["has_levelled_off"] & checks["is_calibrated"])
    variables |= {
        "converged": ("trace", np.full(count, is_trusted)),
        "misfit": ("trace", misfit),
        "unlike_simulations": ("trace", tables["reasons"], _FLAGS),
    }
    if model.unknown_rock:
        variables["unknown_probability"] = dims, tables["strange"]
    coordinates = {
        "time": ("time", model.times, {"units": "s"}),
        "facies": list(model.prior.facies),
    }
    told = {name: network._description[name] for name in ("settings", "checks", "feasibility")}
    summary = xr.Dataset(variables, coordinates, {"kind": "posterior", "network": json.dumps(told)})
    sites = model._site[[0] * count] if gathers.sites is None else gathers.sites
    summary.update(horizon_variables(model, sites, tables["prior_passed"].mT, tables["passed"].mT))
    seismic = model.seismic
    summary.update(summarize_fit(gathers.data, tables["predicted"], seismic.angles, seismic.times))
    return summary


def _with_draws(
    summary: xr.Dataset,
    model: IntervalModel,
    names: tuple[str, ...],
    facies: np.ndarray,
    curves: np.ndarray,
) -> Result:
    """They are one chain, and give the totals."""
    draws = {name: curves[:, None, ..., index] for index, name in enumerate(names)}
    group = label_realisations(draws | {FACIES_INDEX: facies[:, None]}, model.times)
    for name, values in totals_of(model, names, facies, curves).items():
        dims = ("trace", "facies")[: values.ndim - 1]
        figures = [values.mean(1), values.std(1), *np.quantile(values, [0.1, 0.5, 0.9], axis=1)]
        summary.update(label_statistics(name, dims, np.array(figures, values.dtype)))
        units = {"units": UNITS.get(name, "")}
        group[name] = ("trace", "chain", "draw", *dims[1:]), values[:, None], units
    return Result(summary, {"posterior": group.assign_coords(facies=summary["facies"])})


def network_record(summary: xr.Dataset) -> tuple[dict[str, Any], xr.Dataset, xr.Dataset]:
    """The `settings`, `checks` and `feasibility` of the network that made a result."""
    told = json.loads(summary.attrs["network"])
    return told["settings"], *(xr.Dataset.from_dict(told[x]) for x in ("checks", "feasibility"))  # type: ignore[return-value]
