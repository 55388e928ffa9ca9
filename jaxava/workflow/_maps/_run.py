"""One run of a map project: check, read, invert, store, export, report."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from jaxava._durable import only_writer
from jaxava._errors import ConvergenceWarning, InputError, InputWarning
from jaxava._progress import Reporter
from jaxava.methods import invert
from jaxava.methods._map._invert import make_map_method
from jaxava.results import Result
from jaxava.results._identity import fingerprint
from jaxava.workflow._blocks import Sizes
from jaxava.workflow._carry_over import is_cut_short
from jaxava.workflow._folder import RunFolder
from jaxava.workflow._inputs import stated_inputs
from jaxava.workflow._maps._export import check_output, write_maps
from jaxava.workflow._maps._report import in_words, write_report
from jaxava.workflow._maps._schema._projects import read_map_project
from jaxava.workflow._maps._schema._shared import MapProject
from jaxava.workflow._maps._study import MapStudy, prepare_map
from jaxava.workflow._maps._wells import at_wells, check_held_out
from jaxava.workflow._messages import recorded_warnings
from jaxava.workflow._project import about, project_text


@dataclass(frozen=True)
class MapRun:
    """What `run_project` made of a map project. It prints as a few lines.

    Attributes:
        result: as stored in ``result.zarr``.
        report: the path of ``report.html``.
        files: the exported maps.
        inverted: false if the result was there already.
    """

    result: Result
    report: Path
    files: list[Path]
    inverted: bool

    @property
    def wells(self) -> dict[str, xr.Dataset]:
        """By well on the map, the summary of its cell. The variables ``well_*`` are its own."""
        return at_wells(self.result.summary)

    def __str__(self) -> str:
        return "\n".join(in_words(self.result))


def run_map_project(
    path: str | Path,
    *,
    out: str | Path,
    method: str | None = None,
    overwrite: bool = False,
    progress: bool | Reporter = True,
) -> MapRun:
    """Invert a project file that has a ``[map]``. The arguments are those of `run_project`."""
    project, text = read_map_project(path), project_text(path)
    method = method or project.inversion.method
    options = _method_options(project, method)
    folder = RunFolder(out, [], overwrite)
    store = folder.store

    with recorded_warnings() as messages:
        study = prepare_map(project, method)
        formats, identity = check_output(study), _identify(study, method, options)
        with only_writer(store.path):
            if inverted := folder.open(identity, Sizes(1, 1)) is not None:
                if not store.is_laid_out:
                    options["checkpoint"] = store.workplace(None)
                    result = _invert(study, method, options, progress)
                    store.write_whole(result.summary, result.groups)
                folder.ledger.clear()
                store.finish({"project": text, "identity": json.dumps(identity)})

            result = Result.load(store.path)
            for message in json.loads(result.summary.attrs["warnings"]):
                kind = ConvergenceWarning if "converge" in message else InputWarning
                warnings.warn(message, kind, stacklevel=2)
            check_held_out(result.summary)
            files, new = write_maps(folder, study, result.summary, formats)
            if folder.ledger.claim([folder.report]) or new:
                title = project.title or Path(path).resolve().parent.name
                write_report(folder.report, title, study, result, files, messages)
            if store.is_finished:
                store.discard(keep_checkpoints=is_cut_short(result))
    return MapRun(result, folder.report, files, inverted)


def _invert(
    study: MapStudy, method: str, options: dict[str, Any], progress: bool | Reporter
) -> Result:
    """The result holds its warnings, so that they are given again whenever it is reported."""
    data, seed = study.calibration.data, study.project.inversion.seed
    with recorded_warnings(show=False) as messages:
        result = invert(study.model, data, method=method, seed=seed, progress=progress, **options)
    summary = study.describe(result.summary).assign_attrs(warnings=json.dumps(messages))
    return Result(summary, result.groups)


def _method_options(project: MapProject, method: str) -> dict[str, Any]:
    """The chosen method's options, after checking those of every method."""
    tables = project.inversion.model_extra or {}
    with about("inversion.method"):
        make_map_method(method, {})
    for name, options in tables.items():
        with about(f"inversion.{name}"):
            if not isinstance(options, dict):
                raise InputError(f"not a known key; a method's options go in [inversion.{method}]")
            if "checkpoint" in options:
                raise InputError("the checkpoint is kept in the run's folder; remove that key")
            try:
                make_map_method(name, options)
            except TypeError:
                raise InputError(f"one of {options} is not the right kind of value") from None
    return dict(tables.get(method, {}))


def _identify(study: MapStudy, method: str, options: dict[str, Any]) -> dict[str, Any]:
    """The settings and the contents of the files, wherever they lie."""
    # Of a stack, which may be far larger than the horizon, only what was read counts.
    inputs = stated_inputs(study.project, method, options, ["read"] * len(study.project.stacks))
    return {
        "inputs": inputs | fingerprint({"the amplitudes": study.amplitudes.values}),
        "model": {},
    }
