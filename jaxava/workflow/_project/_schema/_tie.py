"""The project file's settings of the tie."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from jaxava.workflow._project._schema._base import Length, Number, Section, Time, seconds


class TieSection(Section):
    max_shift: Annotated[Number, Field(ge=0), seconds(0.5)] = 0.024
    start: Time | None = None
    end: Time | None = None
    polarity: Literal["normal", "reversed"] | None = None
    wavelet_length: Length = 0.25
    predict_vs: bool = False

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start is not None and self.end is not None and self.start >= self.end:
            raise ValueError(f"start ({self.start:g}) must come before end ({self.end:g})")
        return self
