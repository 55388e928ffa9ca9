"""Maps held as arrays [inline, crossline] in MATLAB and NumPy files."""

import zipfile
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from jaxava._errors import InputError
from jaxava.io._horizons._pick_tables import HEADINGS
from jaxava.io._horizons._picks import MAX_NODES, Picks
from jaxava.io._tables._numbers import Floats
from jaxava.io._tables._table import key
from jaxava.io._tables._text import first_bytes, listing, opened


def holds_arrays(path: str) -> bool:
    head = first_bytes(path, 512)
    is_archive = head.startswith(b"PK\x03\x04") and b".npy" in head
    return is_archive or head.startswith((b"MATLAB ", b"\x93NUMPY"))


def _flattened(content: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Floats]]:
    for name, value in content.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            yield prefix + name, value


def _variables(path: str) -> dict[str, Floats]:
    """The numeric arrays of a file. A field of a structure is named as in "Seismic.Int"."""
    from scipy.io import loadmat  # slow to import, and seldom needed

    head = first_bytes(path, 16)
    if head.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path}: MATLAB 7.3 files are not read; save it again with -v7")
    with opened(path) as file:
        try:
            if head.startswith(b"MATLAB"):
                return dict(_flattened(loadmat(file, simplify_cells=True)))
            if head.startswith(b"PK"):
                if sum(p.file_size for p in zipfile.ZipFile(file).infolist()) > 40 * MAX_NODES:
                    raise ValueError("it unpacks to over 1 GB")
                file.seek(0)
            content = np.load(file, allow_pickle=False)
            return dict(_flattened({"array": content} if head[0] == 0x93 else content))
        except Exception as error:  # both readers raise whatever their parsers meet
            raise InputError(f"{path}: the arrays cannot be read ({error})") from None


def _axis(path: str, role: str, ends: Sequence[int], count: int) -> Floats:
    numbers = np.linspace(ends[0], ends[-1], count)
    if len(ends) != 2 or np.any(numbers != np.round(numbers)) or np.unique(numbers).size < count:
        raise InputError(
            f"{path}: `{role}s` is {list(ends)}, which does not number {count} lines in whole"
            " steps; give the first and the last, with the array as [inline, crossline]"
        )
    return numbers


def array_picks(
    path: str, chosen: Mapping[str, str], ends: Mapping[str, Sequence[int] | None]
) -> Picks:
    variables = _variables(path)

    def named(role: str) -> str:
        same = [name for name in variables if name.casefold() == chosen[role].casefold()]
        if not same:
            raise InputError(
                f'{path}: `columns.{role}` names "{chosen[role]}", but the file has'
                f" {listing(sorted(variables, key=lambda name: -variables[name].size))}"
            )
        return chosen[role] if chosen[role] in same else same[0]

    def roles(name: str) -> list[str]:
        return [r for r, names in HEADINGS.items() if key(name.split(".")[-1]) in names.split()]

    maps = [name for name, array in variables.items() if array.ndim == 2 and not roles(name)]
    if not chosen.get("value") and len(maps) != 1:
        raise InputError(
            f"{path}: the file holds {len(maps)} maps"
            + f"; set `columns.value` to one of {listing(maps)}" * bool(maps)
        )
    name = named("value") if chosen.get("value") else maps[0]
    values = variables[name]
    if values.ndim != 2 or not 0 < values.size <= MAX_NODES:
        raise InputError(
            f"{path}: {name} has the shape {values.shape}; a map has two axes and up to"
            f" {MAX_NODES:,} nodes"
        )
    siblings = [other for other in variables if other.rpartition(".")[0] == name.rpartition(".")[0]]
    sources = {role: other for other in siblings for role in roles(other) if role not in chosen}
    sources |= {role: named(role) for role in chosen if chosen[role] and role != "value"}
    axes = {role: variables[other].astype(float) for role, other in sources.items()}
    for axis, (role, given) in enumerate(ends.items()):
        if given is not None:
            axes[role], sources[role] = _axis(path, role, given, values.shape[axis]), f"`{role}s`"
    lines = _pair(path, name, values.shape, axes, "inline", "crossline")
    places = _pair(path, name, values.shape, axes, "x", "y")
    if lines is None and places is None:
        raise InputError(
            f"{path}: nothing says where {name} lies; set `inlines` and `crosslines` to the first"
            " and last of each, or name the arrays that hold them in `columns`"
        )
    taken = "".join(f", {role} is {source}" for role, source in sources.items())
    notes = [f"The value is {name}{taken}."]
    return Picks(
        values.astype(float).ravel(), lines, places, name=name * (name != "array"), notes=notes
    )


def _pair(
    path: str, name: str, shape: tuple[int, ...], axes: Mapping[str, Floats], one: str, other: str
) -> Floats | None:
    """Two coordinates [node, 2] from vectors along either axis, or from maps of their own."""
    if one not in axes or other not in axes:
        return None
    first, second = axes[one], axes[other]
    if first.shape == second.shape == shape:
        return np.column_stack([first.ravel(), second.ravel()])
    # A square map is [inline, crossline], but [y, x], as images and meshgrid have it.
    sizes = first.size, second.size
    if sizes in (shape, shape[::-1]):
        is_ij = sizes == shape and (one == "inline" or sizes != shape[::-1])
        grids = np.meshgrid(first, second, indexing="ij" if is_ij else "xy")
        return np.column_stack([grid.ravel() for grid in grids])
    raise InputError(
        f"{path}: {name} has the shape {shape}, but there are {first.size} of {one} and"
        f" {second.size} of {other}; name the right arrays in `columns`"
    )
