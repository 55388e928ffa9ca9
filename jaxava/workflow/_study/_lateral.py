"""What the lateral methods take from a project: its lateral prior, its wells and its grid."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from jaxava._errors import InputError
from jaxava._progress import Reporter
from jaxava._rounding import line_steps
from jaxava.methods import Coupled, Lateral
from jaxava.methods._internal import Traces, jump_of, needs_estimate
from jaxava.priors._internal import TraceGrid
from jaxava.workflow._messages import about, warn_of_input
from jaxava.workflow._project._schema._base import FIRST_FORMAT
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._study._assembly import Study
from jaxava.workflow._study._gathers import gathers_at
from jaxava.workflow._study._geology._sites import trace_sites
from jaxava.workflow._study._hard_wells import hard_wells, honoured_wells

_Method = TypeVar("_Method", Lateral, Coupled)
# The lateral prior is measured over the chosen traces, and so many lines around them.
_AROUND = 16
_SAID_ELSEWHERE = {
    "lateral_prior": "state it in [lateral_prior], which both lateral methods take",
    "wells": "each of the [[wells]] is hard data, unless it has condition = false",
    "spacing": "the stacks' headers give it",
}


def check_table(table: Mapping[str, Any]) -> None:
    for key in table.keys() & _SAID_ELSEWHERE.keys():
        raise InputError(f"a project does not give {key} here; {_SAID_ELSEWHERE[key]}")


def check_format(project: Project, method: Lateral | Coupled) -> None:
    if project.format == FIRST_FORMAT:
        raise InputError(
            f"the method {method.name} couples traces along the stratigraphy, which format 1 does "
            "not fit; put format = 2 on the project's first line"
        )


def for_study(study: Study, method: _Method, report: Reporter) -> _Method:
    """The method with the project's wells, and with all of its lateral prior."""
    wells, prior = honoured_wells(study), study.project.lateral_prior.prior()
    for name, (_, track) in hard_wells(study).items():
        if name not in wells and np.isfinite(track).any():
            warn_of_input(f"well {name} lies between the chosen traces, so it is not hard data")
    method = replace(method, wells=list(wells.values()), lateral_prior=prior)
    if not needs_estimate(prior):
        return method
    traces = traces_of(study, method, positions_around(study, study.positions))
    with about("lateral_prior"):
        found = method._measured(study.model, traces, report, traces.grid.rows(study.positions))
    return replace(method, lateral_prior=found[0])


def positions_around(study: Study, positions: np.ndarray) -> np.ndarray:
    """Those of the whole survey, within a few lines of the box that holds these."""
    everywhere = study.survey.positions
    reach = _AROUND * line_steps(everywhere)
    is_near = (everywhere >= positions.min(axis=0) - reach) & (
        everywhere <= positions.max(0) + reach
    )
    return np.asarray(everywhere[is_near.all(axis=1)], int)


def traces_of(
    study: Study, method: Lateral | Coupled, positions: np.ndarray, live: np.ndarray | None = None
) -> Traces:
    """The holes are all but the `live` positions; by default, those that lack a pick."""
    sites = trace_sites(study.survey, positions)
    is_live = np.isfinite(sites.picks).all(axis=1)
    if live is not None:
        is_live &= np.isin(study.survey.rows(positions), study.survey.rows(live))
    jump = jump_of(method._stated_prior(), study.model)
    return Traces(
        TraceGrid(
            positions, sites.xy, sites.picks, np.nan_to_num(sites.shifts), is_live, jump=jump
        ),
        lambda rows: study.survey.gathers(positions[rows]),
        lambda rows: gathers_at(study, study.model, positions[rows]),
    )
