"""The picks of a horizon as a file has them, before nulls, units and signs are settled."""

import re
from dataclasses import dataclass, field

from jaxava._errors import InputError
from jaxava.io._tables._numbers import Floats
from jaxava.io._tables._text import listing

MAX_NODES = 25_000_000


@dataclass(frozen=True, eq=False)
class Picks:
    """`values` [pick], nulls included, at `lines`, `places` (m) or both, each [pick, 2]."""

    values: Floats
    lines: Floats | None = None
    places: Floats | None = None
    nodes: Floats | None = None  # the column and row in a grid that has no line numbers
    name: str = ""
    heading: str = ""
    unit: str = ""
    null: float | None = None
    notes: list[str] = field(default_factory=list)


def choose(path: str, names: list[str], horizon: str | None) -> str:
    """The one of a file's horizons that is meant."""
    wanted = [n for n in names if horizon is None or n.casefold() == horizon.strip().casefold()]
    if len(wanted) != 1:
        cause = f"holds {len(names)} horizons" if horizon is None else f'has no "{horizon}"'
        raise InputError(f"{path}: the file {cause}; set `horizon` to one of {listing(names)}")
    return wanted[0]


def check_last_value(path: str, text: str) -> None:
    """Refuse a file that ends in the middle of a number, as its missing decimals show."""
    if text[-1:].isspace():
        return
    ends = [re.split(r"[\s,;|]+", line.strip())[-1] for line in text[-3000:].split("\n")[1:]]
    decimals = [len(end.partition(".")[2]) for end in ends if end]
    if len(decimals) > 5 and min(decimals[:-1]) == max(decimals[:-1]) > decimals[-1]:
        raise InputError(f"{path}: the file is cut short in the middle of its last value")
