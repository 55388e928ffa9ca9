"""A project on a window of the stacks, as a task for the pipeline."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from jaxava._padding import in_window
from jaxava._progress import Progress, Reporter, progress_bar
from jaxava.io._internal import volume_bytes
from jaxava.methods import Geostatistical, Mixture, invert_logs
from jaxava.methods._internal import METHODS, Analytic, Method, Scope, make_method
from jaxava.results import Result
from jaxava.workflow._cube._report import report_part
from jaxava.workflow._cube._run import invert_study, method_from
from jaxava.workflow._execute._outcome import announce
from jaxava.workflow._execute._pieces import Job
from jaxava.workflow._messages import about
from jaxava.workflow._outputs._export import chosen_layers, true_times, write_volumes, write_wells
from jaxava.workflow._outputs._folder import RunFolder
from jaxava.workflow._outputs._report import score_wells, warn_of_misses, write_report
from jaxava.workflow._project._reading import read_project
from jaxava.workflow._study._assembly import Study, prepare
from jaxava.workflow._study._geology._sites import well_site
from jaxava.workflow._study._identity import identify
from jaxava.workflow._study._tie._tie import ProjectTie
from jaxava.workflow._task import Request, Task, from_table


class _CubeSteps(NamedTuple):
    """What a method that takes the whole cube needs of a project beyond its traces.

    Attributes:
        method: from the project's table, which may have keys of its own.
        invert: ``invert(study, checkpoint, progress)``.
        report: the ``part_template`` of the report, and its context.
    """

    method: Callable[[dict[str, Any]], Method]
    invert: Callable[[Study, Path | None, bool | Reporter], Result]
    report: Callable[[Study, Result], dict[str, Any]]


_CUBE_STEPS: dict[Any, _CubeSteps] = {
    Geostatistical: _CubeSteps(method_from, invert_study, report_part)
}


@dataclass(frozen=True)
class ProjectRun:
    """What `run_project` made.

    Attributes:
        result: as stored in ``result.zarr``.
        report: the path of ``report.html``.
        tie: the wavelets, scales and noise that were used; it prints as a few lines.
        scores: by well at an inverted trace, as `Result.score` gives them.
        files: the SEG-Y volumes and LAS files.
        inverted: false if the result was there already.
    """

    result: Result
    report: Path
    tie: ProjectTie
    scores: dict[str, xr.Dataset]
    files: list[Path]
    inverted: bool

    def __str__(self) -> str:
        return f"{self.tie}\n{self.result}"


def survey_request(path: str | Path, method: str | None) -> Request:
    return Request.of(path, read_project(path), method, _project_method)


def _project_method(name: str, table: dict[str, Any]) -> Any:
    steps = _CUBE_STEPS.get(METHODS.get(name))
    return steps.method(table) if steps else from_table(make_method, name, table)


class SurveyTask(Task):
    """Ties the wells, fits the prior, and inverts the logs of the wells that ask for it."""

    def __init__(self, request: Request) -> None:
        project, method = request.project, request.method
        self.request, self.study = request, prepare(project, method, request.path)
        self.model, self.traces = self.study.model, len(self.study.positions)
        self.job = None if method._scope is Scope.CUBE else Job.of(self.study, method)
        self.layers = chosen_layers(self.study, project.output.segy)
        self._from_logs = {index: self._invert_logs(index) for index in request.logged_wells}

    def identify(self) -> dict[str, Any]:
        return identify(self.study, self.request.method.name, self.request.options)

    def invert_whole(self, checkpoint: Path | None, progress: bool | Reporter) -> Result:
        return _CUBE_STEPS[type(self.request.method)].invert(self.study, checkpoint, progress)

    def publish(
        self, folder: RunFolder, result: Result, messages: Sequence[str], inverted: bool, show: bool
    ) -> ProjectRun:
        study, steps = self.study, _CUBE_STEPS.get(type(self.request.method))
        announce(result)
        for index, log_store in folder.log_stores.items():
            if folder.ledger.claim([log_store]):
                self._from_logs[index].save(log_store)
        compared = score_wells(result, study.wells)
        warn_of_misses(compared)
        with progress_bar(show) as report:
            files, new = write_volumes(folder, study, result, self.layers, report)
            if study.project.output.las:
                files += write_wells(folder, study, [each[:2] for each in compared])
            if folder.ledger.claim([folder.report]) or new:
                report(Progress(1, 1, "drawing the report"))
                shown = compared, self._from_logs, steps.report if steps else None, files
                write_report(folder.report, self.request.title, study, result, *shown, messages)
        scores = {well.logs.name: x for well, _, x in compared}
        return ProjectRun(result, folder.report, study.tie, scores, files, inverted)

    def segy_bytes(self) -> int:
        axes = xr.Dataset(coords={"time": self.model.times, "data_time": self.model.seismic.times})
        shifts = self.study.survey.shifts(self.study.positions)
        times = true_times(in_window(axes)["time"].to_numpy(), shifts[np.isfinite(shifts)])
        return len(self.layers) * volume_bytes(self.traces, len(times))

    def _invert_logs(self, index: int) -> Result:
        """By the project's method if it is analytic, and by the mixture otherwise."""
        study, method, inversion = self.study, self.request.method, self.study.project.inversion
        if not isinstance(method, Analytic):
            method = Mixture(**(inversion.model_extra or {}).get(Mixture.name, {}))
        geology, well = study.geology, study.wells[index]
        with about(f"wells[{index + 1}].invert_logs"):
            prior = geology.prior_along(well, well_site(study.project, study.survey, well))
            options: Any = {"rock": geology.rock, "method": method, "seed": inversion.seed}
            return invert_logs(prior, well.logs, **options)
