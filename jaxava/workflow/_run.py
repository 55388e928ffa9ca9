"""One run of a project: check, read, tie, invert, store, report."""

import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from jaxava._errors import ConvergenceWarning, InputError, InputWarning
from jaxava.io import read_text
from jaxava.io._store import check_replaceable
from jaxava.methods import invert, invert_logs
from jaxava.methods._invert import METHODS, make_method
from jaxava.methods._method import Reporter
from jaxava.results import Result
from jaxava.workflow._project import about, read_project
from jaxava.workflow._report import score_wells, write_report
from jaxava.workflow._schema._project import Project
from jaxava.workflow._study import Study, prepare


@dataclass(frozen=True)
class ProjectRun:
    """What `run_project` made.

    Attributes:
        result: as stored in ``result.zarr``.
        report: the path of ``report.html``.
        ties: by well, the observed and synthetic gathers, their correlation and the shift.
        scores: by well at an inverted trace, as `Result.score` gives them.
    """

    result: Result
    report: Path
    ties: dict[str, xr.Dataset]
    scores: dict[str, xr.Dataset]


def run_project(
    path: str | Path,
    *,
    out: str | Path,
    method: str | None = None,
    overwrite: bool = False,
    progress: bool | Reporter = True,
) -> ProjectRun:
    """Invert a project file, as ``jaxava invert`` does.

    Args:
        path: the project file.
        out: the folder for ``result.zarr`` and ``report.html``.
        method: in place of the project's.
        overwrite: whether to replace an earlier run in that folder.
        progress: as for `jaxava.invert`.
    """
    project, text = read_project(path), read_text(path)
    method = method or project.inversion.method
    options = _method_options(project, method)
    store, report = Path(out, "result.zarr"), Path(out, "report.html")
    chosen = [index for index, well in enumerate(project.wells) if well.invert_logs]
    log_stores = {index: Path(out, f"well_{index + 1}.zarr") for index in chosen}
    for target in () if overwrite else (store, report, *log_stores.values()):
        if target.exists():
            raise InputError(f"{target} exists; choose another --out, or pass --overwrite")
    for target in store, *log_stores.values():
        check_replaceable(target)

    with _recorded_warnings() as messages:
        study = prepare(project, method)
        from_logs = {index: _invert_logs(study, index, method, options) for index in log_stores}
        _prepare_folder(Path(out))
        result = invert(
            study.model,
            study.gathers,
            method=method,
            seed=project.inversion.seed,
            positions=study.positions,
            progress=progress,
            **options,
        )

    places = {name: ("trace", x) for name, x in study.survey.coordinates(study.positions).items()}
    result.summary = result.summary.assign_coords(places).assign_attrs(project=text)
    result.save(store, overwrite=overwrite)
    for index, log_store in log_stores.items():
        from_logs[index].save(log_store, overwrite=overwrite)
    compared = score_wells(result, study.wells)
    title = project.title or Path(path).resolve().parent.name
    write_report(report, title, study, result, compared, from_logs, messages)
    return ProjectRun(result, report, study.ties, {well.logs.name: x for well, _, x in compared})


def _invert_logs(study: Study, index: int, method: str, options: dict[str, Any]) -> Result:
    """By the project's method if it is analytic, and by the mixture otherwise."""
    if method not in ("linear", "mixture", "two-step"):
        method, options = "mixture", _method_options(study.project, "mixture")
    model, logs, seed = study.model, study.wells[index].logs, study.project.inversion.seed
    with about(f"wells[{index + 1}].invert_logs"):
        return invert_logs(model.prior, logs, rock=model.rock, method=method, seed=seed, **options)


def _method_options(project: Project, method: str) -> dict[str, Any]:
    """The chosen method's options, after checking those of every method."""
    tables = project.inversion.model_extra or {}
    for name, options in tables.items():
        if name not in METHODS or not isinstance(options, dict):
            raise InputError(
                f"inversion.{name} is not a known key; [inversion] takes method and seed, and a "
                f"method's options go in a table of their own, such as [inversion.{method}]"
            )
        for key, value in options.items():
            with about(f"inversion.{name}.{key}"):
                try:
                    make_method(name, {key: value})
                except TypeError:
                    raise InputError(f"{value!r} is not the right kind of value") from None
    with about("inversion.method"):
        make_method(method, {})
    with about(f"inversion.{method}"):
        make_method(method, tables.get(method, {}))
    return dict(tables.get(method, {}))


def _prepare_folder(folder: Path) -> None:
    """Find out now, and not after the inversion, whether its result can be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None


@contextmanager
def _recorded_warnings() -> Iterator[list[str]]:
    """Our own warnings, for the report. Each is still shown as it comes."""
    messages: list[str] = []
    with warnings.catch_warnings():
        show = warnings.showwarning

        def record(message: Any, category: type[Warning], *place: Any, **options: Any) -> None:
            if issubclass(category, InputWarning | ConvergenceWarning):
                messages.append(str(message))
            show(message, category, *place, **options)

        warnings.showwarning = record
        for category in InputWarning, ConvergenceWarning:
            warnings.simplefilter("always", category)
        yield messages
