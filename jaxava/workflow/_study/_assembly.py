"""Everything that a project stands for, read and checked before any inversion."""

import functools
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from jaxava._errors import InputError, InputWarning
from jaxava.methods import Amortised, Geostatistical, invert
from jaxava.methods._internal import (
    UNKNOWN_ROCK,
    Analytic,
    Method,
    Scope,
    check_filter_size,
    check_gathers,
)
from jaxava.models import IntervalModel
from jaxava.physics import Convolution
from jaxava.physics._internal import MOST_SAMPLES
from jaxava.results import Result
from jaxava.workflow._conditioning._noise import STEP, NoiseMap
from jaxava.workflow._inputs._planned_survey import PlannedSurvey
from jaxava.workflow._inputs._project_wells import ProjectWell, load_wells
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._messages import about
from jaxava.workflow._project._schema._base import FIRST_FORMAT
from jaxava.workflow._project._schema._model import RockSection
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._study._geology._geology import Geology
from jaxava.workflow._study._geology._sites import PriorSites, trace_sites
from jaxava.workflow._study._geology._stratified import StratifiedGeology
from jaxava.workflow._study._geology._zoned import ZonedGeology
from jaxava.workflow._study._noise import noise_of
from jaxava.workflow._study._stacks import Conditioning, conditioned
from jaxava.workflow._study._tie._planned import Plan, planned_tie, sample_interval, saved_record
from jaxava.workflow._study._tie._tie import ProjectTie, tie_study

_MODELS_KEPT, _MANY_LAYOUTS = 32, 16


@dataclass(frozen=True, eq=False)
class Study:
    """The project's data and its model.

    Attributes:
        model: that of a typical trace. All models are on the window's own times.
        noise_map: of the noise over the `model`'s, if it varies and each trace may have its own.
    """

    project: Project
    survey: Survey
    positions: np.ndarray
    tie: ProjectTie
    geology: Geology
    model: IntervalModel
    conditioning: Conditioning
    noise_map: NoiseMap | None

    @property
    def wells(self) -> list[ProjectWell]:
        """On the seismic's clock, if they are tied."""
        return list(self.tie._wells)

    def departures(self, positions: np.ndarray) -> np.ndarray | None:
        """``[trace, 3, sample]`` that `invert` adds to the prior's logarithms, if anything."""
        return self.geology.departures(trace_sites(self.survey, positions), self.model.times)

    def model_at(self, position: np.ndarray) -> IntervalModel:
        """The model of one trace."""
        site = trace_sites(self.survey, position[None])
        *layout, noise_step = self._kinds(site)[0]
        return self.geology.placed(_model(self, tuple(layout), noise_step), site)

    def _kinds(self, sites: PriorSites) -> np.ndarray:
        """Rows that are equal for traces that share a model: the layout, then the noise's step."""
        steps = np.zeros(len(sites.positions), int)
        if self.noise_map is not None:
            steps = self.noise_map.steps(sites.positions)
        return np.column_stack([self.geology.layouts(sites), steps])

    def model_of(self, layout: tuple[int, ...]) -> IntervalModel:
        """The model that all traces of one layout share."""
        return _model(self, layout, 0)

    def placing(self, sites: PriorSites) -> dict[str, Any]:
        """The arguments of `jaxava.invert` that seed and place the traces at these sites."""
        return {
            "seed": self.project.inversion.seed,
            "positions": sites.positions,
            "background": self.geology.departures(sites, self.model.times),
            "sites": self.geology.site(sites),
        }

    def invert(
        self, positions: np.ndarray, gathers: np.ndarray, method: Method, **options: Any
    ) -> Result:
        """`jaxava.invert` of some traces, each under its own model, with the project's seed."""
        sites = trace_sites(self.survey, positions)
        kinds, member = np.unique(self._kinds(sites), axis=0, return_inverse=True)
        groups = [np.flatnonzero(member.ravel() == index) for index in range(len(kinds))]
        if len(np.unique(kinds[:, :-1], axis=0)) > _MANY_LAYOUTS and method._scope is Scope.BATCH:
            warnings.warn(
                "the zones have many different thicknesses, and format 1 factorises each anew, "
                "which takes up to seconds; with format = 2 a trace takes milliseconds",
                InputWarning,
                stacklevel=2,
            )
        results = [
            invert(
                _model(self, tuple(layout), noise_step),
                gathers[rows],
                method=method,
                **self.placing(sites.take(rows)),
                **options,
            )
            for (*layout, noise_step), rows in zip(kinds, groups, strict=True)
        ]
        result = joined(results, np.argsort(np.concatenate(groups)))
        places = {"x": sites.xy[:, 0], "y": sites.xy[:, 1], "time_shift": sites.shifts}
        result.summary = result.summary.assign_coords({k: ("trace", x) for k, x in places.items()})
        return result


