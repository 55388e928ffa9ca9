"""The command that says what is in a file."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter

Kind = Literal["segy", "log", "checkshots", "deviation", "wellheads", "tops", "wavelet", "horizon"]


def inspect(
    file: Path,
    /,
    *,
    as_json: Annotated[bool, Parameter(name="--json")] = False,
    kind: Kind | None = None,
    inline_byte: int | None = None,
    crossline_byte: int | None = None,
    offset: float | None = None,
    offset_byte: int | None = None,
    sample_format: Literal["ibm", "ieee"] | None = None,
    curves: dict[str, str] | None = None,
    units: dict[str, str] | None = None,
    columns: dict[str, str] | None = None,
    well: str | None = None,
    time: Literal["one-way", "two-way"] | None = None,
    time_unit: str | None = None,
    depth_unit: str | None = None,
    depth_kind: Literal["md", "tvd", "tvdss"] | None = None,
    angle_unit: str | None = None,
    dt: float | None = None,
    start_time: float | None = None,
    time_zero: float | None = None,
    domain: Literal["time", "depth", "attribute"] | None = None,
    unit: str | None = None,
    horizon: str | None = None,
    inlines: tuple[int, int] | None = None,
    crosslines: tuple[int, int] | None = None,
    null: float | None = None,
    frame: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> None:
    """Say what is in a file, in SI units, and which columns and units were inferred.

    Args:
        file: The file.
        as_json: Print one JSON object.
        kind: What the file is, if it is taken for something else.
        inline_byte: Where a SEG-Y file has its inline numbers.
        crossline_byte: Where it has its crossline numbers.
        offset: One offset or angle of its gathers.
        offset_byte: Where it has its offsets or angles.
        sample_format: Its floats, if its header is wrong.
        curves: The curve for a role, as in --curves.vs DTSM.
        units: The unit of a role, as in --units.vp us/ft.
        columns: The column for a role in any other table, as in --columns.md 1.
        well: One of several wells in a table.
        time: Whether checkshot times are one-way or two-way.
        time_unit: The unit of checkshot times, s or ms.
        depth_unit: The unit of depth in checkshots, tops or a deviation survey, m or ft.
        depth_kind: What the depths of formation tops are.
        angle_unit: The unit of a deviation survey's angles, deg or rad.
        dt: Sample interval in seconds, if the file has none.
        start_time: The time of a SEG-Y file's first sample in seconds, if its headers are wrong.
        time_zero: A wavelet's zero, in seconds after its first sample.
        domain: What the values of a horizon are.
        unit: Their unit: s, ms, m or ft.
        horizon: One of several horizons in a file.
        inlines: The first and last inline of an array.
        crosslines: Its first and last crossline.
        null: The value that marks a hole in a horizon.
        frame: One of several frames in a DLIS file.
        sheet: One of several sheets in a workbook.
        decimal: The decimal mark of a table.
        encoding: The code page of a text file.
    """
    options = {name: value for name, value in locals().items() if name not in ("file", "as_json")}
    # Imported here, so that the help waits for no reader.
    from jaxava.workflow._internal import describe

    facts = describe(file, **options)
    if as_json:
        print(json.dumps(facts))
        return
    notes = facts.pop("notes")
    facts = {key: value for key, value in facts.items() if value != []}
    width = max(map(len, facts))
    print(*(f"{key:{width}}  {_plain(value)}" for key, value in facts.items()), *notes, sep="\n")


def _plain(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_plain, value))
    return f"{value:.7g}" if isinstance(value, float) else str(value)
