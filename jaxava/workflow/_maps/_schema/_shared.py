"""The tables of a project file that has a [map], as far as both models share them."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from jaxava.models._internal import LARGEST_UNCERTAINTY
from jaxava.workflow._project._schema._base import (
    FIRST_FORMAT,
    SINCE_FORMAT_2,
    Angles,
    HorizonFile,
    Lines,
    Number,
    Positive,
    Scale,
    Section,
    as_table,
    seconds,
)
from jaxava.workflow._project._schema._model import VariogramSection
from jaxava.workflow._project._schema._project import InversionSection
from jaxava.workflow._project._schema._stacks import StackList, StackSection

ESTIMATED_SCALES = ("prior", "prior-each")


def _scale(value: Any) -> Any:
    number = isinstance(value, int | float) and not isinstance(value, bool) and abs(value) > 0
    if not number and value not in ESTIMATED_SCALES:
        raise ValueError(
            f'must be a number other than zero, "prior" or "prior-each"; got {value!r}'
        )
    return value


def _factor(value: float) -> float:
    if not 1 <= value <= LARGEST_UNCERTAINTY:
        raise ValueError(
            f"is a factor from 1, for a known scale, to {LARGEST_UNCERTAINTY:g}: 1.3 means 30%; "
            f"got {value:g}"
        )
    return value


def _reference(value: Any) -> Any:
    if value != "each" and not (type(value) is int and value >= 1):
        raise ValueError(f'must be the number of a stack, from 1, or "each"; got {value!r}')
    return value


class AttributeFile(HorizonFile):
    scale: Scale | None = None
    noise: Positive | None = None


class AmplitudeFile(AttributeFile):
    angles: Angles


class PickSection(HorizonFile):
    shift: Annotated[Number, Field(ge=-1), seconds(1)] = 0.0
    pick: Literal["time", "peak", "trough"] = "time"
    search: Annotated[Positive, seconds(0.1)] = 0.008
    stack: Annotated[int | str, BeforeValidator(_reference)] = 1

    @model_validator(mode="after")
    def _searching(self) -> Self:
        if self.pick == "time" and (keys := self.model_fields_set & {"search", "stack"}):
            raise ValueError(f'{min(keys)} needs pick = "peak" or "trough"')
        return self


class MapSection(Section):
    model: Literal["facies", "saturation"]
    intercept: Annotated[AttributeFile, BeforeValidator(as_table)] | None = None
    gradient: Annotated[AttributeFile, BeforeValidator(as_table)] | None = None
    angles: Angles | None = None
    amplitudes: list[AmplitudeFile] = []
    horizon: Annotated[PickSection, BeforeValidator(as_table)] | None = None
    scale: Annotated[Number | str, BeforeValidator(_scale)] | None = None
    scale_uncertainty: Annotated[
        Annotated[Number, AfterValidator(_factor)] | None, SINCE_FORMAT_2
    ] = None
    scale_correlation: Annotated[Annotated[Number, Field(ge=0, le=1)] | None, SINCE_FORMAT_2] = None
    polarity: Literal["normal", "reversed"] = "normal"
    inlines: Lines | None = None
    crosslines: Lines | None = None
    every: Annotated[int, Field(ge=1)] = 1

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if (self.intercept is None) != (self.gradient is None):
            raise ValueError("needs both intercept and gradient, or neither")
        if self.angles is not None and self.intercept is None:
            raise ValueError("angles goes with intercept and gradient; each amplitude has its own")
        if self.angles is not None and self.angles[0] == self.angles[1]:
            raise ValueError("angles is the range [low, high] over which the gradient was fitted")
        return self


class MapNoiseSection(Section):
    source: Literal["neighbours"] | None = None
    signal_to_noise: Positive | None = None
    stack_correlation: Annotated[Number, Field(gt=-1, lt=1)] | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.source is not None and self.signal_to_noise is not None:
            raise ValueError("takes source or signal_to_noise, not both")
        return self


class MapOutputSection(Section):
    maps: list[str] = [
        "facies_probability",
        "most_probable_facies",
        "mean",
        "p10",
        "p90",
        "unconverged",
    ]
    formats: list[Literal["table", "irap", "zmap"]] | None = None


class MapProject(Section):
    format: int = FIRST_FORMAT
    title: str | None = None
    credit: str | None = None
    map: MapSection
    stacks: StackList = []
    noise: MapNoiseSection = MapNoiseSection()
    variogram: VariogramSection = VariogramSection()
    inversion: InversionSection = InversionSection()
    output: MapOutputSection = MapOutputSection()

    @property
    def inputs(self) -> dict[str, AttributeFile | StackSection]:
        """The amplitudes' sections, by their keys."""
        if self.map.intercept is not None and self.map.gradient is not None:
            return {"map.intercept": self.map.intercept, "map.gradient": self.map.gradient}
        key = "stacks" if self.stacks else "map.amplitudes"
        return {f"{key}[{n}]": one for n, one in enumerate(self.by_angle, 1)}

    @property
    def by_angle(self) -> list[AmplitudeFile | StackSection]:
        """The stacks or the amplitude maps; none where the data are intercept and gradient."""
        return [*self.stacks, *self.map.amplitudes]

    @property
    def fits_a_line(self) -> bool:
        """Whether the inputs become intercept and gradient before they are inverted."""
        return self.map.model == "saturation" and bool(self.by_angle)

    @model_validator(mode="after")
    def _scale_prior(self) -> Self:
        if self.format == FIRST_FORMAT and (later := next(self.keys_since_format_2(), None)):
            raise ValueError(
                f"format 1 has no {later}; remove it, or put format = 2 on the first line"
            )
        section = self.map
        if section.scale_correlation is None:
            return self
        if section.scale_uncertainty is None and section.scale not in ESTIMATED_SCALES:
            raise ValueError("map.scale_correlation needs map.scale_uncertainty; add that")
        if self.fits_a_line and section.scale_correlation < 1:
            raise ValueError(
                "angles through which a gradient is fitted share one unknown scale; remove "
                "map.scale_correlation"
            )
        return self

    @model_validator(mode="after")
    def _one_kind_of_data(self) -> Self:
        if any(stack.wave == "ps" for stack in self.stacks):
            raise ValueError(
                "a map takes PP stacks alone; PS stacks need a project with a [window]"
            )
        section, angles = self.map, [sum(one.angles) for one in self.by_angle]
        if sum(map(bool, (section.intercept, section.amplitudes, self.stacks))) != 1:
            raise ValueError(
                "give exactly one kind of data: map.intercept and map.gradient, "
                "[[map.amplitudes]], or [[stacks]] with map.horizon"
            )
        if bool(self.stacks) != (section.horizon is not None):
            raise ValueError("[[stacks]] and map.horizon, along which they are read, go together")
        if any(a >= b for a, b in pairwise(angles)):
            raise ValueError("the angles must rise; list them once each, from near to far")
        if any(stack.wavelet for stack in self.stacks):
            raise ValueError("a map takes no wavelet: the stacks must be zero-phase; remove it")
        chosen = section.horizon.stack if section.horizon else "each"
        if isinstance(chosen, int) and chosen > len(self.stacks):
            raise ValueError(f"map.horizon.stack is {chosen}, of only {len(self.stacks)} stacks")
        return self

    @model_validator(mode="after")
    def _calibrated(self) -> Self:
        for key, one in self.inputs.items():
            if one.scale is None and self.map.scale is None:
                raise ValueError(
                    f"{key} has no scale; give it or map.scale the amplitude of a reflection "
                    'coefficient of 1, or set map.scale = "prior" to estimate it'
                )
            if one.scale is not None and self.map.scale in ESTIMATED_SCALES:
                raise ValueError(f"map.scale estimates every scale; remove it or {key}.scale")
            if one.noise is None and not self.noise.options("source", "signal_to_noise"):
                raise ValueError(
                    f"{key} has no noise; give it a standard deviation in its own unit, or set "
                    'noise.signal_to_noise, or noise.source = "neighbours" to estimate it'
                )
            scale = one.scale or self.map.scale
            if self.map.polarity == "reversed" and isinstance(scale, float) and scale < 0:
                raise ValueError(f"a negative scale reverses {key} already; remove map.polarity")
        return self
