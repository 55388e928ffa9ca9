"""The command that ties wells."""

from pathlib import Path

from jaxava import workflow
from jaxava.cli._terminal import say


def tie(project: Path, /, *, overwrite: bool = False) -> None:
    """Find polarity, shifts, wavelets, scales and noise, and save them for invert.

    Args:
        project: The project file. PROJECT.tie.json and PROJECT.tie.html are left beside it.
        overwrite: Replace files of those names even if they were edited or are not a tie's.
    """
    say("reading the files, and tying the wells")
    print(workflow.tie_project(project, overwrite=overwrite))
    print(f"Page: {project.with_suffix('.tie.html')}")
