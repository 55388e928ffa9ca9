"""One well left out: the study without it, and the inversions at its place."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxava._errors import InputError, InputWarning
from jaxava.methods import invert
from jaxava.methods._internal import Method
from jaxava.models import IntervalModel
from jaxava.models._internal import NoisyData, log_gather
from jaxava.priors import Well
from jaxava.results import Result
from jaxava.workflow._inputs._project_wells import ProjectWell, load_wells
from jaxava.workflow._study._assembly import Study, assemble
from jaxava.workflow._study._gathers import beside, read_margin
from jaxava.workflow._study._geology._sites import well_site
from jaxava.workflow._study._tie._tie import tie_study
from jaxava.workflow._validation._networks import BlindNetworks, without_neighbours

_FEWEST_SAMPLES = 8
_FAR = 1.0


class Case(NamedTuple):
    """An inversion at a blind well, with its model and the logs, all on the window's own times."""

    model: IntervalModel
    result: Result
    logs: Well


def without(study: Study, index: int, method: Method) -> tuple[Study, bool]:
    """The study without a well in its prior, and whether its tie had to keep the well."""
    tie, blind = study.tie, study.wells[index]
    if not any(well.section.prior for well in study.wells if well is not blind):
        raise InputError("no other well is in the prior")
    tied = blind.logs.name in tie.fits
    # Where no well is tied, the prior's wells set the scales.
    if (tied and len(tie.fits) > 1) or not tie.fits:
        wells = load_wells(study.project, study.survey)
        wells[index] = _with(wells[index], tie=False, prior=False)
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            tie = tie_study(study.project, study.survey, study.positions, wells, source=None)
    # The blind well keeps the clock of its own tie, or its logs would be scored out of place.
    wells = [
        _with(blind, prior=False, condition=False) if i == index else x
        for i, x in enumerate(tie._wells)
    ]
    parts = study.project, study.survey, study.positions, replace(tie, _wells=wells)
    return assemble(*parts, method, study.conditioning, drop_scarce=True), tied and tie is study.tie


def at_trace(
    study: Study, well: ProjectWell, method: Method, networks: BlindNetworks, **options: Any
) -> Iterator[Case]:
    """From the stacks where the well crosses the window."""
    assert well.position is not None
    positions = well.position[None]
    gathers = study.survey.gathers(positions)
    if np.isnan(gathers).all():
        raise InputError("the stacks have no data at its trace")
    logs = well.shifted(-float(study.survey.shifts(positions)[0])).logs
    if _overlap(logs, study) < _FEWEST_SAMPLES:
        raise InputError("its logs do not reach into the window")
    method = networks.method_at(well, study, method)
    method = beside(method, read_margin(study, method, positions))
    result = study.invert(positions, gathers, method, **options).trace(0)
    result.summary = result.summary.assign_coords(time_shift=0.0)
    yield Case(study.model_at(well.position), result, logs)


def from_logs(study: Study, index: int, method: Method, **options: Any) -> Iterator[Case]:
    """From gathers that the logs make with the project's wavelets and noise.

    Each window has its own depths, and so its own model, for which a learnt method trains anew.
    """
    well, geology, typical = study.wells[index], study.geology, study.model
    site, seed = well_site(study.project, study.survey, well), study.project.inversion.seed
    method = without_neighbours(method)
    if lacking := well.logs._lacking:
        raise InputError(f"it has no {' or '.join(lacking)} to make gathers from")
    if geology.zones and np.isnan(site.picks).any():
        raise InputError("the zones need its top for every horizon")
    for number, shift in enumerate(_shifts(study, well, float(site.shifts[0]))):
        site, logs = site._replace(shifts=np.array([shift])), well.shifted(-shift).logs
        depth = np.array([logs.two_way_times(), logs.depth])
        model = geology.model(geology.layouts(site)[0], typical.seismic, typical.noise, depth)
        # A well that ends above a horizon has an infinite top.
        reach = model.times[[0, -1]] + shift + [-_FAR, _FAR]
        if (own := geology.site(site._replace(picks=site.picks.clip(*reach)))) is not None:
            model = model.at(own)
        if study.project.prior.trend != "depth":
            departures = geology.departures(site, model.times)
            model = model if departures is None else model.with_background(departures[0])
        key = jax.random.fold_in(jax.random.fold_in(jax.random.key(seed), index), number)
        clean = jax.numpy.asarray(log_gather(logs, model.seismic))
        gather = np.array(NoisyData(clean, model._gather_noise).sample(key))
        first, last = logs.two_way_times()[logs.usable][[0, -1]]
        gather[:, (model.seismic.times < first) | (model.seismic.times > last)] = np.nan
        yield Case(model, invert(model, gather, method=method, seed=seed, **options), logs)


def _shifts(study: Study, well: ProjectWell, own: float) -> list[float]:
    """The window where it lies at this well, or failing that windows that tile the logs."""
    placed = well.logs.times is not None or study.project.window.horizon is not None
    if placed and np.isfinite(own) and _overlap(well.shifted(-own).logs, study) >= _FEWEST_SAMPLES:
        return [own]
    times, dt = study.survey.times, study.survey.dt
    first, last = well.logs.two_way_times()[well.logs.usable][[0, -1]]
    shifts = dt * np.round((np.arange(first, last, len(times) * dt) - times[0]) / dt)
    return [x for x in shifts if _overlap(well.shifted(-x).logs, study) >= _FEWEST_SAMPLES]


def _overlap(logs: Well, study: Study) -> int:
    """How many of the window's samples have logs."""
    times, dt = study.survey.times, study.survey.dt
    cells = np.round((logs.two_way_times()[logs._covered] - times[0]) / dt)
    return len(np.unique(cells[(cells >= 0) & (cells < len(times))]))


def _with(well: ProjectWell, **keys: bool) -> ProjectWell:
    return replace(well, section=well.section.model_copy(update=keys))
