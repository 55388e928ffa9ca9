"""The picks of a horizon as a file has them, before nulls, units and signs are settled."""

from dataclasses import dataclass, field

from jaxava._errors import InputError
from jaxava.io._numbers import Floats
from jaxava.io._text import listing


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
