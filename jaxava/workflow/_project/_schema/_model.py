"""The project file's horizons, window, prior, rock, noise and variogram."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from jaxava.workflow._project._schema._base import (
    SINCE_FORMAT_2,
    File,
    Fraction,
    HorizonFile,
    Interval,
    Length,
    Number,
    Positive,
    Pressure,
    Section,
    SegySection,
    Time,
    as_range,
    seconds,
)

PickError = Annotated[Number, Field(ge=0), seconds(0.05)]


class HorizonSection(HorizonFile):
    name: str
    shift: Annotated[Number, Field(ge=-1), seconds(1)] = 0.0
    tops: dict[str, float] = {}
    uncertainty: Annotated[PickError | None, SINCE_FORMAT_2] = None


class WindowSection(Section):
    start: Annotated[Time, Field(ge=-30)]
    end: Annotated[Time, Field(ge=-30)]
    horizon: str | None = None
    end_horizon: str | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.end_horizon is not None and self.horizon is None:
            raise ValueError("end_horizon needs a horizon for the start")
        if self.start >= self.end and self.end_horizon is None:
            raise ValueError(f"start ({self.start:g}) must come before end ({self.end:g})")
        return self


class ZoneSection(Section):
    name: str
    top: str | None = None
    facies: list[str] | None = None
    transition: list[list[Number]] | None = None
    proportions: Annotated[dict[str, Fraction] | None, SINCE_FORMAT_2] = None

    @model_validator(mode="after")
    def _named(self) -> Self:
        if self.transition is not None and self.facies is None:
            raise ValueError("transition needs facies, to name its rows")
        return self


class CubesSection(SegySection):
    vp: File
    vs: File
    rho: File
    inline_byte: int | None = None
    crossline_byte: int | None = None


class PriorSection(Section):
    dt: Interval | None = None
    marginals: Literal["kernel-density", "gaussian"] | None = None
    correlation: Literal["exponential", "gaussian", "spherical", "matern", "two-term", "none"] = (
        "exponential"
    )
    correlation_length: Length | None = None
    trend: Literal["none", "linear", "depth", "background", "auto"] = "none"
    background_frequency: Annotated[Number, Field(gt=0, le=100)] = 6.0
    background_range: Positive = 3000.0
    background: CubesSection | None = None
    partial_logs: bool | None = None
    between_wells: Literal["fit"] | Annotated[Number, Field(ge=0, le=3)] = "fit"
    facies_memory: Length | None = None
    horizon_uncertainty: PickError = 0.004
    unknown_rock: Annotated[Number, Field(gt=0, le=0.2), SINCE_FORMAT_2] = 0.01

    @property
    def has_background(self) -> bool:
        return self.trend == "background" or self.background is not None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.correlation == "two-term" and self.correlation_length is not None:
            raise ValueError("a two-term correlation is always fitted; remove correlation_length")
        if self.background is not None and self.trend in ("linear", "depth"):
            raise ValueError(f"a background is a trend already; remove trend = {self.trend!r}")
        return self


class FluidsSection(Section):
    mixing: Literal["reuss", "voigt", "brie"] = "reuss"
    temperature: Annotated[Number, Field(gt=0, le=350)] = 80.0
    salinity: Annotated[Number, Field(ge=0, le=0.35)] = 0.035
    pore_pressure: Pressure = 25e6


class SubstitutionSection(FluidsSection):
    name: str
    source: str
    fluid: Literal["brine", "oil", "gas"]
    source_fluid: Literal["brine", "oil", "gas"] = "brine"
    saturation: Annotated[Fraction, Field(gt=0)] = 0.8
    share: Annotated[Number, Field(gt=0, lt=1)] = 0.3
    mineral: Literal["quartz", "calcite"] = "quartz"
    clay: Fraction = 0.1

    @model_validator(mode="after")
    def _changed(self) -> Self:
        if self.fluid == self.source_fluid:
            raise ValueError(f"the source holds {self.fluid} already; change fluid or source_fluid")
        return self


class RockModelSection(FluidsSection):
    model: Literal["linear", "friable", "stiff", "contact-cement", "constant-cement"] = "linear"
    hydrocarbon: Literal["oil", "gas"] = "oil"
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
    signal_to_noise: Positive = 3.0
    uncertainty: Annotated[Number, Field(ge=1, le=10)] | None = None
    stack_correlation: Annotated[Number, Field(ge=0, lt=1)] | None = None
    correlation_length: Annotated[Number, Field(ge=0), seconds(1)] | None = None


class VariogramSection(Section):
    """Lateral continuity, in a map's [variogram] and in [inversion.geostatistical]."""

    correlation: Literal["exponential", "gaussian", "spherical", "matern"] | None = None
    lateral_length: (
        Annotated[list[Positive], Field(min_length=2, max_length=2), BeforeValidator(as_range)]
        | None
    ) = None
    unit: Literal["m", "lines"] | None = None
    azimuth: Number = 0.0
    nugget: Annotated[Number, Field(ge=0, lt=1)] | None = None
