"""The picks of a horizon as a file has them, before nulls, units and signs are settled."""

import re
from dataclasses import dataclass, field

from jaxava._errors import InputError
from jaxava.io._tables._numbers import Floats, is_number
from jaxava.io._tables._text import listing

MAX_NODES = 25_000_000


class WrongDomain(InputError):
    """The values are not the times or the depths that were asked for."""


class SeveralHorizons(InputError):
    """The file holds the horizons `names`, and none was chosen."""

    names: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Picks:
    """`values` [pick], nulls included, at `lines`, `places` (m) or both, each [pick, 2].

    `heading` and `unit` are those of the values, and `titles` is what the file says above them.
    """

    values: Floats
    lines: Floats | None = None
    places: Floats | None = None
    nodes: Floats | None = None  # the column and row in a grid that has no line numbers
    name: str = ""
    heading: str = ""
    unit: str = ""
    titles: str = ""
    is_one_of_several: bool = False  # whether other columns hold values too
    null: float | None = None
    notes: list[str] = field(default_factory=list)


def choose(path: str, names: list[str], horizon: str | None) -> str:
    """The one of a file's horizons that is meant."""
    wanted = [n for n in names if horizon is None or n.casefold() == horizon.strip().casefold()]
    if len(wanted) != 1:
        cause = f"holds {len(names)} horizons" if horizon is None else f'has no "{horizon}"'
        message = f"{path}: the file {cause}; set `horizon` to one of {listing(names)}"
        if horizon is not None:
            raise InputError(message)
        refusal = SeveralHorizons(message)
        refusal.names = tuple(names)
        raise refusal
    return wanted[0]


def check_last_value(path: str, text: str) -> None:
    """Refuse a file that ends in the middle of a number, as its missing decimals show."""
    if text[-1:].isspace():
        return
    lines = filter(str.strip, text[-3000:].split("\n")[1:])
    rows = [re.split(r"[\s,;|]+", line.strip()) for line in lines]
    if len(rows) <= 5 or _is_end_mark(rows[-1], rows[-2]):
        return
    decimals = [len(row[-1].partition(".")[2]) for row in rows]
    if min(decimals[:-1]) == max(decimals[:-1]) > decimals[-1]:
        raise InputError(f"{path}: the file is cut short in the middle of its last value")


def _is_end_mark(last: list[str], before: list[str]) -> bool:
    """Whether the last line is a word such as EOD, a remark, or RMS's row of 999."""
    starts_with_word = is_number(before[0]) and not re.match(r"[-+.\d]", last[0])
    ends_with_word = not re.match(r"[-+.\d]", last[-1])
    return starts_with_word or ends_with_word or last == ["999"] * 3
