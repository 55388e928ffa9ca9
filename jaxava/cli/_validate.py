"""The command that tests a project at blind wells."""

from pathlib import Path

from jaxava import workflow
from jaxava.cli._terminal import say

_UNITS = {"vp": "m/s", "vs": "m/s", "rho": "kg/m³"}


def validate(
    project: Path,
    /,
    *,
    out: Path,
    method: str | None = None,
    synthetic: bool = False,
    overwrite: bool = False,
) -> None:
    """Leave each well out, invert there, and report error, coverage and facies scores.

    Args:
        project: The project file.
        out: Folder for validation.html and validation.csv.
        method: In place of the project's method.
        synthetic: Use gathers made from the logs at every well, not only outside the survey.
        overwrite: Replace an earlier validation in that folder.
    """
    say("reading the files, and leaving out each well in turn")
    found = workflow.validate_project(
        project, out=out, method=method, synthetic=synthetic, overwrite=overwrite
    )
    for name in found.scores["well"].to_numpy():
        row = found.scores.sel(well=name)
        parts = [
            f"{curve} error {one['rms_error']:.0f} {unit}, coverage {one['coverage80']:.2f}"
            for curve, unit in _UNITS.items()
            for one in [row.sel(quantity=curve)]
        ]
        parts += [f"Brier {row['brier']:.2f}"] if "brier" in row else []
        parts += [] if row["converged"] else ["NOT CONVERGED"]
        source = f" ({row['data'].item()})" if row["data"].item() else ""
        print(f"{name}{source}: {'; '.join(parts)}")
    print(f"Report: {found.report}")
