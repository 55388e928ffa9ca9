"""The keys of lateral continuity, in a map's [variogram] and in [inversion.geostatistical]."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from jaxava.workflow._project._schema._base import Number, Positive, Section, as_range


class VariogramSection(Section):
    correlation: Literal["exponential", "gaussian", "spherical", "matern"] | None = None
    lateral_length: (
        Annotated[list[Positive], Field(min_length=2, max_length=2), BeforeValidator(as_range)]
        | None
    ) = None
    unit: Literal["m", "lines"] | None = None
    azimuth: Number = 0.0
    nugget: Annotated[Number, Field(ge=0, lt=1)] | None = None
