"""Horizons as IESX card images."""

import re

import numpy as np

from jaxava._errors import InputError
from jaxava.io._horizons._picks import Picks, choose
from jaxava.io._tables._units import FOOT, LENGTH, TIME, standard


def is_iesx(text: str) -> bool:
    return re.match(r"\s*PROFILE\s.*TYPE", text) is not None


def iesx_picks(path: str, text: str, horizon: str | None) -> Picks:
    """GeoFrame's card image: fields of fixed width, under a PROFILE line for each horizon."""
    blocks: dict[str, list[tuple[int, str]]] = {}
    units: dict[str, list[str]] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith("PROFILE"):
            name = re.split(r"TYPE\s+\d", line.lstrip()[8:])[0].strip()
            rows = blocks.setdefault(name, [])
            units[name] = [standard(word) for word in line.split()[-2:]]
        elif line.strip() and not line.lstrip().startswith(("SNAPPING", "EOD")):
            rows.append((number, line))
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
        notes=["The file is an IESX card image."],
    )
