"""Reading a user's files, and sorting them by what they hold."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from jaxava import io
from jaxava._errors import InputError
from jaxava.io._internal import (
    SeveralHorizons,
    Table,
    UnknownTravelPath,
    Wellhead,
    identify,
    las_wellhead,
    read_any_horizon,
    wellheads_from_table,
)

_MAX_FILES = 1000
_NOT_DATA = {".toml", ".md", ".html", ".png", ".jpg", ".py", ".ipynb", ".json", ".docx", ".pptx"}

_Content = TypeVar("_Content")


@dataclass(frozen=True, eq=False)
class FileEntry(Generic[_Content]):
    """What a file holds, or one well or horizon of it.

    Attributes:
        well: the name that the file states, if any.
        is_part: whether the file holds others too.
        is_complete: false for checkshots that do not say whether they are one-way or two-way.
    """

    path: Path
    content: _Content
    well: str = ""
    is_part: bool = False
    is_complete: bool = True


@dataclass
class Sorted:
    """The files by kind. `used` and `unused` say what became of each.

    `unmatched` has a sentence for each well, horizon or name for which no partner was found.
    """

    segy: list[FileEntry[io.Segy]] = field(default_factory=list)
    logs: list[FileEntry[io.WellLog]] = field(default_factory=list)
    checkshots: list[FileEntry[io.Checkshots]] = field(default_factory=list)
    deviations: list[FileEntry[io.Deviation]] = field(default_factory=list)
    wellheads: list[FileEntry[Wellhead]] = field(default_factory=list)
    horizons: list[FileEntry[io.Horizon]] = field(default_factory=list)
    tops: list[FileEntry[io.Tops]] = field(default_factory=list)
    wavelets: list[Path] = field(default_factory=list)
    used: dict[Path, list[str]] = field(default_factory=dict)
    unused: dict[Path, list[str]] = field(default_factory=dict)
    unmatched: list[str] = field(default_factory=list)

    def use(self, path: Path, role: str) -> None:
        self.used.setdefault(path, []).append(role)

    def leave(self, path: Path, reason: object, well: str = "") -> None:
        cause = str(reason).removeprefix(f"{path}: ")
        self.unused.setdefault(path, []).append(f"{well}: {cause}" if well else cause)


def _files(paths: Iterable[Path]) -> Iterator[Path]:
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: there is no such file or folder")
        if not path.is_dir():
            yield path
        for folder, folders, names in os.walk(path):
            # The folder of an earlier run holds volumes and logs that are no input.
            folders[:] = sorted(
                name
                for name in folders
                if not (name.startswith(".") or name.endswith(".zarr"))
                and not Path(folder, name, "result.zarr").exists()
            )
            yield from (Path(folder, name) for name in sorted(names) if name[0] != ".")


def sort_files(paths: Iterable[Path]) -> Sorted:
    distinct: dict[Path, Path] = {}
    for path in _files(paths):
        distinct.setdefault(Path(os.path.realpath(path)), path)
        if len(distinct) > _MAX_FILES:
            raise InputError(f"there are over {_MAX_FILES} files; name those of one project")
    files = Sorted()
    for path in distinct.values():
        try:
            _add(files, path)
        except InputError as refusal:
            files.leave(path, refusal)
    return files


def _add(files: Sorted, path: Path) -> None:
    if path.suffix.lower() in _NOT_DATA or path.stem.upper().startswith(("LICEN", "README")):
        raise InputError("it is not data")
    if any(0xD800 <= ord(character) < 0xE000 for character in str(path)):
        raise InputError("its name is not Unicode, which a project file needs; rename it")
    kind, table = identify(path, None, {})
    if kind == "segy":
        files.segy.append(FileEntry(path, io.Segy(path)))
    elif table is None:
        files.horizons += _horizons(files, path)
    elif kind == "wavelet":
        io.read_wavelet(table)
        files.wavelets.append(path)
    elif kind == "tops":
        files.tops.append(FileEntry(path, io.read_tops(table)))
    elif kind == "wellheads":
        heads = wellheads_from_table(table).items()
        files.wellheads += [FileEntry(path, head, name, True) for name, head in heads]
    elif kind == "deviation":
        surveys = _by_well(files, path, table, io.read_deviation)
        files.deviations += [replace(item, well=item.content.well) for item in surveys]
    elif kind == "checkshots":
        files.checkshots += _by_well(files, path, table, io.read_checkshots)
    else:
        files.logs += _by_well(files, path, table, io.read_log)
        if any(value is not None for value in las_wellhead(table)):
            files.wellheads.append(FileEntry(path, las_wellhead(table), table.well))


def _horizons(files: Sorted, path: Path) -> list[FileEntry[io.Horizon]]:
    try:
        return [FileEntry(path, read_any_horizon(path))]
    except SeveralHorizons as several:
        names = several.names
    items = []
    for name in names:
        try:
            items.append(FileEntry(path, read_any_horizon(path, horizon=name), name, True))
        except InputError as refusal:
            files.leave(path, refusal, name)
    return items


def _by_well(files: Sorted, path: Path, table: Table, read: Callable[..., Any]) -> list[FileEntry]:
    parts = [table.of_well(*well) for well in table.wells(None, "").items()] or [table]
    items = []
    for part in parts:
        try:
            items.append(_item(path, part, read, len(parts) > 1))
        except InputError as refusal:
            files.leave(path, refusal, part.well * (len(parts) > 1))
    return items


def _item(path: Path, table: Table, read: Callable[..., Any], is_part: bool) -> FileEntry:
    try:
        return FileEntry(path, read(table), table.well, is_part)
    except UnknownTravelPath:
        # Either reading shows that the rest of the file is sound. Its times are not used.
        try:
            shots = read(table, time="two-way")
        except InputError:
            shots = read(table, time="one-way")
        return FileEntry(path, shots, table.well, is_part, is_complete=False)
