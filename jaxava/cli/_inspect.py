"""The command that says what is in a file."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter

from jaxava import workflow


def inspect(
    file: Path,
    /,
    *,
    as_json: Annotated[bool, Parameter(name="--json")] = False,
    kind: Literal["segy", "log", "checkshots", "wavelet"] | None = None,
    inline_byte: int | None = None,
    crossline_byte: int | None = None,
    curves: dict[str, str] | None = None,
    units: dict[str, str] | None = None,
    well: str | None = None,
    time: Literal["one-way", "two-way"] | None = None,
    dt: float | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> None:
    """Say what is in a SEG-Y, log, checkshot or wavelet file, in SI units.

    Args:
        file: The file.
        as_json: Print one JSON object.
        kind: What the file is, if it is taken for something else.
        inline_byte: Where a SEG-Y file has its inline numbers.
        crossline_byte: Where it has its crossline numbers.
        curves: The curve for a role, as in --curves.vs DTSM.
        units: The unit of a role, as in --units.vp us/ft.
        well: One of several wells in a table.
        time: Whether checkshot times are one-way or two-way.
        dt: Sample interval in seconds, if the file has none.
        sheet: One of several sheets in a workbook.
        decimal: The decimal mark of a table.
        encoding: The code page of a text file.
    """
    facts = workflow.describe(
        file,
        kind=kind,
        inline_byte=inline_byte,
        crossline_byte=crossline_byte,
        curves=curves,
        units=units,
        well=well,
        time=time,
        dt=dt,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
    )
    if as_json:
        print(json.dumps(facts))
        return
    notes = facts.pop("notes")
    width = max(map(len, facts))
    print(*(f"{key:{width}}  {_plain(value)}" for key, value in facts.items()), *notes, sep="\n")


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_plain(item)}".strip() for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_plain, value))
    return f"{value:.7g}" if isinstance(value, float) else str(value)
