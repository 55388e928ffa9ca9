"""The project file's ``[inversion.geostatistical]``."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import ValidationError

from jaxava._errors import InputError
from jaxava.methods import Geostatistical
from jaxava.workflow._messages import about
from jaxava.workflow._project._reading import explain
from jaxava.workflow._project._schema._base import Length, Number
from jaxava.workflow._project._schema._model import VariogramSection

KEY = "inversion.geostatistical"


class GeostatisticalSection(VariogramSection):
    vertical_length: Length | None = None
    models: int | None = None
    sweeps: int | None = None
    max_iterations: int | None = None
    target: Number | None = None
    warmup: int | None = None
    draws: int | None = None
    window: Length | None = None
    neighbours: int | None = None
    density_given: Literal["vp and vs", "vs"] | None = None
    distribution: Literal["logs", "prior"] | None = None
    true_facies: str | None = None

    def method(self) -> Geostatistical:
        """With the keys that pass to it as they are."""
        own = {"unit", "distribution", "true_facies"}
        with about(KEY):
            return Geostatistical(**self.model_dump(exclude=own, exclude_none=True))


def method_from(table: Mapping[str, Any]) -> Geostatistical:
    return check_options(table).method()


def check_options(table: Mapping[str, Any]) -> GeostatisticalSection:
    """The table, or a refusal that names the key at fault."""
    try:
        return GeostatisticalSection.model_validate(table)
    except ValidationError as error:
        raise InputError(f"{KEY}.{explain(error.errors()[0], GeostatisticalSection)}") from None
