"""The commands that invert."""

import os
from pathlib import Path
from typing import Any, Literal

from jaxava import workflow
from jaxava.cli._terminal import say


def demo(
    *,
    out: Path = Path("demo"),
    traces: int = 8,
    map: Literal["facies", "saturation"] | None = None,
    no_run: bool = False,
    overwrite: bool = False,
) -> None:
    """Write a synthetic survey with its project file, and invert it.

    Args:
        out: Folder for the inputs; the result goes to its subfolder run.
        traces: Size of the survey.
        map: Write a project that inverts amplitudes along one horizon instead.
        no_run: Write the inputs alone.
        overwrite: Replace an earlier demo in that folder.
    """
    say("writing a synthetic survey")
    project = workflow.write_demo(out, traces=traces, map=map, overwrite=overwrite)
    print(f"Project: {project}")
    if no_run:
        print(f"Next: jaxava invert {project} --out {out / 'run'}")
    else:
        invert(project, out=out / "run", overwrite=overwrite)


def invert(
    project: Path,
    /,
    *,
    out: Path,
    method: str | None = None,
    overwrite: bool = False,
    dry_run: bool = False,
    device: str | None = None,
    batch: int | None = None,
    scheduler: str | None = None,
) -> None:
    """Invert a project, and leave result.zarr, report.html, SEG-Y and LAS.

    The same command carries on an interrupted run.

    Args:
        project: The project file.
        out: Folder for the result and the report.
        method: In place of the project's: mcmc, mixture (approximate, and far faster), linear,
            two-step, least-squares or geostatistical.
        overwrite: Replace an earlier run in that folder.
        dry_run: Time a few traces, and estimate the whole run's time, memory and disk.
        device: cpu, gpu, or some of them as in gpu:0,1. By default, all that JAX finds.
        batch: Traces that mcmc advances together on a device. By default, as its memory allows.
        scheduler: Address of a Dask scheduler, whose workers then invert the traces.
    """
    if scheduler is not None or (device or "").lower().startswith("cpu"):
        # JAX would otherwise claim most of a GPU that this process is not going to use.
        os.environ.setdefault("JAX_PLATFORMS", "cpu")
    say("reading the project and its files")
    place: dict[str, Any] = {"device": device, "batch": batch, "client": scheduler}
    if dry_run:
        print(workflow.estimate_project(project, out=out, method=method, **place))
        return
    run = workflow.run_project(project, out=out, method=method, overwrite=overwrite, **place)
    if not run.inverted:
        print("This run was finished already, and is kept; --overwrite would repeat it.")
    print(run)
    for folder in dict.fromkeys(file.parent for file in run.files):
        count = sum(file.parent == folder for file in run.files)
        print(f"{count} file{'s' * (count > 1)} in {folder}")
    print(f"Report: {run.report}")
