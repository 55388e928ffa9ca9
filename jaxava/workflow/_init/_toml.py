"""TOML with comments, in which no name can become anything but text."""

import os
import re
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jaxava.workflow._project._reading import BLANK

_WIDTH = 100


class Page:
    """The lines of a project file that will stand in `folder`, and the keys that are left blank."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()
        self.lines: list[str] = []
        self.blanks: list[str] = []
        self._counts: dict[str, int] = {}
        self._place = ""

    def comment(self, text: str) -> None:
        plain = "".join(c if c.isprintable() else " " for c in text)
        self.lines += [
            f"# {line}" for line in textwrap.wrap(plain, _WIDTH - 2, break_on_hyphens=False)
        ]

    def table(self, name: str, comment: str = "", *, repeated: bool = False) -> None:
        self._counts[name] = self._counts.get(name, 0) + 1
        self._place = f"{name}[{self._counts[name]}]." if repeated else f"{name}."
        self.lines.append("")
        self.comment(comment)
        self.lines.append(f"[[{name}]]" if repeated else f"[{name}]")

    def key(
        self, name: str | tuple[str, ...], value: Any, comment: str = "", *, active: bool = True
    ) -> None:
        """Several names make a dotted key."""
        names = (name,) if isinstance(name, str) else name
        name = ".".join(names)
        line = f"{'' if active else '# '}{'.'.join(map(_key, names))} = {self._value(value)}"
        if active and value is BLANK:
            self.blanks.append(self._place + name)
        elif active and isinstance(value, Mapping):
            self.blanks += [f"{self._place}{name}.{k}" for k, v in value.items() if v is BLANK]
        if comment.isprintable() and 0 < len(comment) <= _WIDTH - len(line) - 5:
            line += f"   # {comment}"
        else:
            self.comment(comment)
        self.lines.append(line)

    def relative(self, path: Path) -> str:
        whole = path.parent.resolve() / path.name
        try:
            text = Path(os.path.relpath(whole, self.folder)).as_posix()
        except ValueError:  # it is on another drive
            return whole.as_posix()
        return f"./{text}" if text.startswith("~") else text

    def _value(self, value: Any) -> str:
        if isinstance(value, Path | str):
            return _quoted(self.relative(value) if isinstance(value, Path) else value)
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, Mapping):
            pairs = (f"{_key(name)} = {self._value(item)}" for name, item in value.items())
            return f"{{ {', '.join(pairs)} }}" if value else "{}"
        if isinstance(value, list | tuple):
            return f"[{', '.join(map(self._value, value))}]"
        return f"{value:.10g}"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _quoted(name)


def _quoted(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + "".join(c if c.isprintable() else f"\\U{ord(c):08X}" for c in escaped) + '"'
