"""What a project file of format 2 says of the geology, beyond its wells and horizons."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidationInfo,
    model_validator,
)

from jaxava.io import read_polygons
from jaxava.workflow._project._schema._base import (
    File,
    Fraction,
    Length,
    Number,
    Positive,
    Pressure,
    Section,
    SegySection,
    TableSection,
    Time,
    as_table,
    seconds,
)
from jaxava.workflow._project._schema._model import FluidsSection


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else value


Means = Annotated[list[Positive], Field(min_length=1), BeforeValidator(_as_list)]
Share = Annotated[Number, Field(gt=0, lt=1)]
Vertex = Annotated[list[Number], Field(min_length=2, max_length=2)]


class PolygonFile(TableSection):
    file: File
    columns: dict[Literal["x", "y", "polygon"], str | int] | None = None

    def read(self) -> list[np.ndarray]:
        return read_polygons(self.file, **self.reader_options("columns"))


def _one_kind(value: Any, info: ValidationInfo) -> Any:
    """Only the mistakes of the kind that was meant are reported."""
    if isinstance(value, list):
        return TypeAdapter(list[Vertex]).validate_python(value, strict=True)
    return PolygonFile.model_validate(as_table(value), context=info.context)


Polygon = Annotated[list[Vertex] | PolygonFile | None, BeforeValidator(_one_kind)]


class ContactSection(Section):
    above: str
    below: str
    depth: Number | None = None
    time: Number | None = None
    flat_in: Literal["depth", "time"] | None = None
    uncertainty: Annotated[Number, Field(ge=0)] | None = None
    polygon: Polygon = None


class StatedFaciesSection(Section):
    """By numbers, or as the facies `source` of the saved `prior`."""

    name: str
    vp: Means | None = None
    vs: Means | None = None
    rho: Means | None = None
    std: Annotated[list[Positive], Field(min_length=3, max_length=3)] | None = None
    depths: Annotated[list[Number], Field(min_length=2)] | None = None
    correlations: list[Annotated[Number, Field(gt=-1, lt=1)]] | None = None
    prior: File | None = None
    source: str | None = None
    share: Share | None = None
    zones: Annotated[list[str], Field(min_length=1)] | None = None

    def numbers(self) -> dict[str, Any]:
        """As `add_stated_facies` takes them."""
        means = {k: x if len(x) > 1 else x[0] for k, x in self.options("vp", "vs", "rho").items()}
        return means | self.options("std", "depths", "correlations")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.prior is not None and (keys := self.numbers()):
            raise ValueError(f"takes a saved prior or numbers; remove prior or {min(keys)}")
        if self.prior is None and self.source is not None:
            raise ValueError("source names a facies of a saved prior, so it needs prior")
        if self.prior is None and len(self.options("vp", "vs", "rho", "std")) < 4:
            raise ValueError("needs vp, vs, rho and std, or else a saved prior")
        return self


class PorosityChangeSection(FluidsSection):
    name: str
    source: str
    change: Annotated[Number, Field(gt=-0.5, lt=0.5)]
    model: Literal["friable", "stiff", "contact-cement", "constant-cement"]
    fluid: Literal["brine", "oil", "gas"] = "brine"
    saturation: Fraction = 0.8
    mineral: Literal["quartz", "calcite"] = "quartz"
    clay: Fraction = 0.1
    effective_pressure: Pressure = 20e6
    share: Share = 0.3


class VelocitySource(TableSection, SegySection):
    """A SEG-Y cube or a table in `file`, or a function in `times` and `vp`."""

    kind: Literal["interval", "rms"]
    file: File | None = None
    times: list[Time] | None = None
    vp: list[Positive] | None = None
    unit: Literal["m/s", "km/s", "ft/s"] | None = None
    columns: dict[Literal["time", "vp"], str | int] | None = None
    inline_byte: int | None = None
    crossline_byte: int | None = None
    dt: Length | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if set(self.options("file", "times", "vp")) not in ({"file"}, {"times", "vp"}):
            raise ValueError("needs either file, or times and vp")
        if self.times is not None and len(self.times) != len(self.vp or ()):
            raise ValueError("needs one vp for each of times")
        return self


class VelocitiesSection(VelocitySource):
    """Velocities as data on the level of Vp, and how good they are."""

    error: Annotated[Number, Field(ge=0.001, le=0.5)] | None = None
    bias: Annotated[Number, Field(ge=-0.5, le=0.5)] | None = None
    resolution: Annotated[Number, Field(ge=0.02), seconds(2)] = 0.1

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if self.bias is not None and self.error is None:
            raise ValueError("a stated bias needs a stated error; the wells give both or neither")
        return self
