"""The whole of a map project, for each of the two models."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from jaxava._errors import InputError
from jaxava.workflow._maps._schema._shared import MapProject, MapSection
from jaxava.workflow._project._reading import read_toml, validated
from jaxava.workflow._project._schema._base import (
    File,
    Fraction,
    HorizonFile,
    Interval,
    Number,
    Positive,
    Section,
    TableSection,
    as_table,
)
from jaxava.workflow._project._schema._model import SubstitutionSection
from jaxava.workflow._project._schema._well_sections import (
    FaciesSection,
    LoggedWellSection,
    PlacedWellSection,
)


class TableFile(TableSection):
    file: File
    columns: dict[str, str | int] = {}


class FaciesWellSection(LoggedWellSection):
    file: File | None = None
    md: Number | None = None
    facies: str | None = None

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.file is None and (self.facies is None or self.md is not None):
            raise ValueError("needs a file of logs, or else the facies that it found and no md")
        if self.facies is not None and self.inline is self.x is self.deviation is None:
            raise ValueError("its facies needs a place: inline and crossline, or x and y")
        if self.deviation is not None and self.inline is None and self.md is None:
            raise ValueError("a deviation needs md, the measured depth of the horizon")
        return self


class FaciesPriorSection(Section):
    cap: str
    facies: Annotated[list[str], Field(min_length=1)] | None = None
    samples: Annotated[TableFile, BeforeValidator(as_table)] | None = None
    proportions: dict[str, Positive] | None = None
    transition: list[list[Number]] | None = None
    coupling: Number | None = None
    marginals: Literal["kernel-density", "gaussian"] = "kernel-density"
    dt: Interval = 0.002
    thickness: Annotated[Positive, Field(le=200)] = 10.0


class FaciesProject(MapProject):
    prior: FaciesPriorSection
    wells: list[FaciesWellSection] = []
    facies: FaciesSection | None = None
    substitutions: list[SubstitutionSection] = []

    @model_validator(mode="after")
    def _complete(self) -> Self:
        logged = any(well.file and well.prior for well in self.wells)
        if not logged and self.prior.samples is None:
            raise ValueError("the prior needs [[wells]] with logs, or a table in prior.samples")
        if logged and self.facies is None:
            raise ValueError("the wells' logs need [facies], to say which sample is which")
        if self.facies and (self.facies.forbidden or self.facies.transition):
            raise ValueError("on a map, which facies adjoin is for prior.transition to say")
        if any("share" in one.model_fields_set for one in self.substitutions):
            raise ValueError("on a map, a substitution's share goes in prior.proportions")
        if self.prior.transition is not None and self.prior.facies is None:
            raise ValueError("prior.transition needs prior.facies, to name its rows")
        if self.map.intercept is not None and self.map.angles is None:
            raise ValueError("map.angles is missing: the range over which the gradient was fitted")
        return self


class DepthMapSection(MapSection):
    depth: Annotated[HorizonFile, BeforeValidator(as_table)]


class SaturationWellSection(PlacedWellSection):
    gas: Fraction | None = None
    oil: Fraction | None = None
    clay: Fraction | None = None
    std: Positive = 0.1

    @model_validator(mode="after")
    def _somewhere(self) -> Self:
        if self.inline is None and self.x is None:
            raise ValueError("needs inline and crossline, or x and y")
        return self


class Logits(Section):
    x_gas: Number
    x_oil: Number
    x_clay: Number


class Spreads(Section):
    x_gas: Positive = 2.83
    x_oil: Positive = 2.68
    x_clay: Positive = 1.64


class SaturationPriorSection(Section):
    means: Annotated[TableFile, BeforeValidator(as_table)] | None = None
    mean: Logits | None = None
    std: Spreads = Spreads()

    @model_validator(mode="after")
    def _one_mean(self) -> Self:
        if (self.means is None) == (self.mean is None):
            raise ValueError("needs exactly one of means, a table by depth, and a constant mean")
        return self


class SaturationProject(MapProject):
    map: DepthMapSection
    prior: SaturationPriorSection
    rock: dict[str, Any] = {}
    wells: list[SaturationWellSection] = []

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if len(self.by_angle) == 1:
            raise ValueError("a gradient needs amplitudes at two or more angles")
        known = self.noise.options("stack_correlation", "source") or self.map.angles
        if self.map.intercept is not None and not known:
            raise ValueError(
                "the errors of intercept and gradient are correlated; give noise.stack_correlation,"
                " or map.angles, the range over which the gradient was fitted"
            )
        return self


def read_map_project(path: str | Path) -> FaciesProject | SaturationProject:
    """The checked project. Its files are found from the folder that holds it."""
    content = read_toml(path)
    section = content.get("map")
    model = section.get("model") if isinstance(section, dict) else None
    if model == "facies":
        return validated(path, content, FaciesProject)
    if model == "saturation":
        return validated(path, content, SaturationProject)
    got = "" if model is None else f"; got {model!r}"
    raise InputError(f'{path}: [map] needs model = "facies" or "saturation"{got}')
