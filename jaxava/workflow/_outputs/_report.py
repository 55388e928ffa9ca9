"""The report of a run on a window of the stacks."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from jaxava._padding import in_window
from jaxava.models import facies_responses
from jaxava.plots import plot_facies_responses
from jaxava.results import Result
from jaxava.results._internal import DEAD, STATUSES, in_true_time
from jaxava.workflow._inputs._project_wells import ProjectWell
from jaxava.workflow._messages import warn_of_input
from jaxava.workflow._outputs._views import Views, prior_against_logs
from jaxava.workflow._page import write_page
from jaxava.workflow._study._assembly import Study

_LEAST_COVERAGE = 0.5


class ScoredWell(NamedTuple):
    """A well, the result of its trace in true time, and that result's scores against its logs."""

    well: ProjectWell
    trace: Result
    scores: xr.Dataset


def score_wells(result: Result, wells: Sequence[ProjectWell]) -> list[ScoredWell]:
    """The wells with logs at an inverted trace."""
    summary, compared = result.summary, []
    positions = np.column_stack([summary["inline"], summary["crossline"]])
    inverted = np.asarray(summary.get("status", 0)) < DEAD
    for well in wells:
        if well.position is None:
            continue
        for index in np.flatnonzero((positions == well.position).all(axis=1) & inverted):
            trace = in_true_time(result.trace(int(index)))
            window, times = in_window(trace.summary), well.logs.two_way_times()[well.logs.usable]
            first, last = window["time"].to_numpy()[[0, -1]]
            inside = times[(times >= first) & (times <= last)]
            if inside.size and np.ptp(inside) >= 2 * (last - first) / window.sizes["time"]:
                compared.append(ScoredWell(well, trace, trace.score(well.logs)))
    return compared


def warn_of_misses(compared: Sequence[ScoredWell]) -> None:
    """A result that a well contradicts must say so before anything else."""
    for well, result, scores in compared:
        # An ensemble repeats its hard data, with no spread.
        if well.logs.name in json.loads(result.summary.attrs.get("hard_wells", "[]")):
            continue
        coverage = float(scores["coverage80"].sel(quantity=["vp", "vs", "rho"]).mean())
        if coverage < _LEAST_COVERAGE:
            warn_of_input(
                f"at well {well.logs.name} only {coverage:.0%} of the logs lie between P10 and "
                "P90, where 80% should, so do not take these probabilities at face value; check "
                "the prior against its logs, add zones or a background, and compare methods"
            )


def write_report(
    path: Path,
    title: str,
    study: Study,
    result: Result,
    compared: Sequence[ScoredWell],
    from_logs: dict[int, Result],
    own_part: Callable[[Study, Result], dict[str, Any]] | None,
    files: Sequence[Path],
    messages: Sequence[str],
) -> None:
    """Draw the figures and fill in the page.

    `own_part` gives a ``part_template`` and its context, in place of those for single traces.
    """
    model = study.model
    several = len(model.prior.facies) > 1
    write_page(
        path,
        "interval.html.jinja",
        title=title,
        warnings=messages,
        credit=study.project.credit,
        **{name: getattr(study, name) for name in ("project", "survey", "model", "wells")},
        ties=study.tie.fits,
        study=study,
        result=result,
        summary=result.summary,
        compared=compared,
        from_logs=from_logs,
        files=[file.relative_to(path.parent).as_posix() for file in files],
        prior_figure=prior_against_logs(study),
        responses=plot_facies_responses(facies_responses(model)) if several else None,
        **(own_part(study, result) if own_part else _trace_wise(study, result, compared)),
    )


def _trace_wise(study: Study, result: Result, compared: Sequence[ScoredWell]) -> dict[str, Any]:
    summary, views = result.summary, Views(study, result)
    status = summary["status"].to_numpy()
    live = np.flatnonzero(status < DEAD)
    shown = compared[0].trace if compared else result.trace(int(live[len(live) // 2]))
    sampled = "rhat_max" in summary
    return {
        "part_template": "traces.html.jinja",
        "counts": dict(zip(STATUSES, np.bincount(status, minlength=len(STATUSES)), strict=True)),
        "views": views,
        "shown": shown,
        "line": views.line_through(shown.summary),
        "misfit": np.nanquantile(summary["misfit"], [0.5, 0.9, 1]) if "misfit" in summary else None,
        "worst": result.trace(int(np.nanargmax(summary["rhat_max"]))) if sampled else None,
    }
