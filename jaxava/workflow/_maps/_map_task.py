"""A map project, as a task for the pipeline."""

import functools
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from jaxava._progress import Reporter
from jaxava.methods import invert
from jaxava.methods._internal import make_map_method, warn_about_map
from jaxava.results import Result
from jaxava.results._internal import fingerprint
from jaxava.workflow._maps._export import check_output, write_maps
from jaxava.workflow._maps._report import in_words, write_report
from jaxava.workflow._maps._schema._projects import read_map_project
from jaxava.workflow._maps._study import prepare_map
from jaxava.workflow._maps._well_sites import at_wells, check_held_out
from jaxava.workflow._messages import recorded_warnings, warn_of_input
from jaxava.workflow._outputs._folder import RunFolder
from jaxava.workflow._study._identity import stated_inputs
from jaxava.workflow._task import Request, Task, from_table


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


def map_request(path: str | Path, method: str | None) -> Request:
    make = functools.partial(from_table, make_map_method)
    return Request.of(path, read_map_project(path), method, make)


class MapTask(Task):
    """Reads the maps, fits the prior, and scales the amplitudes."""

    def __init__(self, request: Request) -> None:
        self.request, self.study = request, prepare_map(request.project, request.method)
        self.model, self.traces = self.study.model, self.study.model.outline.size
        self._formats = check_output(self.study)

    def identify(self) -> dict[str, Any]:
        project, method, options = self.study.project, self.request.method, self.request.options
        # Of a stack, which may be far larger than the horizon, only what was read counts.
        inputs = stated_inputs(project, method.name, options, ["read"] * len(project.stacks))
        amplitudes = fingerprint({"the amplitudes": self.study.amplitudes.values})
        return {"inputs": inputs | amplitudes, "model": {}}

    def invert_whole(self, checkpoint: Path | None, progress: bool | Reporter) -> Result:
        """The result holds its warnings, so that they are given again whenever it is reported."""
        with recorded_warnings(show=False) as messages:
            result = invert(
                self.model,
                self.study.calibration.data,
                method=self.request.method,
                seed=self.study.project.inversion.seed,
                checkpoint=checkpoint,
                progress=progress,
            )
        summary = self.study.describe(result.summary).assign_attrs(warnings=json.dumps(messages))
        return Result(summary, result.groups)

    def publish(
        self, folder: RunFolder, result: Result, messages: Sequence[str], inverted: bool, show: bool
    ) -> MapRun:
        # Stored warnings have no class. Those of convergence and fit follow from the result again.
        with recorded_warnings(show=False) as of_the_result:
            warn_about_map(result.summary)
        for message in json.loads(result.summary.attrs["warnings"]):
            if message not in of_the_result:
                warn_of_input(message)
        warn_about_map(result.summary)
        check_held_out(result.summary)
        files, new = write_maps(folder, self.study, result.summary, self._formats)
        if folder.ledger.claim([folder.report]) or new:
            write_report(folder.report, self.request.title, self.study, result, files, messages)
        return MapRun(result, folder.report, files, inverted)
