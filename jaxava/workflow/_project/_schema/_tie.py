"""The project file's settings of the tie."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from jaxava.models._internal import MOST_STRETCH
from jaxava.workflow._project._schema._base import (
    SINCE_FORMAT_2,
    Length,
    Number,
    Section,
    Time,
    seconds,
)


class TieSection(Section):
    max_shift: Annotated[Number, Field(ge=0), seconds(0.5)] = 0.024
    max_stretch: Annotated[
        Annotated[Number, Field(ge=0, le=MOST_STRETCH)] | None, SINCE_FORMAT_2
    ] = None
    search_radius: Annotated[Annotated[Number, Field(ge=0, le=1000)] | None, SINCE_FORMAT_2] = None
    start: Time | None = None
    end: Time | None = None
    polarity: Literal["normal", "reversed"] | None = None
    ps_polarity: Annotated[Literal["normal", "reversed"] | None, SINCE_FORMAT_2] = None
    wavelet_length: Length = 0.25
    predict_vs: bool = False

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start is not None and self.end is not None and self.start >= self.end:
            raise ValueError(f"start ({self.start:g}) must come before end ({self.end:g})")
        return self

    def check_signs(self, scales: dict[str, list[float]]) -> None:
        """Refuse a polarity that all the stated scales of its wave, "pp" or "ps", contradict."""
        for key, own in ("polarity", scales["pp"]), ("ps_polarity", scales["ps"]):
            sign = {"normal": 1, "reversed": -1, None: 0}[getattr(self, key)]
            if own and all(sign * scale < 0 for scale in own):
                raise ValueError(
                    f"tie.{key} contradicts the stacks' scale, which is negative if reversed"
                )
