"""Each of a project's prospects, worked out on a result."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from jaxava._errors import InputError
from jaxava._rounding import line_steps
from jaxava.priors._internal import depths_at
from jaxava.prospects import Prospect
from jaxava.prospects._internal import traces_inside
from jaxava.results import Result
from jaxava.results._internal import has_result
from jaxava.workflow._inputs._matching import extent
from jaxava.workflow._messages import about, recorded_warnings, warn_of_input
from jaxava.workflow._project._schema._geology import PolygonFile
from jaxava.workflow._project._schema._lateral import ProspectSection
from jaxava.workflow._study._assembly import Study
from jaxava.workflow._study._geology._sites import PriorSites, trace_sites
from jaxava.workflow._study._hard_wells import placed_wells

_PASSED_ON = (
    "pay",
    "contact_time",
    "contact_depth",
    "contact_uncertainty",
    "porosity",
    "sw",
    "sw_cutoff",
)


class Answers(NamedTuple):
    """What `Prospect` gives, or None for what was refused. `notes` are refusals and warnings."""

    section: ProspectSection
    prospect: Prospect
    thickness: xr.Dataset | None
    volumes: xr.Dataset | None
    connections: xr.Dataset | None
    notes: list[str]


def project_prospects(study: Study) -> list[Prospect]:
    """They are checked as far as can be before the inversion."""
    sections, prospects = study.project.prospects, []
    sites = trace_sites(study.survey, study.positions) if sections else None
    for number, section in enumerate(sections, 1):
        with about(f"prospects[{number}]"):
            assert sites is not None
            prospects.append(_prospect(study, section, sites))
    return prospects


def answer(study: Study, result: Result, section: ProspectSection, prospect: Prospect) -> Answers:
    """A part that this result cannot answer is left out, with a warning."""
    refusals = []

    def part(work: Callable[..., xr.Dataset], *arguments: Any, **options: Any) -> xr.Dataset | None:
        try:
            return work(result, *arguments, **options)
        except InputError as refusal:
            refusals.append(str(refusal))
            return None

    wells = _wells(study, result) | {x.name: (x.inline, x.crossline) for x in section.wells}
    points = {
        x.name: tuple(x.options("inline", "crossline", "time").values()) for x in section.points
    }
    with recorded_warnings(show=False) as raised:
        thickness = part(prospect.thickness, exceeding=section.exceeding)
        volumes, connections = (
            part(prospect.volumes),
            part(prospect.connections, wells, points=points),
        )
    notes = list(dict.fromkeys([*refusals, *raised]))
    for note in notes:
        warn_of_input(f"{section.name}: {note}")
    return Answers(section, prospect, thickness, volumes, connections, notes)


def _wells(study: Study, result: Result) -> dict[str, Any]:
    """The tracks of those that pass through a trace with a result."""
    is_live = np.broadcast_to(has_result(result.summary.get("status", 0)), len(study.positions))
    live = study.survey.rows(study.positions[is_live])
    first, last = study.survey.times[[0, -1]]
    in_window = (study.model.times >= first) & (study.model.times <= last)
    tracks = {}
    for name, (_, track) in placed_wells(study).items():
        passed = track[in_window & np.isfinite(track).all(axis=1)].astype(int)
        if np.isin(study.survey.rows(passed), live).any():
            tracks[name] = track
    return tracks


def _prospect(study: Study, section: ProspectSection, sites: PriorSites) -> Prospect:
    facies, names = study.model.prior.facies, study.survey.window.names
    if unknown := set(section.net) - set(facies):
        raise InputError(f"net: {min(unknown)!r} is not among the facies {list(facies)}")
    steps = line_steps(study.positions)
    for place in *section.wells, *section.points:
        apart = np.abs(study.positions - [place.inline, place.crossline]) / steps
        if apart.max(axis=1).min() > 0.5:
            raise InputError(
                f"{place.name} lies at no chosen trace; they have {extent(study.positions)}"
            )
    keys = section.options(*_PASSED_ON)
    keys |= {k: sites.picks[:, names.index(x)] for k, x in section.options("top", "base").items()}
    if section.contact_depth is not None:
        first = study.survey.times[0] - study.model.prior.dt / 2 + sites.shifts
        keys["top_depth"] = _depths(study, sites, np.fmax(keys.get("top", first), first))
    polygon = (
        section.polygon.read() if isinstance(section.polygon, PolygonFile) else section.polygon
    )
    prospect = Prospect(net=section.net, polygon=polygon, **keys)
    if polygon is not None:
        traces_inside(prospect.polygon, sites.xy)
    return prospect


def _depths(study: Study, sites: PriorSites, times: np.ndarray) -> np.ndarray:
    """At one true time of each trace, by the wells' velocities."""
    stratigraphy, picks = study.model.stratigraphy, sites.picks[:, study.project.zone_horizons]
    assert stratigraphy is not None
    if (depths := depths_at(stratigraphy, times[:, None], picks)) is None:
        raise InputError("a contact_depth needs a well with times; or give a contact_time")
    return depths[:, 0]
