"""The project file's ``[inversion.geostatistical]``."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationError

from jaxava._errors import InputError
from jaxava.methods._geostatistical import Geostatistical
from jaxava.workflow._project import _explain, about
from jaxava.workflow._schema._base import Length, Number, Positive, Section, _as_range

KEY = "inversion.geostatistical"


class GeostatisticalSection(Section):
    variogram: Literal["exponential", "gaussian", "spherical", "matern"] = "exponential"
    lateral_length: (
        Annotated[list[Positive], BeforeValidator(_as_range), Field(min_length=2, max_length=2)]
        | None
    ) = None
    unit: Literal["m", "traces"] = "m"
    azimuth: Number | None = None
    vertical_length: Length | None = None
    models: int | None = None
    max_iterations: int | None = None
    target: Number | None = None
    burn_in: int | None = None
    draws: int | None = None
    window: Length | None = None
    neighbours: int | None = None
    density_given: Literal["vp and vs", "vs"] | None = None
    distribution: Literal["logs", "prior"] | None = None
    blind: list[str] = Field(default_factory=list)
    true_facies: str | None = None

    def method_options(self) -> dict[str, Any]:
        """The keys that pass to `Geostatistical` as they are."""
        own = {"unit", "distribution", "blind", "true_facies"}
        return self.model_dump(exclude=own, exclude_none=True)


def check_options(table: Mapping[str, Any]) -> GeostatisticalSection:
    """The table, or a refusal that names the key at fault."""
    try:
        section = GeostatisticalSection.model_validate(table)
    except ValidationError as error:
        raise InputError(f"{KEY}.{_explain(error.errors()[0], GeostatisticalSection)}") from None
    with about(KEY):
        Geostatistical(**section.method_options())
    return section
