"""Horizons as Landmark's OpenWorks exports them: a header for each, and then its picks."""

import re
from collections.abc import Mapping
from dataclasses import replace

from jaxava.io._horizons._pick_tables import text_picks
from jaxava.io._horizons._picks import Picks, choose
from jaxava.io._tables._units import FOOT, LENGTH, TIME, standard

_END = "#End_of_Horizon_ASCII_Header_"
_START = re.compile(r"^[ \t]*(@|#\w+->)", re.MULTILINE)
_ENTRY = re.compile(r"^[ \t]*[#@](\w*?)_*(?:->|:)[ \t]*(.*?)[ \t,]*$", re.MULTILINE)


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
