"""Write the API reference in docs/api from the docstrings: ``python docs/make_api.py``.

Annotations are left out, and defaults are spelt here, since libraries print both differently from
one version to the next.
"""

import dataclasses
import functools
import importlib
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent / "api"
PACKAGES = [
    "jaxava",
    "jaxava.physics",
    "jaxava.physics.rock",
    "jaxava.priors",
    "jaxava.models",
    "jaxava.methods",
    "jaxava.prospects",
    "jaxava.results",
    "jaxava.samplers",
    "jaxava.io",
    "jaxava.plots",
    "jaxava.workflow",
]
_PROMISES = Path(__file__).parents[1] / "tests/promises/surface.txt"
_WIDTH = 96
_SECTION = re.compile(r"^(Args|Attributes|Returns|Raises|Yields):\n((?:(?:    .*)?\n)+)", re.M)


def pages() -> dict[str, str]:
    """The text of each page, by the name of its file."""
    return {_file(package): "\n\n".join(_page(package)) + "\n" for package in PACKAGES}


def _file(package: str) -> str:
    return package.rpartition(".")[2] + ".md"


@functools.cache
def _exports(package: str) -> dict[str, Any]:
    module = importlib.import_module(package)
    return {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}


def _home(name: str, value: Any) -> str:
    """The package whose page describes a name that several export."""
    return next(p for p in (*PACKAGES[1:], "jaxava") if _exports(p).get(name) is value)


def _page(package: str) -> Iterator[str]:
    yield "<!-- Made from the docstrings by docs/make_api.py. Edit those, not this. -->"
    yield f"# `{package}`"
    yield _prose(_doc(importlib.import_module(package)))
    homes = {name: _home(name, value) for name, value in _exports(package).items()}
    yield " · ".join(
        f"[`{name}`]({'' if home == package else _file(home)}#{name.lower()})"
        for name, home in homes.items()
    )
    for name, value in _exports(package).items():
        if homes[name] == package:
            yield f"## `{name}`"
            yield from filter(
                None, _class(value) if inspect.isclass(value) else _other(name, value)
            )


def _other(name: str, value: Any) -> Iterator[str]:
    if dataclasses.is_dataclass(value) and not callable(value):
        fields = (f"{f.name}={_spell(getattr(value, f.name))}" for f in dataclasses.fields(value))
        yield _code(f"{name} = {type(value).__name__}", list(fields))
    else:
        yield _code(name, _parameters(value), _returns(value))
        yield _prose(_doc(value))


def _class(kind: type) -> Iterator[str]:
    ours = [base for base in kind.__mro__ if base.__module__.startswith("jaxava")]
    public = [base for base in ours[1:] if _is_public(base)]
    if _is_made_by_users(kind):
        yield _code(kind.__name__, _parameters(kind))
    yield _prose(_doc(kind))
    if public:
        yield f"A kind of `{public[0].__name__}`."
    # What a public base class offers stands once, under that class.
    described = {name for base in public for name in dir(base) if name != "__call__"}
    members = {name: x for base in reversed(ours) for name, x in vars(base).items()}
    for name, member in members.items():
        if name not in described and (name == "__call__" or not name.startswith("_")):
            yield from _member(kind, name, member)


def _member(kind: type, name: str, member: Any) -> Iterator[str]:
    is_method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
    if (is_method or isinstance(member, property | functools.cached_property)) and _doc(member):
        yield f"### `{kind.__name__}.{name}`"
        if is_method:
            yield _code(name, _parameters(getattr(kind, name)), _returns(getattr(kind, name)))
        yield _prose(_doc(member))


def _is_made_by_users(kind: type) -> bool:
    """What only jaxava makes has no constructor among the promises."""
    promised = f".{kind.__name__}(" in _PROMISES.read_text(encoding="utf-8")
    return promised and not inspect.isabstract(kind) and not issubclass(kind, Exception)


def _is_public(kind: type) -> bool:
    return any(_exports(package).get(kind.__name__) is kind for package in PACKAGES)


def _doc(value: Any) -> str:
    """The docstring as written, and not one that was inherited or made from a signature."""
    text = inspect.cleandoc(value.__doc__ or "")
    return "" if inspect.isclass(value) and text.startswith(f"{value.__name__}(") else text


def _parameters(function: Any) -> list[str]:
    if inspect.isclass(function):
        function = function.__new__ if issubclass(function, tuple) else function.__init__
    spelt: list[str] = []
    for name, parameter in inspect.signature(function).parameters.items():
        if name == "self" or name.startswith("_"):
            continue
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        if parameter.kind == parameter.KEYWORD_ONLY and not any(x[0] == "*" for x in spelt):
            spelt.append("*")
        default = "" if parameter.default is parameter.empty else f"={_spell(parameter.default)}"
        spelt.append(stars + name + default)
    return spelt


def _returns(function: Any) -> str:
    kind = inspect.signature(function).return_annotation
    name = kind if isinstance(kind, str) else getattr(kind, "__name__", "")
    return f" -> {name}" if any(name in _exports(package) for package in PACKAGES) else ""


def _spell(value: Any) -> str:
    """A value as one would type it, or "..." where it is too long for that."""
    for name, exported in _exports("jaxava.physics.rock").items():
        if value is exported:
            return name
    if isinstance(value, str):
        return f'"{value}"'
    if isinstance(value, float):
        return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:g}" if abs(value) >= 1e6 else repr(value))
    if value is None or isinstance(value, int | slice):
        return repr(value)
    if isinstance(value, tuple):
        return f"({', '.join(map(_spell, value))}{',' * (len(value) == 1)})"
    if inspect.isroutine(value) or inspect.isclass(value):
        return str(value.__qualname__)
    return f"{type(value).__name__}(...)" if _is_public(type(value)) else "..."


def _code(name: str, parameters: list[str], returns: str = "") -> str:
    line = f"{name}({', '.join(parameters)}){returns}"
    if len(line) > _WIDTH:
        words = " ".join(part.replace(" ", "\0") + "," for part in parameters)
        lines = textwrap.wrap(words, _WIDTH - 4, break_long_words=False, break_on_hyphens=False)
        body = textwrap.indent("\n".join(lines), "    ").replace("\0", " ")
        line = f"{name}(\n{body}\n){returns}"
    return f"```text\n{line}\n```"


def _prose(docstring: str) -> str:
    """Markdown from a docstring in Google's style."""
    text = _SECTION.sub(_section, docstring + "\n")
    text = re.sub(r"(?<=\S)::$", ":", re.sub(r"^::\n\n", "", text, flags=re.M), flags=re.M)
    return re.sub(r"``(.+?)``", r"`\1`", text, flags=re.S).strip("\n")


def _section(match: re.Match[str]) -> str:
    title, body = match[1], textwrap.dedent(match[2]).strip()
    if title not in ("Args", "Attributes"):
        return f"**{title}:** {' '.join(body.split())}\n\n"
    items = []
    for entry in re.split(r"\n(?=\S)", body):
        names, _, meaning = " ".join(entry.split()).partition(": ")
        items.append(f"- {', '.join(f'`{name}`' for name in names.split(', '))}: {meaning}\n")
    return ("Attributes:\n\n" if title == "Attributes" else "") + "".join(items) + "\n"


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for file, page in pages().items():
        (FOLDER / file).write_text(page, encoding="utf-8", newline="\n")
