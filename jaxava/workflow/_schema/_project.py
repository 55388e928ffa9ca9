"""The whole of a project file that inverts a window of the stacks."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from jaxava.workflow._schema._base import (
    FORMAT_VERSION,
    Section,
)
from jaxava.workflow._schema._model import NoiseSection, PriorSection, RockSection, WindowSection
from jaxava.workflow._schema._stacks import StackSection, TracesSection
from jaxava.workflow._schema._tie import TieSection, WaveletSection
from jaxava.workflow._schema._wells import FaciesSection, WellSection


class InversionSection(Section):
    """Its further keys are tables of options, one for each method."""

    model_config = ConfigDict(extra="allow")

    method: str = "mcmc"
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0


class Project(Section):
    format: int = FORMAT_VERSION
    title: str | None = None
    credit: str | None = None
    stacks: Annotated[list[StackSection], Field(min_length=1)]
    wavelet: WaveletSection | None = None
    window: WindowSection
    traces: TracesSection = TracesSection()
    wells: Annotated[list[WellSection], Field(min_length=1)]
    facies: FaciesSection | None = None
    prior: PriorSection = PriorSection()
    rock: RockSection | None = None
    noise: NoiseSection = NoiseSection()
    tie: TieSection = TieSection()
    inversion: InversionSection = InversionSection()

    @model_validator(mode="after")
    def _complete(self) -> Self:
        tied = any(well.tie and well.inline is not None for well in self.wells)
        from_tie = ("scale", "noise") if self.noise.source == "tie" else ("scale",)
        for number, stack in enumerate(self.stacks, 1):
            if stack.wavelet is None and self.wavelet is None:
                raise ValueError(f"stacks[{number}] has no wavelet; add a [wavelet] section")
            for key in () if tied else from_tie:
                if getattr(stack, key) is None:
                    raise ValueError(
                        f"stacks[{number}].{key} is missing; give it, or give a well checkshots, "
                        "inline and crossline so that it can be tied"
                    )
        if not any(well.prior for well in self.wells):
            raise ValueError("every well has prior = false, but the prior needs at least one")
        if any(sum(a.angles) >= sum(b.angles) for a, b in pairwise(self.stacks)):
            raise ValueError("the stacks' angles must rise; list them once each, from near to far")
        return self
