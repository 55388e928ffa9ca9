"""The files of each demo, so that a demo replaces none but an earlier demo's."""

import re
from importlib import resources
from pathlib import Path

from jaxava._errors import InputError

_STACKS = "near.sgy", "mid.sgy", "far.sgy"
# By the template of each demo's project file.
_FILES = {
    "survey.toml": (*_STACKS, "crest.las", "north.las", "south.las", "crest_checkshots.txt"),
    "facies.toml": (*_STACKS, "crest.las", "flank.las", "south.las", "top.txt", "truth.txt"),
    "saturation.toml": (
        "intercept.txt", "gradient.txt", "depth.irap", "means.csv", "truth.txt",
    ),
}  # fmt: skip


def project_template(template: str) -> str:
    return resources.files(__package__).joinpath(template).read_text(encoding="utf-8")


def check_room(folder: Path, template: str, overwrite: bool) -> None:
    """Refuse a folder in which this demo would replace a file that it may not."""
    earlier = _earlier_demo(folder)
    for name in "project.toml", *_FILES[template]:
        if (folder / name).exists() and not (overwrite and name in earlier):
            foreign = ", since it is not a demo's, or the demo's project was edited"
            advice = ", or pass --overwrite" if name in earlier else foreign
            raise InputError(f"{folder / name} exists; choose another --out{advice}")


def _earlier_demo(folder: Path) -> tuple[str, ...]:
    """The files of the demo whose project the folder holds, if any.

    An edited project may name a user's own files, which are often called as the demo's are.
    """
    project = folder / "project.toml"
    text = project.read_text(encoding="utf-8", errors="replace") if project.is_file() else ""
    for template, names in _FILES.items():
        untouched = re.sub(r"\\\$\w+", r"\\d+", re.escape(project_template(template)))
        if re.fullmatch(untouched, text):
            return project.name, *names
    return ()
