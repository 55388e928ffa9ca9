"""The files of each demo, so that a demo replaces none but an earlier demo's."""

import re
from importlib import resources
from pathlib import Path

from jaxava._durable import holds_mark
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
# How the files of amplitudes begin when jaxava wrote them.
_MARKS = dict.fromkeys(_STACKS, "WRITTEN BY JAXAVA".encode("cp037"))
_MARKS |= {f"{name}.txt": f"# Map: {name}".encode() for name in ("intercept", "gradient")}


def project_template(template: str) -> str:
    return resources.files(__package__).joinpath(template).read_text(encoding="utf-8")


def check_room(folder: Path, template: str, overwrite: bool) -> None:
    """Refuse a folder in which this demo would replace a file that it may not."""
    earlier = _earlier_demo(folder)
    for name in "project.toml", *_FILES[template]:
        if (folder / name).exists() and not (overwrite and name in earlier):
            advice = ", or pass --overwrite" if name in earlier else ", since it is not a demo's"
            raise InputError(f"{folder / name} exists; choose another --out{advice}")


def _earlier_demo(folder: Path) -> tuple[str, ...]:
    """The files of the demo that the folder holds, if any.

    Its title is not enough: a user may adapt the project to their own data, under the same names.
    """
    for template, names in _FILES.items():
        (title,) = re.findall(r"^title = .*", project_template(template), re.MULTILINE)
        marks = {x: _MARKS[x] for x in names if x in _MARKS and (folder / x).exists()}
        marks["project.toml"] = title.encode()
        if all(holds_mark(folder / name, mark) for name, mark in marks.items()):
            return "project.toml", *names
    return ()
