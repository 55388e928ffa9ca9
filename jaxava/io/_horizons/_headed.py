"""Horizons that follow a header of their own: IESX card images and OpenWorks exports."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from jaxava._errors import InputError
from jaxava.io._horizons._pick_tables import text_picks
from jaxava.io._horizons._picks import Picks, choose
from jaxava.io._tables._numbers import is_number
from jaxava.io._tables._units import FOOT, LENGTH, TIME, standard

_END = "#End_of_Horizon_ASCII_Header_"
_START = re.compile(r"^[ \t]*(@|#\w+->)", re.MULTILINE)
_ENTRY = re.compile(r"^[ \t]*[#@](\w*?)_*(?:->|:)[ \t]*(.*?)[ \t,]*$", re.MULTILINE)
_CARD = r" *-?\d\.\d+[eE][-+]\d"
# OpendTect leaves out the line break after EOD, and may put the horizon's name before a card.
_BEFORE_CARD = re.compile(r'(?:EOD(?= *-?\d\.|"|PROFILE))?(?:"([^"]*)"\t)?')


def is_landmark(text: str) -> bool:
    return _END in text[:50_000]


def _horizons(text: str) -> dict[str, tuple[dict[str, str], str]]:
    """By name, the entries of each header, and the picks on the lines they have in the file."""
    first, *parts = text.split(_END)
    entries, line = dict(_ENTRY.findall(first)), first.count("\n")
    found: dict[str, tuple[dict[str, str], str]] = {}
    for part in parts:
        following = _START.search(part)
        picks = part[: following.start()] if following else part
        name = entries.get("Horizon_name", "").strip("'\"")
        name += f" {len(found) + 1}" * (name in found)
        found[name] = entries, "\n" * line + picks
        # The project's entries stand once, above the first horizon.
        entries = {key: value for key, value in entries.items() if key.startswith("Project")}
        entries |= dict(_ENTRY.findall(part[len(picks) :]))
        line += part.count("\n")
    return found


def landmark_picks(
    path: str, text: str, chosen: Mapping[str, str], domain: str, horizon: str | None
) -> Picks:
    horizons = _horizons(text)
    name = choose(path, list(horizons), horizon)
    entries, body = horizons[name]
    picks = text_picks(path, body, chosen, domain, None, ".")
    in_feet = re.search("feet|foot", entries.get("Project_Unit_is", "").split(",")[0], re.I)
    if in_feet and picks.places is not None:
        picks.notes.append("X and Y were converted from feet.")
        picks = replace(picks, places=picks.places * FOOT)
    heading = entries.get("Horizon_data_domain", "").lower()
    unit = standard(entries.get("Export_Z_Unit", ""))
    fits = unit in {"time": TIME, "depth": LENGTH}.get(heading, TIME | LENGTH)
    return replace(picks, name=name, heading=heading, unit=unit * fits)


def is_iesx(text: str) -> bool:
    return re.match(r"\s*PROFILE\s.*TYPE", text) is not None


def _cards(text: str) -> Iterator[tuple[str, list[str], int, str]]:
    """Each pick's horizon, the units of its place and value, its line's number, and its card."""
    name, units, lines = "", ["", ""], text.split("\n")
    for number, (line, following) in enumerate(zip(lines, [*lines[1:], ""], strict=True), 1):
        before = _BEFORE_CARD.match(line)
        assert before is not None
        line = line[before.end() :]
        if line.lstrip().startswith("PROFILE"):
            name = re.split(r"TYPE\s+\d", line.lstrip()[8:])[0].strip()
            units = [standard(word) for word in ["", *line.split()][-2:]]
        elif line.lstrip().startswith(("SNAPPING", "EOD")) or _repeats_pick(line, following):
            continue
        elif line.strip():
            yield before[1] or name, units, number, line


def _repeats_pick(line: str, following: str) -> bool:
    """Whether this is the line of plain numbers that OpendTect writes after each card."""
    marked = "\t" in line or following.startswith("EOD")
    return marked and not re.match(_CARD, line) and all(map(is_number, line.split()))


def iesx_picks(path: str, text: str, horizon: str | None) -> Picks:
    """GeoFrame's card image: fields of fixed width, under a PROFILE line for each horizon."""
    blocks: dict[str, list[tuple[int, str]]] = {}
    units: dict[str, list[str]] = {}
    for name, stated, number, line in _cards(text):
        blocks.setdefault(name, []).append((number, line))
        units[name] = stated
    if not blocks:
        raise InputError(f"{path}: this IESX file holds no picks")
    name = choose(path, list(blocks), horizon)
    numbers = np.full((len(blocks[name]), 5), np.nan)
    for row, (number, line) in zip(numbers, blocks[name], strict=True):
        try:
            row[:3] = float(line[:16]), float(line[16:32]), float(line[38:47].ljust(9, "?"))
            if line[38:47].isdecimal():  # the largest float marks a hole, and overflows its field
                row[2:] = np.nan, 0, 0
            elif line[86:88] == " I":
                row[3:] = float(line[88:95]), float(line[67:72])
        except ValueError:
            raise InputError(
                f"{path}: line {number} is no IESX pick; it may be cut short"
            ) from None
    return Picks(
        numbers[:, 2],
        numbers[:, 3:] if np.isfinite(numbers[:, 3:]).all() else None,
        numbers[:, :2] * (FOOT if units[name][0] == "ft" else 1),
        name=name,
        unit=units[name][1] if units[name][1] in TIME | LENGTH else "",
        notes=["The file is an IESX card image, of which the time or depth is taken."],
    )
