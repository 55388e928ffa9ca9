"""The sections and keys of a project file."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

FORMAT_VERSION = 1


def _existing_file(value: Any, info: ValidationInfo) -> Path:
    if not isinstance(value, str):
        raise ValueError("must be a path in quotes")
    assert info.context is not None
    # Projects travel between systems, so a Windows separator is taken everywhere.
    for text in value, value.replace("\\", "/"):
        path: Path = info.context["folder"] / Path(text).expanduser()
        if path.is_file():
            return path
    raise ValueError(f"there is no file {path}")


def _as_range(value: Any) -> Any:
    return [value, value] if isinstance(value, int | float) else value


def _rising(pair: list) -> list:
    if len(pair) != 2 or not pair[0] <= pair[1]:
        raise ValueError(f"must be [low, high]; got {pair}")
    return pair


def _not_radians(angles: list[float]) -> list[float]:
    if 0 < angles[1] < 1.5:
        raise ValueError(f"{angles} looks like radians; give degrees")
    return angles


def _as_table(value: Any) -> Any:
    return {"file": value} if isinstance(value, str) else value


def _seconds(most: float) -> AfterValidator:
    def check(value: float) -> float:
        if value > most:
            raise ValueError(f"must be in seconds, at most {most:g}; got {value:g}")
        return value

    return AfterValidator(check)


File = Annotated[Path, BeforeValidator(_existing_file)]
Number = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
Pressure = Annotated[Number, Field(ge=1e5, le=2e8)]
Time = Annotated[Number, _seconds(30)]
Interval = Annotated[Positive, _seconds(0.05)]
Length = Annotated[Positive, _seconds(1)]
Range = Annotated[list[float], AfterValidator(_rising)]
Lines = Annotated[list[int], BeforeValidator(_as_range), AfterValidator(_rising)]
Angles = Annotated[
    list[Annotated[float, Field(ge=0, lt=90)]],
    BeforeValidator(_as_range),
    AfterValidator(_rising),
    AfterValidator(_not_radians),
]


class Section(BaseModel):
    """A table of the file, which refuses keys that it does not know."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)

    def options(self, *names: str) -> dict[str, Any]:
        """Those of the named keys that have a value."""
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}


class Table(Section):
    """The keys that every text file or workbook takes."""

    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None

    def reader_options(self, *names: str) -> dict[str, Any]:
        return self.options("sheet", "decimal", "encoding", *names)


class WaveletSection(Table):
    ricker: Annotated[Number, Field(ge=1, le=1000)] | None = None
    ormsby: Annotated[list[Number], Field(min_length=4, max_length=4)] | None = None
    length: Length = 0.2
    file: File | None = None
    dt: Interval | None = None
    time_zero: Annotated[Number, _seconds(4)] | None = None
    columns: dict[str, str | int] | None = None
    phase: Annotated[Number, Field(ge=-360, le=360)] = 0.0

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if len(self.options("ricker", "ormsby", "file")) != 1:
            raise ValueError("needs exactly one of ricker, ormsby and file")
        return self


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


class WindowSection(Section):
    start: Time
    end: Time

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start >= self.end:
            raise ValueError(f"start ({self.start:g}) must come before end ({self.end:g})")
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


class CheckshotsSection(Table):
    file: File
    columns: dict[str, str | int] | None = None
    time: Literal["one-way", "two-way"] | None = None
    time_unit: Literal["s", "ms"] | None = None
    depth_unit: Literal["m", "ft"] | None = None
    well: str | None = None


class WellSection(Table):
    file: File
    name: str | None = None
    well: str | None = None
    curves: dict[str, str | int] = {}
    units: dict[str, str] | None = None
    top: Number | None = None
    base: Number | None = None
    checkshots: Annotated[CheckshotsSection, BeforeValidator(_as_table)] | None = None
    elevation: Number | None = None
    inline: int | None = None
    crossline: int | None = None
    prior: bool = True
    tie: bool = True
    invert_logs: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.inline is None) != (self.crossline is None):
            raise ValueError("needs both inline and crossline, or neither")
        if self.inline is not None and self.checkshots is None:
            raise ValueError("a well with inline and crossline also needs checkshots")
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


class PriorSection(Section):
    dt: Interval | None = None
    marginals: Literal["kernel-density", "gaussian"] | None = None
    correlation: Literal["exponential", "gaussian", "spherical", "matern", "two-term", "none"] = (
        "exponential"
    )
    correlation_length: Length | None = None
    trend: Literal["none", "linear", "background"] = "none"
    background_frequency: Annotated[Number, Field(gt=0, le=100)] = 6.0
    partial_logs: bool | None = None


class RockModelSection(Section):
    model: Literal["linear", "friable", "stiff", "contact-cement", "constant-cement"] = "linear"
    hydrocarbon: Literal["oil", "gas"] = "oil"
    mixing: Literal["reuss", "voigt", "brie"] = "reuss"
    temperature: Annotated[Number, Field(gt=0, le=350)] = 80.0
    salinity: Annotated[Number, Field(ge=0, le=0.35)] = 0.035
    pore_pressure: Pressure = 25e6
    effective_pressure: Pressure = 20e6


class RockSection(RockModelSection):
    facies: dict[str, RockModelSection] = {}
    calibrate: list[str] = []
    depth: Positive | None = None
    min_porosity: Fraction | None = None
    max_vsh: Fraction | None = None

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        if self.facies and (keys := self.model_fields_set & set(RockModelSection.model_fields)):
            raise ValueError(f"with a model for each facies, {min(keys)} goes in their own tables")
        return self


class NoiseSection(Section):
    source: Literal["tie", "neighbours"] = "tie"
    stack_correlation: Annotated[Number, Field(ge=0, lt=1)] | None = None
    correlation_length: Annotated[Number, Field(ge=0), _seconds(1)] | None = None


class TieSection(Section):
    max_shift: Annotated[Number, Field(ge=0), _seconds(0.5)] = 0.024


class InversionSection(Section):
    """Its further keys are tables of options, one for each method."""

    model_config = ConfigDict(extra="allow")

    method: str = "mcmc"
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0


class Project(Section):
    format: int = FORMAT_VERSION
    title: str | None = None
    credit: str | None = None
    stacks: Annotated[list[StackSection], Field(min_length=1)]
    wavelet: WaveletSection | None = None
    window: WindowSection
    traces: TracesSection = TracesSection()
    wells: Annotated[list[WellSection], Field(min_length=1)]
    facies: FaciesSection | None = None
    prior: PriorSection = PriorSection()
    rock: RockSection | None = None
    noise: NoiseSection = NoiseSection()
    tie: TieSection = TieSection()
    inversion: InversionSection = InversionSection()

    @model_validator(mode="after")
    def _complete(self) -> Self:
        tied = any(well.tie and well.inline is not None for well in self.wells)
        from_tie = ("scale", "noise") if self.noise.source == "tie" else ("scale",)
        for number, stack in enumerate(self.stacks, 1):
            if stack.wavelet is None and self.wavelet is None:
                raise ValueError(f"stacks[{number}] has no wavelet; add a [wavelet] section")
            for key in () if tied else from_tie:
                if getattr(stack, key) is None:
                    raise ValueError(
                        f"stacks[{number}].{key} is missing; give it, or give a well checkshots, "
                        "inline and crossline so that it can be tied"
                    )
        if not any(well.prior for well in self.wells):
            raise ValueError("every well has prior = false, but the prior needs at least one")
        if any(sum(a.angles) >= sum(b.angles) for a, b in pairwise(self.stacks)):
            raise ValueError("the stacks' angles must rise; list them once each, from near to far")
        return self
