"""Reading a project file, and saying which key is wrong."""

import re
import tomllib
import typing
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from jaxava._checks import suggestion
from jaxava._errors import InputError, check_format
from jaxava.io._internal import decode, first_bytes, listing
from jaxava.workflow._messages import warn_of_input
from jaxava.workflow._project._schema._base import FIRST_FORMAT, FORMAT_VERSION, Section
from jaxava.workflow._project._schema._project import Project

BLANK = "FILL IN"

_MOST_PROBLEMS = 6
_MAX_BYTES = 2**20
_ENCODING = re.compile(r"""^[ \t]*encoding\s*=\s*["']([\w-]+)["']""", re.MULTILINE)
_LEGACY = (
    "the file is not UTF-8 and was read as Windows-1252; if that is wrong, save it as UTF-8, or "
    'name its code page on the first line, as in encoding = "cp1251"'
)

_Schema = TypeVar("_Schema", bound=Section)


def read_project(path: str | Path, *, needs_stacks: bool = True) -> Project:
    """The checked project. Its files are found from the folder that holds it."""
    content = read_toml(path)
    if "map" in content:
        raise InputError(
            f"{path} is a map project, which has no tie or validation; run `jaxava invert`"
            " on it, whose report compares the wells that have condition = false"
        )
    if needs_stacks or not isinstance(stacks := content.get("stacks"), list):
        return validated(path, content, Project)
    files = [stack.setdefault("file", "") for stack in stacks if isinstance(stack, dict)]
    return validated(path, content, Project, may_lack=files)


def project_text(path: str | Path) -> str:
    """The text of a project file, in the code page that it names if it is not Unicode."""
    return _decoded(path)[0]


def _decoded(path: str | Path) -> tuple[str, bool]:
    """The text, and whether its code page had to be assumed."""
    if len(first_bytes(path, _MAX_BYTES + 1)) > _MAX_BYTES:
        raise InputError(f"{path} is over the limit of 1 MiB for a project file; is it data?")
    text, assumed = decode(path)
    named = _ENCODING.search(re.split(r"^[ \t]*\[", text, maxsplit=1, flags=re.MULTILINE)[0])
    return (decode(path, named[1])[0], False) if assumed and named else (text, bool(assumed))


def read_toml(path: str | Path) -> dict[str, Any]:
    """The keys of a project file of any kind, with its version checked."""
    text, assumed = _decoded(path)
    try:
        # Text pasted from a web page brings no-break spaces, which TOML does not take for spaces.
        content = tomllib.loads(re.sub(r"(?<==)\s*\xa0|\xa0(?=\s*=)", " ", text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}{_hint(text, str(error))}") from None
    except RecursionError:
        raise InputError(f"{path} is not a project file: its brackets nest too deeply") from None
    content.pop("encoding", None)
    if assumed and not str(content).isascii():
        warn_of_input(f"{path}: {_LEGACY}")
    version = content.get("format", FIRST_FORMAT)
    check_format(path, version, FORMAT_VERSION)
    if isinstance(version, int) and version < FIRST_FORMAT:
        raise InputError(f"{path}: format is {version!r}, and this jaxava reads 1 and 2")
    return content


def validated(
    path: str | Path, content: dict[str, Any], schema: type[_Schema], may_lack: Sequence[str] = ()
) -> _Schema:
    """A project file's keys checked against a schema, or a refusal that names those at fault.

    The files that are named in `may_lack` need not exist.
    """
    if blanks := list(_blanks(content, ())):
        raise InputError(
            f'{path}: replace "{BLANK}" at {listing(blanks)}; the comments there say with what'
        )
    try:
        context = {"folder": Path(path).parent, "may_lack": may_lack}
        context["format"] = content.get("format", FIRST_FORMAT)
        return schema.model_validate(content, context=context)
    except ValidationError as error:
        # A misspelt key also leaves the right one missing, so it is named first.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        lines = list(dict.fromkeys(explain(problem, schema) for problem in problems))
        if _decoded(path)[1] and not str(content).isascii():
            lines.insert(1, _LEGACY)
        raise InputError(f"{path}: " + "\n  ".join(lines[:_MOST_PROBLEMS])) from None


def _hint(text: str, error: str) -> str:
    """What is usually behind a syntax error."""
    number = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    if "scape" in error or "hex" in error:
        return "; write a Windows path with / or in 'single quotes'"
    if re.search(r"=\s*[“”„‘’]", line):
        return '; use straight quotes, "like these"'
    return "; use a decimal point" if re.search(r"=\s*-?\d+,\d", line) else ""


def _blanks(value: Any, place: tuple) -> Iterator[str]:
    if value == BLANK:
        yield _spelt(place)
    elif isinstance(value, dict | list):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _blanks(item, (*place, step))


def _spelt(place: tuple) -> str:
    return "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in place).lstrip(".")


def explain(problem: Any, schema: type[Section]) -> str:
    place = problem["loc"]
    key = _spelt(place)
    if problem["type"] == "missing":
        return f"{key} is missing"
    if problem["type"] == "extra_forbidden":
        known = _keys_at(place[:-1], schema)
        advice = suggestion(place[-1], known, f"the keys here are {', '.join(known)}")
        return f"{key} is not a known key; {advice}"
    if problem["type"] == "value_error":
        return ": ".join(filter(None, [key, str(problem["ctx"]["error"])]))
    if problem["type"] == "model_type":
        return f"{key} should be a table of keys"
    if problem["type"] == "list_type" and len(place) == 1:
        return f"{key} should be a list of tables, each headed [[{key}]]"
    return f"{key} {problem['msg'].removeprefix('Input ')}; got {problem['input']!r}"


def _keys_at(place: tuple, section: type[Section]) -> list[str]:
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
