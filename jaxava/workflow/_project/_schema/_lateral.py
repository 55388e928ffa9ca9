"""What a project file of format 2 says of lateral continuity, and of its prospects."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from jaxava._errors import InputError
from jaxava.priors import LateralPrior
from jaxava.workflow._project._schema._base import (
    Fraction,
    Length,
    Number,
    Positive,
    Section,
    Time,
    as_range,
)
from jaxava.workflow._project._schema._geology import Polygon

NotNegative = Annotated[Number, Field(ge=0)]
Lengths = Annotated[list[Positive], Field(min_length=2, max_length=2), BeforeValidator(as_range)]
Names = Annotated[
    list[str], Field(min_length=1), BeforeValidator(lambda x: [x] if isinstance(x, str) else x)
]


class LateralPriorSection(Section):
    lengths: Lengths | None = None
    azimuth: Number | None = None
    nugget: Fraction | None = None
    noise_length: NotNegative | None = None
    noise_nugget: Fraction | None = None
    shared_noise: Annotated[Number, Field(ge=0, lt=1)] | None = None
    jump: Length | None = None

    def prior(self) -> LateralPrior:
        return LateralPrior(**self.model_dump(exclude_none=True))

    @model_validator(mode="after")
    def _whole(self) -> Self:
        try:
            self.prior()
        except InputError as error:
            raise ValueError(str(error)) from None
        return self


class PlaceSection(Section):
    """A planned well."""

    name: str
    inline: Number
    crossline: Number


class PointSection(PlaceSection):
    time: Time | None = None


class ProspectSection(Section):
    name: str = "prospect"
    net: Names
    pay: Names | None = None
    top: str | None = None
    base: str | None = None
    polygon: Polygon = None
    contact_time: Time | None = None
    contact_depth: Number | None = None
    contact_uncertainty: NotNegative | None = None
    porosity: Fraction | None = None
    sw: Fraction | None = None
    sw_cutoff: Fraction | None = None
    exceeding: list[NotNegative] = []
    wells: list[PlaceSection] = []
    points: list[PointSection] = []
