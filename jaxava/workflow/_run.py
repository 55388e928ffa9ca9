"""One run of a project: check, read, tie, invert, store, export, report."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from jaxava._durable import only_writer
from jaxava._errors import InputError
from jaxava._progress import Reporter, progress_bar
from jaxava.io._block_store import BlockStore
from jaxava.methods import Progress, invert_logs
from jaxava.results import Result
from jaxava.samplers._hardware import (
    describe_devices,
    devices_in_use,
)
from jaxava.workflow._carry_over import is_cut_short
from jaxava.workflow._export import chosen_layers, write_volumes, write_wells
from jaxava.workflow._folder import RunFolder
from jaxava.workflow._geology import well_site
from jaxava.workflow._inputs import identify
from jaxava.workflow._messages import recorded_warnings
from jaxava.workflow._outcome import announce
from jaxava.workflow._place import Place, place_for
from jaxava.workflow._plan import WHOLE_CUBE, job_for, method_options, sizes_for
from jaxava.workflow._project import about, project_text, read_project, read_toml
from jaxava.workflow._report import score_wells, warn_of_misses, write_report
from jaxava.workflow._study import Study, prepare
from jaxava.workflow._tie import ProjectTie
from jaxava.workflow._workers import ANALYTIC

if TYPE_CHECKING:
    from jaxava.workflow._maps import MapRun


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


def run_project(
    path: str | Path,
    *,
    out: str | Path,
    method: str | None = None,
    overwrite: bool = False,
    device: str | None = None,
    batch: int | None = None,
    client: Any = None,
    progress: bool | Reporter = True,
) -> "ProjectRun | MapRun":
    """Invert a project file, as ``jaxava invert`` does.

    The same call carries on an interrupted run. Of a finished one it writes only what is missing.

    Args:
        path: the project file.
        out: the folder for ``result.zarr``, ``report.html`` and the exported files.
        method: in place of the project's.
        overwrite: whether to replace an earlier run in that folder.
        device: such as "cpu", "gpu" or "gpu:0,1"; by default all that JAX would choose from.
        batch: how many traces MCMC advances together on a device; by default as its memory allows.
        client: a `distributed.Client`, or its scheduler's address, whose workers take the traces.
        progress: as for `jaxava.invert`.
    """
    if "map" in read_toml(path):
        from jaxava.workflow._maps import run_map_project

        if client is not None or batch is not None:
            raise InputError(
                "a map is inverted whole, on one machine; leave out --scheduler and --batch"
            )
        with place_for(None, device, None):
            return run_map_project(
                path, out=out, method=method, overwrite=overwrite, progress=progress
            )

    project, text = read_project(path), project_text(path)
    method = method or project.inversion.method
    options = method_options(project, method)
    folder = RunFolder(out, project.wells, overwrite)
    store = folder.store

    with place_for(client, device, batch) as place, recorded_warnings() as messages:
        study = prepare(project, method, path)
        layers = chosen_layers(study, project.output.segy)
        from_logs = {n: _invert_logs(study, n, method, options) for n in folder.log_stores}
        job, identity = job_for(study, method, options), identify(study, method, options)
        with only_writer(store.path):
            if (sizes := folder.open(identity, sizes_for(job))) is not None:
                if method == WHOLE_CUBE:
                    attributes = _invert_cube(study, store, place, progress)
                else:
                    with progress_bar(progress) as report:
                        attributes = place.stream(job, store, sizes, report)
                folder.ledger.clear()
                store.finish(attributes | {"project": text, "identity": json.dumps(identity)})

            result = Result.load(store.path)
            announce(result)
            for index, log_store in folder.log_stores.items():
                if folder.ledger.claim([log_store]):
                    from_logs[index].save(log_store)
            compared = score_wells(result, study.wells)
            warn_of_misses(compared)
            with progress_bar(progress is True) as report:
                files, new = write_volumes(folder, study, result, layers, report)
                if project.output.las:
                    files += write_wells(folder, study, [each[:2] for each in compared])
                if folder.ledger.claim([folder.report]) or new:
                    report(Progress(1, 1, "drawing the report"))
                    title = project.title or Path(path).resolve().parent.name
                    shown = compared, from_logs, files
                    write_report(folder.report, title, study, result, *shown, messages)
            if store.is_finished:
                store.discard(keep_checkpoints=is_cut_short(result))
    scores = {well.logs.name: x for well, _, x in compared}
    return ProjectRun(result, folder.report, study.tie, scores, files, sizes is not None)


def _invert_cube(
    study: Study, store: BlockStore, place: Place, progress: bool | Reporter
) -> dict[str, Any]:
    from jaxava.workflow._geostatistical import invert_study

    if place.client is not None:
        raise InputError(
            f"{WHOLE_CUBE} inversion takes all traces at once; leave out the scheduler"
        )
    if not store.is_laid_out:
        result = invert_study(study, checkpoint=store.workplace(None), progress=progress)
        store.write_whole(result.summary, result.groups)
    return {"device": describe_devices(devices_in_use()[:1])}


def _invert_logs(study: Study, index: int, method: str, options: dict[str, Any]) -> Result:
    """By the project's method if it is analytic, and by the mixture otherwise."""
    if method not in ANALYTIC:
        method, options = "mixture", method_options(study.project, "mixture")
    geology, well, seed = study.geology, study.wells[index], study.project.inversion.seed
    with about(f"wells[{index + 1}].invert_logs"):
        prior = geology.prior_along(well, well_site(study.project, study.survey, well))
        return invert_logs(prior, well.logs, rock=geology.rock, method=method, seed=seed, **options)
