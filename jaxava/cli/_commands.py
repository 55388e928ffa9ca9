"""The subcommands and their flags."""

import importlib.metadata
import json
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import App, Parameter

from jaxava import workflow

app = App(
    name="jaxava",
    help="Bayesian seismic amplitude (AVA) inversion.",
    version=lambda: importlib.metadata.version("jaxava"),
    default_parameter=Parameter(negative=()),
)


@app.command
def demo(
    *, out: Path = Path("demo"), traces: int = 8, no_run: bool = False, overwrite: bool = False
) -> None:
    """Write a synthetic survey with its project file, and invert it.

    Args:
        out: Folder for the inputs; the result goes to its subfolder run.
        traces: Size of the survey.
        no_run: Write the inputs alone.
        overwrite: Replace an earlier demo in that folder.
    """
    project = workflow.write_demo(out, traces=traces, overwrite=overwrite)
    print(f"Project: {project}")
    if not no_run:
        invert(project, out=out / "run", overwrite=overwrite)


@app.command
def invert(
    project: Path, /, *, out: Path, method: str | None = None, overwrite: bool = False
) -> None:
    """Invert a project, and leave result.zarr and report.html.

    Args:
        project: The project file.
        out: Folder for the result and the report.
        method: In place of the project's method, which is mcmc unless it names another.
        overwrite: Replace an earlier run in that folder.
    """
    run = workflow.run_project(project, out=out, method=method, overwrite=overwrite)
    for name, tie in run.ties.items():
        polarity = "reversed" if (tie["scale"] < 0).all() else "normal"
        print(
            f"Tie at {name}: {polarity} polarity, shift "
            f"{1000 * tie['shift']:+.0f} ms, worst correlation {tie['correlation'].min():.2f}"
        )
    print(f"{run.result}\nReport: {run.report}")


@app.command
def inspect(
    file: Path,
    /,
    *,
    as_json: Annotated[bool, Parameter(name="--json")] = False,
    kind: Literal["segy", "log", "checkshots", "wavelet"] | None = None,
    inline_byte: int | None = None,
    crossline_byte: int | None = None,
    curves: dict[str, str] | None = None,
    units: dict[str, str] | None = None,
    well: str | None = None,
    time: Literal["one-way", "two-way"] | None = None,
    dt: float | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> None:
    """Say what is in a SEG-Y, log, checkshot or wavelet file, in SI units.

    Args:
        file: The file.
        as_json: Print one JSON object.
        kind: What the file is, if it is taken for something else.
        inline_byte: Where a SEG-Y file has its inline numbers.
        crossline_byte: Where it has its crossline numbers.
        curves: The curve for a role, as in --curves.vs DTSM.
        units: The unit of a role, as in --units.vp us/ft.
        well: One of several wells in a table.
        time: Whether checkshot times are one-way or two-way.
        dt: Sample interval in seconds, if the file has none.
        sheet: One of several sheets in a workbook.
        decimal: The decimal mark of a table.
        encoding: The code page of a text file.
    """
    facts = workflow.describe(
        file,
        kind=kind,
        inline_byte=inline_byte,
        crossline_byte=crossline_byte,
        curves=curves,
        units=units,
        well=well,
        time=time,
        dt=dt,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
    )
    if as_json:
        print(json.dumps(facts))
        return
    notes = facts.pop("notes")
    width = max(map(len, facts))
    print(*(f"{key:{width}}  {_plain(value)}" for key, value in facts.items()), *notes, sep="\n")


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_plain(item)}".strip() for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_plain, value))
    return f"{value:.7g}" if isinstance(value, float) else str(value)
