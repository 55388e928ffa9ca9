"""The project file's wavelets and tie."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from jaxava.workflow._project._schema._base import (
    File,
    Interval,
    Length,
    Number,
    Section,
    TableSection,
    Time,
    seconds,
)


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


class TieSection(Section):
    max_shift: Annotated[Number, Field(ge=0), seconds(0.5)] = 0.024
    start: Time | None = None
    end: Time | None = None
    polarity: Literal["normal", "reversed"] | None = None
    wavelet_length: Length = 0.25
    predict_vs: bool = False

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start is not None and self.end is not None and self.start >= self.end:
            raise ValueError(f"start ({self.start:g}) must come before end ({self.end:g})")
        return self
