"""Reading a project file, and saying which key is wrong."""

import difflib
import re
import tomllib
import typing
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from jaxava._errors import InputError
from jaxava.io import read_text
from jaxava.workflow._schema._base import FORMAT_VERSION, Section
from jaxava.workflow._schema._project import Project

_MOST_PROBLEMS = 6


def read_project(path: str | Path) -> Project:
    """The checked project. Its files are found from the folder that holds it."""
    try:
        # Text pasted from a web page brings no-break spaces, which TOML does not take for spaces.
        content = tomllib.loads(re.sub(r"(?<==)\s*\xa0|\xa0(?=\s*=)", " ", read_text(path)))
    except tomllib.TOMLDecodeError as error:
        hint = "; write a Windows path with / or in 'single quotes'" * (
            "scape" in str(error) or "hex" in str(error)
        )
        raise InputError(f"{path} is not valid TOML: {error}{hint}") from None
    version = content.get("format", FORMAT_VERSION)
    if isinstance(version, int) and version != FORMAT_VERSION:
        raise InputError(f"{path}: format is {version!r}, and this jaxava reads {FORMAT_VERSION}")
    try:
        return Project.model_validate(content, context={"folder": Path(path).parent})
    except ValidationError as error:
        # A misspelt key also leaves the right one missing, so it is named first.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        lines = list(dict.fromkeys(map(_explain, problems)))[:_MOST_PROBLEMS]
        raise InputError(f"{path}: " + "\n  ".join(lines)) from None


@contextmanager
def about(key: str) -> Iterator[None]:
    """Name a key of the project file in any refusal raised within."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _explain(problem: Any) -> str:
    place = problem["loc"]
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in place).lstrip(".")
    if problem["type"] == "missing":
        return f"{key} is missing"
    if problem["type"] == "extra_forbidden":
        known = _keys_at(place[:-1])
        close = difflib.get_close_matches(place[-1].lower(), known, n=1)
        advice = f"did you mean {close[0]}?" if close else f"the keys here are {', '.join(known)}"
        return f"{key} is not a known key; {advice}"
    if problem["type"] == "value_error":
        return ": ".join(filter(None, [key, str(problem["ctx"]["error"])]))
    if problem["type"] == "model_type":
        return f"{key} should be a table of keys"
    if problem["type"] == "list_type" and len(place) == 1:
        return f"{key} should be a list of tables, each headed [[{key}]]"
    return f"{key} {problem['msg'].removeprefix('Input ')}; got {problem['input']!r}"


def _keys_at(place: tuple) -> list[str]:
    section: type[Section] = Project
    for name in place:
        # Other steps are places in a list, or the user's own names for tables.
        if name in section.model_fields:
            section = next(_sections_in(section.model_fields[name].annotation), section)
    return list(section.model_fields)


def _sections_in(annotation: Any) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _sections_in(argument)
