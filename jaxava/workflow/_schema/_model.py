"""The project file's window, prior, rock and noise."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from jaxava.workflow._schema._base import (
    Fraction,
    Interval,
    Length,
    Number,
    Positive,
    Pressure,
    Section,
    Time,
    seconds,
)


class WindowSection(Section):
    start: Time
    end: Time

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start >= self.end:
            raise ValueError(f"start ({self.start:g}) must come before end ({self.end:g})")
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
    correlation_length: Annotated[Number, Field(ge=0), seconds(1)] | None = None