def prepare(
    project: Project, method: Method, source: str | Path | None = None, plan: Plan | None = None
) -> Study:
    """Read the files, tie the wells and fit the prior. A saved tie lies beside `source`.

    With a `plan` no amplitude is read, and the stacks need not exist.
    """
    if method._needs_rock and project.rock is None:
        project = project.with_rock(RockSection())
    saved = saved_record(project, source) if plan and source else None
    survey = PlannedSurvey(project, sample_interval(project, saved)) if plan else Survey(project)
    _check_memory(project, survey, method)
    positions = survey.select(project.traces)
    survey.check_live(positions)
    conditioning = Conditioning()
    if plan is None:
        survey, conditioning = conditioned(project, survey, positions)
    wells = load_wells(project, survey)
    if plan is None:
        tie = tie_study(project, survey, positions, wells, source=source)
    else:
        tie = planned_tie(project, survey.dt, wells, saved, plan)
    return assemble(project, survey, positions, tie, method, conditioning)


def _check_memory(project: Project, survey: Survey, method: Method) -> None:
    """Refuse gathers that are too large under any prior, since their tie would take long."""
    is_analytic = isinstance(method, Analytic | Geostatistical)
    shape = len(project.stacks), len(survey.times)
    samples = int(np.ptp(survey.times) / (project.prior.dt or survey.dt))
    _check_samples(project, samples)
    if isinstance(method, Amortised):
        check_filter_size(shape, samples)
    elif is_analytic or project.format != FIRST_FORMAT:
        user = f"method {method.name!r}" if is_analytic else UNKNOWN_ROCK
        check_gathers(shape, samples, user)


def _check_samples(project: Project, samples: int) -> None:
    if project.prior.dt is not None and samples > MOST_SAMPLES:
        raise InputError(
            f"prior.dt: {project.prior.dt:g} s gives the model {samples:,} samples or more, and it "
            f"may have {MOST_SAMPLES:,}; it is in seconds, and 0.001 to 0.004 is usual"
        )


def assemble(
    project: Project,
    survey: Survey,
    positions: np.ndarray,
    tie: ProjectTie,
    method: Method,
    conditioning: Conditioning,
    *,
    drop_scarce: bool = False,
) -> Study:
    """Fit the prior to the tie's wells, and join it to the tie's wavelets and noise."""
    with about("stacks"):
        angles = [stack.angles for stack in project.stacks]
        seismic = Convolution(
            tie.wavelets, angles=angles, times=survey.times, scale=tie.scale, waves=project.waves
        )
    _check_samples(project, len(seismic._padded_grid(project.prior.dt or survey.dt)))
    noise, noise_map = noise_of(project, tie, conditioning.quality, method, positions)
    geology: Geology
    if project.format == FIRST_FORMAT:
        geology = ZonedGeology(project, survey, tie._wells, drop_scarce=drop_scarce)
    else:
        geology = StratifiedGeology(project, survey, tie._wells)
    with about("prior"):
        model = geology.model(geology.layouts(geology.typical)[0], seismic, noise)
    return Study(project, survey, positions, tie, geology, model, conditioning, noise_map)


@functools.lru_cache(_MODELS_KEPT)
def _model(study: Study, layout: tuple[int, ...], noise_step: int) -> IntervalModel:
    if layout == tuple(study.geology.layouts(study.geology.typical)[0]) and not noise_step:
        return study.model
    noise = study.model.noise
    if noise_step:
        noise = noise._adjusted(uncertainty=noise.uncertainty, factors=STEP**noise_step)
    return study.geology.model(layout, study.model.seismic, noise)


def joined(results: list[Result], order: np.ndarray | slice = slice(None)) -> Result:
    """One result from those of groups of traces, whose traces are then taken in this `order`."""

    def join(parts: list[xr.Dataset]) -> xr.Dataset:
        whole = xr.concat(parts, "trace", data_vars="minimal", coords="minimal", join="inner")
        return whole.isel(trace=order)

    if len(results) == 1:
        return results[0]
    groups = {name: join([one.groups[name] for one in results]) for name in results[0].groups}
    return Result(join([one.summary for one in results]), groups)
