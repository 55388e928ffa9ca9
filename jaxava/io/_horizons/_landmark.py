"""Horizons as Landmark's OpenWorks exports them: a header for each, and then its picks."""

import re
from typing import NamedTuple

from jaxava.io._horizons._picks import choose
from jaxava.io._tables._units import LENGTH, TIME, standard

_END = "#End_of_Horizon_ASCII_Header_"
_START = re.compile(r"^[ \t]*(@|#\w+->)", re.MULTILINE)
_ENTRY = re.compile(r"^[ \t]*[#@](\w*?)_*(?:->|:)[ \t]*(.*?)[ \t,]*$", re.MULTILINE)


class LandmarkHorizon(NamedTuple):
    """`text` holds the picks alone, each on the line that it has in the file."""

    text: str
    name: str
    domain: str
    unit: str
    in_feet: bool


def is_landmark(text: str) -> bool:
    return _END in text[:50_000]


def landmark_horizon(path: str, text: str, horizon: str | None) -> LandmarkHorizon:
    first, *parts = text.split(_END)
    entries, line = dict(_ENTRY.findall(first)), first.count("\n")
    found: dict[str, LandmarkHorizon] = {}
    for part in parts:
        following = _START.search(part)
        picks = part[: following.start()] if following else part
        name = entries.get("Horizon_name", "").strip("'\"")
        name += f" {len(found) + 1}" * (name in found)
        found[name] = _described("\n" * line + picks, name, entries)
        # The project's entries stand once, above the first horizon.
        entries = {key: value for key, value in entries.items() if key.startswith("Project")}
        entries |= dict(_ENTRY.findall(part[len(picks) :]))
        line += part.count("\n")
    return found[choose(path, list(found), horizon)]


def _described(text: str, name: str, entries: dict[str, str]) -> LandmarkHorizon:
    domain = entries.get("Horizon_data_domain", "").lower()
    unit = standard(entries.get("Export_Z_Unit", ""))
    fits = unit in {"time": TIME, "depth": LENGTH}.get(domain, TIME | LENGTH)
    in_feet = re.search("feet|foot", entries.get("Project_Unit_is", "").split(",")[0], re.I)
    return LandmarkHorizon(text, name, domain, unit * fits, in_feet is not None)
