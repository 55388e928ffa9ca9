"""The whole of a project file that inverts a window of the stacks."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, PrivateAttr, model_validator

from jaxava._errors import InputError
from jaxava.workflow._project._schema._base import FORMAT_VERSION, Section
from jaxava.workflow._project._schema._model import (
    HorizonSection,
    NoiseSection,
    PriorSection,
    RockSection,
    SubstitutionSection,
    WindowSection,
    ZoneSection,
)
from jaxava.workflow._project._schema._stacks import (
    StackList,
    TieSection,
    TracesSection,
    WaveletSection,
)
from jaxava.workflow._project._schema._well_sections import FaciesSection, WellSection


class InversionSection(Section):
    """Its further keys are tables of options, one for each method."""

    model_config = ConfigDict(extra="allow")

    method: str = "mcmc"
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    _folder: Path = PrivateAttr(Path())

    def model_post_init(self, context: Any) -> None:
        self._folder = (context or {}).get("folder", Path())

    @property
    def folder(self) -> Path:
        """Where the files that a method's table names are found from."""
        return self._folder


class OutputSection(Section):
    """`segy` names variables of the result ("vp_p10"), quantities ("vp") or statistics ("p10")."""

    segy: list[str] = ["facies_probability", "most_probable_facies", "mean"]
    las: bool = True


class Project(Section):
    format: int = FORMAT_VERSION
    title: str | None = None
    credit: str | None = None
    stacks: StackList
    wavelet: WaveletSection | None = None
    horizons: list[HorizonSection] = []
    window: WindowSection
    traces: TracesSection = TracesSection()
    wells: Annotated[list[WellSection], Field(min_length=1)]
    facies: FaciesSection | None = None
    substitutions: list[SubstitutionSection] = []
    zones: list[ZoneSection] = []
    prior: PriorSection = PriorSection()
    rock: RockSection | None = None
    noise: NoiseSection = NoiseSection()
    tie: TieSection = TieSection()
    inversion: InversionSection = InversionSection()
    output: OutputSection = OutputSection()

    @model_validator(mode="after")
    def _complete(self) -> Self:
        sign = {"normal": 1, "reversed": -1, None: 0}[self.tie.polarity]
        scales = [stack.scale for stack in self.stacks if stack.scale]
        if scales and all(sign * scale < 0 for scale in scales):
            raise ValueError(
                "tie.polarity contradicts the stacks' scale, which is negative if reversed"
            )
        if not any(well.prior for well in self.wells):
            raise ValueError("every well has prior = false, but the prior needs at least one")
        if any(sum(a.angles) >= sum(b.angles) for a, b in pairwise(self.stacks)):
            raise ValueError("the stacks' angles must rise; list them once each, from near to far")
        return self

    @model_validator(mode="after")
    def _geological(self) -> Self:
        names = [horizon.name for horizon in self.horizons]
        if len(set(names)) < len(names):
            raise ValueError("two horizons have the same name")
        used = {f"window.{k}": x for k, x in self.window.options("horizon", "end_horizon").items()}
        used |= {f"zones[{number}].top": zone.top for number, zone in enumerate(self.zones[1:], 2)}
        for key, name in used.items():
            if name not in names:
                raise ValueError(f"{key} must name one of the [[horizons]] {names}; got {name!r}")
        if self.zones and (self.zones[0].top is not None or self.facies is None):
            raise ValueError(
                "zones need [facies], and the first has no top: it is all that lies above"
            )
        if any(upper >= lower for upper, lower in pairwise(self.zone_horizons)):
            raise ValueError("list the zones from the top down, each below its own horizon")
        self.with_rock(self.rock)
        return self

    @property
    def zone_horizons(self) -> list[int]:
        """Which horizons lie between the zones."""
        names = [horizon.name for horizon in self.horizons]
        return [names.index(zone.top) for zone in self.zones if zone.top is not None]

    def with_rock(self, rock: RockSection | None) -> Self:
        """The project with this rock, if its prior can be petrophysical."""
        if rock is not None and self.prior.has_background:
            raise InputError('a background is elastic; with a rock, trend is "linear" or "depth"')
        if rock is not None and self.substitutions:
            raise InputError("substitutions are elastic; a rock inverts for the saturation itself")
        return self.model_copy(update={"rock": rock})
