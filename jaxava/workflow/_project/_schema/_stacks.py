"""The project file's stacks, their wavelets, and the traces chosen from them."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError, model_validator

from jaxava.workflow._project._schema._base import (
    SINCE_FORMAT_2,
    Angles,
    File,
    Interval,
    Length,
    Lines,
    Number,
    Pair,
    Positive,
    Scale,
    Section,
    SegySection,
    Span,
    TableSection,
    seconds,
)
from jaxava.workflow._project._schema._geology import VelocitySource


class WaveletSection(TableSection):
    ricker: Annotated[Number, Field(ge=1, le=1000)] | None = None
    ormsby: Annotated[list[Number], Field(min_length=4, max_length=4)] | None = None
    length: Length = 0.2
    file: File | None = None
    dt: Interval | None = None
    time_zero: Annotated[Number, seconds(4)] | None = None
    columns: dict[str, str | int] | None = None
    phase: Annotated[Number, Field(ge=-360, le=360)] = 0.0

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if len(self.options("ricker", "ormsby", "file")) != 1:
            raise ValueError("needs exactly one of ricker, ormsby and file")
        return self


class OffsetToAngleSection(Section):
    """Without `well` or `velocities`, the angles follow from the project's [velocities]."""

    well: str | None = None
    velocities: VelocitySource | None = None
    offset_unit: Literal["m", "ft"] | None = None
    smoothing: Annotated[Number, Field(ge=0.02), seconds(1)] = 0.2

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.well is not None and self.velocities is not None:
            raise ValueError("takes a well or velocities, not both")
        return self


class StackSection(SegySection):
    file: File
    angles: Angles
    wave: Annotated[Literal["pp", "ps"], SINCE_FORMAT_2] = "pp"
    wavelet: WaveletSection | None = None
    scale: Scale | None = None
    noise: Positive | None = None
    inline_byte: int | None = None
    crossline_byte: int | None = None
    offset: Span | None = None
    offset_to_angle: Annotated[OffsetToAngleSection | None, SINCE_FORMAT_2] = None
    offset_byte: int | None = None
    dt: Interval | None = None
    sample_format: Literal["ibm", "ieee"] | None = None
    match: Literal["lines", "coordinates"] | None = None

    @model_validator(mode="after")
    def _convertible(self) -> Self:
        if self.offset_to_angle is not None and self.offset is not None:
            raise ValueError("offset_to_angle chooses the offsets at each time; leave offset out")
        if self.offset_to_angle is not None and self.wave == "ps":
            raise ValueError(
                "offset_to_angle traces P waves down and up, which gives a converted wave the "
                "wrong angle; make PS angle stacks in PP time elsewhere, and give those"
            )
        return self


def _ungrouped(entries: Any) -> Any:
    """An entry with `groups` stands for one stack of each group of a file of gathers."""
    if not isinstance(entries, list):
        return entries
    stacks = []
    for entry in entries:
        if not isinstance(entry, dict) or "groups" not in entry:
            stacks.append(entry)
            continue
        if both := entry.keys() & {"angles", "offset"}:
            raise ValueError(f"groups takes the place of {min(both)}; leave one of them out")
        try:
            groups = TypeAdapter(list[Angles]).validate_python(entry["groups"], strict=True)
        except ValidationError:
            groups = []
        # Ranges may meet where they choose no traces by their headers.
        by_offset = "offset_to_angle" in entry
        if not groups or any(
            a[1] > b[0] or (a[1] == b[0] and not by_offset) for a, b in pairwise(groups)
        ):
            raise ValueError(
                "groups must list angles or ranges of them, in degrees, rising and apart, "
                f"such as [[4, 12], [16, 24], 30]; got {entry['groups']!r}"
                + "; gathers by offset also need offset_to_angle"
                * (not by_offset)
            )
        rest = {key: value for key, value in entry.items() if key != "groups"}
        keys = ("angles",) if by_offset else ("angles", "offset")
        stacks += [rest | dict.fromkeys(keys, group) for group in groups]
    return stacks


StackList = Annotated[list[StackSection], Field(min_length=1), BeforeValidator(_ungrouped)]


class TracesSection(Section):
    inlines: Lines | None = None
    crosslines: Lines | None = None
    every: Annotated[int, Field(ge=1)] = 1
    at: list[Pair] | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.at is not None and (not self.at or self.model_fields_set != {"at"}):
            raise ValueError("at lists one or more [inline, crossline] and takes no other key")
        return self
