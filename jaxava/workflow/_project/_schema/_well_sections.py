"""The project file's wells and their facies."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from jaxava.workflow._project._schema._base import (
    File,
    Number,
    Positive,
    Range,
    Section,
    TableSection,
    Time,
    as_table,
)


class CheckshotsSection(TableSection):
    file: File
    columns: dict[str, str | int] | None = None
    time: Literal["one-way", "two-way"] | None = None
    time_unit: Literal["s", "ms"] | None = None
    depth_unit: Literal["m", "ft"] | None = None
    well: str | None = None


class DeviationSection(TableSection):
    file: File
    columns: dict[str, str | int] | None = None
    depth_unit: Literal["m", "ft"] | None = None
    angle_unit: Literal["deg", "rad"] | None = None
    well: str | None = None


class AnchorSection(Section):
    """One measured depth and its two-way time, or the horizon that it is the top of."""

    md: Number
    time: Time | None = None
    horizon: str | None = None

    @model_validator(mode="after")
    def _one_time(self) -> Self:
        if (self.time is None) == (self.horizon is None):
            raise ValueError("needs exactly one of time and horizon")
        return self


class WellSection(TableSection):
    file: File
    name: str | None = None
    well: str | None = None
    curves: dict[str, str | int] = {}
    units: dict[str, str] | None = None
    top: Number | None = None
    base: Number | None = None
    checkshots: Annotated[CheckshotsSection, BeforeValidator(as_table)] | None = None
    anchor: AnchorSection | None = None
    deviation: Annotated[DeviationSection, BeforeValidator(as_table)] | None = None
    elevation: Number | None = None
    x: Number | None = None
    y: Number | None = None
    max_distance: Positive | None = None
    inline: int | None = None
    crossline: int | None = None
    despike: bool = True
    prior: bool = True
    tie: bool = True
    condition: bool = True
    invert_logs: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.inline is None) != (self.crossline is None):
            raise ValueError("needs both inline and crossline, or neither")
        if (self.x is None) != (self.y is None):
            raise ValueError("needs both x and y, or neither")
        if self.checkshots is not None and self.anchor is not None:
            raise ValueError("takes checkshots or an anchor, not both")
        if self.inline is not None and self.checkshots is None and self.anchor is None:
            raise ValueError("a well with inline and crossline also needs checkshots or an anchor")
        if self.top is not None and self.base is not None and self.top >= self.base:
            raise ValueError(f"top ({self.top:g}) must lie above base ({self.base:g})")
        return self


class FaciesSection(Section):
    curve: str | None = None
    names: dict[str, str] | None = None
    cutoffs: dict[str, dict[str, Range]] | None = None
    clusters: Annotated[int, Field(ge=2, le=32)] | None = None
    forbidden: list[Annotated[list[str], Field(min_length=2, max_length=2)]] = []
    transition: list[list[Number]] | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(map(bool, (self.curve, self.cutoffs, self.clusters))) != 1:
            raise ValueError("needs exactly one of curve, cutoffs and clusters")
        if self.names is not None and not self.curve:
            raise ValueError("names goes with curve alone")
        return self
