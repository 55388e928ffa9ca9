"""The project file's stacks, and the traces chosen from them."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError, model_validator

from jaxava.workflow._project._schema._base import (
    Angles,
    File,
    Interval,
    Lines,
    Number,
    Pair,
    Positive,
    Section,
    Span,
)
from jaxava.workflow._project._schema._tie import WaveletSection


class StackSection(Section):
    file: File
    angles: Angles
    wavelet: WaveletSection | None = None
    scale: Number | None = None
    noise: Positive | None = None
    inline_byte: int | None = None
    crossline_byte: int | None = None
    offset: Span | None = None
    offset_byte: int | None = None
    dt: Interval | None = None
    sample_format: Literal["ibm", "ieee"] | None = None
    match: Literal["lines", "coordinates"] | None = None

    @model_validator(mode="after")
    def _scaled(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale cannot be zero")
        return self


def _ungrouped(entries: Any) -> Any:
    """An entry with `groups` stands for one stack of each group of a file of angle gathers."""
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
        if not groups or any(a[1] >= b[0] for a, b in pairwise(groups)):
            raise ValueError(
                "groups must list angles or ranges of them, in degrees, rising and apart, "
                f"such as [[4, 12], [16, 24], 30]; got {entry['groups']!r}"
            )
        rest = {key: value for key, value in entry.items() if key != "groups"}
        stacks += [rest | {"angles": group, "offset": group} for group in groups]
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
