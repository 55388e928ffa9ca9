"""The project file's wells and their facies."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from jaxava.workflow._project._schema._base import (
    SINCE_FORMAT_2,
    File,
    Number,
    Positive,
    Range,
    Section,
    TableSection,
    Time,
    as_table,
)
from jaxava.workflow._project._schema._derived import DeriveSection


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


class PlacedWellSection(Section):
    """The keys of a well in any kind of project."""

    name: str | None = None
    inline: int | None = None
    crossline: int | None = None
    x: Number | None = None
    y: Number | None = None
    condition: bool = True

    @model_validator(mode="after")
    def _placed(self) -> Self:
        for first, second in ("inline", "crossline"), ("x", "y"):
            if len(self.options(first, second)) == 1:
                raise ValueError(f"needs both {first} and {second}, or neither")
        return self


class LoggedWellSection(PlacedWellSection, TableSection):
    """And those of a well whose logs are read, on a survey or on a map of facies."""

    well: str | None = None
    curves: dict[str, str | int] = {}
    units: dict[str, str] | None = None
    frame: Annotated[str | None, SINCE_FORMAT_2] = None
    top: Number | None = None
    base: Number | None = None
    deviation: Annotated[DeviationSection, BeforeValidator(as_table)] | None = None
    despike: bool = True
    prior: bool = True

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.top is not None and self.base is not None and self.top >= self.base:
            raise ValueError(f"top ({self.top:g}) must lie above base ({self.base:g})")
        return self


class WellSection(LoggedWellSection):
    file: File
    checkshots: Annotated[CheckshotsSection, BeforeValidator(as_table)] | None = None
    anchor: AnchorSection | None = None
    elevation: Number | None = None
    max_distance: Positive | None = None
    derive: DeriveSection | None = None
    tie: bool = True
    invert_logs: bool = False

    @model_validator(mode="after")
    def _timed(self) -> Self:
        if self.checkshots is not None and self.anchor is not None:
            raise ValueError("takes checkshots or an anchor, not both")
        if self.inline is not None and self.checkshots is None and self.anchor is None:
            raise ValueError("a well with inline and crossline also needs checkshots or an anchor")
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
