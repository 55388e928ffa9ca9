"""The commands that invert."""

from pathlib import Path

from jaxava import workflow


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
