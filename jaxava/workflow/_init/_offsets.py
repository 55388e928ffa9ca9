"""How a draft turns the offsets of gathers into angles."""

import re
from collections.abc import Sequence

import numpy as np

from jaxava.io import Segy
from jaxava.io._internal import position_keys, textual_header
from jaxava.workflow._init._draft_well import DraftWell
from jaxava.workflow._init._sorting import FileEntry, Sorted
from jaxava.workflow._init._toml import Page
from jaxava.workflow._inputs._offset_gathers import LEAST_OFFSET
from jaxava.workflow._project._reading import BLANK

_KINDS = {
    "rms": r"(?<![a-z])v?(rms|nmo)|stacking.?vel|vstack",
    "interval": r"(?<![a-z])v?int(?![a-z])|int(erval)?.?vel|vel\w*.?int",
}


def holds_gathers(segy: Segy) -> bool:
    keys = position_keys(segy.inlines, segy.crosslines)[~segy.dead]
    return bool(np.unique(keys).size < keys.size)


def is_by_offset(segy: Segy) -> bool:
    return holds_gathers(segy) and np.abs(segy.offsets[~segy.dead]).max() >= LEAST_OFFSET


def write_offset_gathers(page: Page, item: FileEntry[Segy]) -> None:
    """Begin their table, which `write_conversion` ends once the wells are known."""
    segy = item.content
    offsets, unit = np.abs(segy.offsets[~segy.dead]), "ft" if segy._layout.in_feet else "m"
    intro = "Gathers by offset, which must be flat: each range of angles is averaged into a stack."
    page.table("stacks", intro, repeated=True)
    page.key("file", item.path)
    page.key("groups", [[5, 15], [15, 25], [25, 35]], "degrees, which the offsets must cover")
    hint = f'"m" or "ft"; byte 37 holds {offsets.min()} to {offsets.max()}'
    page.key(("offset_to_angle", "offset_unit"), unit, hint, active=False)


def write_conversion(page: Page, files: Sorted, wells: Sequence[DraftWell]) -> None:
    """Name a velocity cube, or else the well that knows most of its overburden."""
    cubes = [item for item in files.segy if item.path in files.unused and _is_velocity(item)]
    shot = [well for well in wells if well.checkshots]
    if cubes:
        kind, path = _kind(cubes[0]), cubes[0].path
        hint = '"rms" or "interval", in two-way time' + "; the file does not say" * (kind is None)
        page.key(("offset_to_angle", "velocities"), {"file": path, "kind": kind or BLANK}, hint)
        del files.unused[path]
        files.use(path, "velocities that turn offsets into angles")
    elif shot:
        best = min(shot, key=lambda well: (not well.is_tied, _first_shot(well)))
        page.key(("offset_to_angle", "well"), best.name, "its checkshots and sonic give the angles")
    else:
        hint = (
            "No velocity cube or checkshots were found. Give a SEG-Y cube, or a table of two-way "
            'time and velocity, whose kind is "rms" or "interval".'
        )
        page.key(("offset_to_angle", "velocities"), {"file": BLANK, "kind": BLANK}, hint)


def _first_shot(well: DraftWell) -> float:
    assert well.checkshots is not None
    return float(well.checkshots.content.depth[0])


def _texts(item: FileEntry[Segy]) -> list[str]:
    return [item.path.stem.lower(), " ".join(textual_header(item.path)).lower()]


def _is_velocity(item: FileEntry[Segy]) -> bool:
    segy = item.content
    if segy.domain == "depth":
        return False
    some = segy.read(np.arange(0, len(segy), len(segy) // 50 + 1))
    is_positive = np.mean(some > 0) > 0.9 * np.mean(np.abs(some) > 0)
    return bool(is_positive and re.search(r"vel|v(rms|nmo|int|stack)", " ".join(_texts(item))))


def _kind(item: FileEntry[Segy]) -> str | None:
    """The one that its name states, or else its textual header."""
    for text in _texts(item):
        if kinds := [kind for kind, pattern in _KINDS.items() if re.search(pattern, text)]:
            return kinds[0] if len(kinds) == 1 else None
    return None
