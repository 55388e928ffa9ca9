"""The project file's stacks, and the traces chosen from them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from jaxava.workflow._schema._base import Angles, File, Interval, Lines, Number, Positive, Section
from jaxava.workflow._schema._tie import WaveletSection


class StackSection(Section):
    file: File
    angles: Angles
    wavelet: WaveletSection | None = None
    scale: Number | None = None
    noise: Positive | None = None
    inline_byte: int | None = None
    crossline_byte: int | None = None
    offset: Number | None = None
    offset_byte: int | None = None
    dt: Interval | None = None
    sample_format: Literal["ibm", "ieee"] | None = None

    @model_validator(mode="after")
    def _scaled(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale cannot be zero")
        return self


class TracesSection(Section):
    inlines: Lines | None = None
    crosslines: Lines | None = None
    every: Annotated[int, Field(ge=1)] = 1
    at: list[Annotated[list[int], Field(min_length=2, max_length=2)]] | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.at is not None and (not self.at or self.model_fields_set != {"at"}):
            raise ValueError("at lists one or more [inline, crossline] and takes no other key")
        return self
