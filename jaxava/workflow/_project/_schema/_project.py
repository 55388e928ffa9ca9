"""The whole of a project file that inverts a window of the stacks."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, PrivateAttr, model_validator

from jaxava._errors import InputError
from jaxava._stack_labels import stack_labels
from jaxava.workflow._project._schema._base import FIRST_FORMAT, SINCE_FORMAT_2, Section
from jaxava.workflow._project._schema._conditioning import ConditioningSection
from jaxava.workflow._project._schema._geology import (
    ContactSection,
    PorosityChangeSection,
    StatedFaciesSection,
    VelocitiesSection,
)
from jaxava.workflow._project._schema._lateral import LateralPriorSection, ProspectSection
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
    TracesSection,
    WaveletSection,
)
from jaxava.workflow._project._schema._tie import TieSection
from jaxava.workflow._project._schema._tops import TopsSection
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
    realisations: Annotated[int, Field(ge=0)] | None = None


class Project(Section):
    format: int = FIRST_FORMAT
    title: str | None = None
    credit: str | None = None
    stacks: StackList
    conditioning: Annotated[ConditioningSection, SINCE_FORMAT_2] = ConditioningSection()
    wavelet: WaveletSection | None = None
    horizons: list[HorizonSection] = []
    tops: list[TopsSection] = []
    window: WindowSection
    traces: TracesSection = TracesSection()
    wells: Annotated[list[WellSection], Field(min_length=1)]
    facies: FaciesSection | None = None
    substitutions: list[SubstitutionSection] = []
    porosity_changes: Annotated[list[PorosityChangeSection], SINCE_FORMAT_2] = []
    stated_facies: Annotated[list[StatedFaciesSection], SINCE_FORMAT_2] = []
    zones: list[ZoneSection] = []
    contacts: Annotated[list[ContactSection], SINCE_FORMAT_2] = []
    velocities: Annotated[VelocitiesSection | None, SINCE_FORMAT_2] = None
    prior: PriorSection = PriorSection()
    lateral_prior: Annotated[LateralPriorSection, SINCE_FORMAT_2] = LateralPriorSection()
    rock: RockSection | None = None
    noise: NoiseSection = NoiseSection()
    tie: TieSection = TieSection()
    inversion: InversionSection = InversionSection()
    output: OutputSection = OutputSection()
    prospects: Annotated[list[ProspectSection], SINCE_FORMAT_2] = []

    @model_validator(mode="before")
    @classmethod
    def _with_the_defaults_of_its_format(cls, keys: Any) -> Any:
        if not isinstance(keys, dict) or keys.get("format", FIRST_FORMAT) == FIRST_FORMAT:
            return keys
        prior = keys.get("prior", {})
        return keys | {"prior": {"trend": "auto"} | prior} if isinstance(prior, dict) else keys

    @model_validator(mode="after")
    def _within_its_format(self) -> Self:
        later = [*self.keys_since_format_2()] + ['prior.trend = "auto"'] * (
            self.prior.trend == "auto"
        )
        if self.format == FIRST_FORMAT and later:
            raise ValueError(
                f"format 1 has no {later[0]}; remove it, or put format = 2 on the first line, "
                "which also fits the stratigraphic prior"
            )
        return self

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.tie.check_signs(
            {w: [x.scale for x in self.stacks if x.scale and x.wave == w] for w in ("pp", "ps")}
        )
        if not any(well.prior for well in self.wells):
            raise ValueError("every well has prior = false, but the prior needs at least one")
        if self.waves != sorted(self.waves):
            raise ValueError("list the PP stacks before the PS stacks")
        if any(a >= b for a, b in pairwise((x.wave, sum(x.angles)) for x in self.stacks)):
            raise ValueError("the stacks' angles must rise; list them once each, from near to far")
        return self

    @property
    def labels(self) -> list[str]:
        """Of the stacks."""
        return stack_labels([stack.angles for stack in self.stacks], self.waves)

    @property
    def waves(self) -> list[str]:
        """ "pp" or "ps" for each stack."""
        return [stack.wave for stack in self.stacks]

    @model_validator(mode="after")
    def _geological(self) -> Self:
        names = [horizon.name for horizon in self.horizons]
        if len(set(names)) < len(names):
            raise ValueError("two horizons have the same name")
        used = {f"window.{k}": x for k, x in self.window.options("horizon", "end_horizon").items()}
        used |= {f"zones[{number}].top": zone.top for number, zone in enumerate(self.zones[1:], 2)}
        for number, prospect in enumerate(self.prospects, 1):
            bounds = prospect.options("top", "base")
            used |= {f"prospects[{number}].{key}": name for key, name in bounds.items()}
        if len({prospect.name for prospect in self.prospects}) < len(self.prospects):
            raise ValueError("two prospects have the same name")
        for key, name in used.items():
            if name not in names:
                raise ValueError(f"{key} must name one of the [[horizons]] {names}; got {name!r}")
        if self.zones and self.zones[0].top is not None:
            raise ValueError("of the zones, the first has no top: it is all that lies above")
        if self.zones and self.facies is None and self.format == FIRST_FORMAT:
            raise ValueError("zones need [facies], or format = 2")
        if any(upper >= lower for upper, lower in pairwise(self.zone_horizons)):
            raise ValueError("list the zones from the top down, each below its own horizon")
        if len(set(self.added_facies)) < len(self.added_facies):
            raise ValueError(f"two facies that are added have the same name: {self.added_facies}")
        if self.stated_facies and self.prior.has_background:
            raise ValueError(
                "a background moves every facies, so stated_facies would not keep their numbers; "
                "remove one of the two. [velocities] give the low frequencies too"
            )
        self.with_rock(self.rock)
        return self

    @property
    def applied_conditioning(self) -> ConditioningSection:
        """Format 1 takes the stacks as they are."""
        if self.format == FIRST_FORMAT:
            return ConditioningSection(shifts=False, gain=False, noise=False)
        return self.conditioning

    @property
    def added_facies(self) -> list[str]:
        """Those whose properties do not come from the wells' own samples."""
        sections: Any = *self.stated_facies, *self.porosity_changes, *self.substitutions
        return [section.name for section in sections]

    @property
    def zone_horizons(self) -> list[int]:
        """Which horizons lie between the zones. In format 2, all do unless zones are listed."""
        names = [horizon.name for horizon in self.horizons]
        if self.format > FIRST_FORMAT and not self.zones:
            return list(range(len(names)))
        return [names.index(zone.top) for zone in self.zones if zone.top is not None]

    def with_rock(self, rock: RockSection | None) -> Self:
        """The project with this rock, if its prior can be petrophysical."""
        if rock is not None and self.prior.has_background:
            raise InputError('a background is elastic; with a rock, trend is "linear" or "depth"')
        if rock is not None and self.substitutions:
            raise InputError("substitutions are elastic; a rock inverts for the saturation itself")
        if rock is not None and (self.stated_facies or self.porosity_changes):
            raise InputError(
                "stated_facies and porosity_changes are elastic; a rock inverts for the porosity "
                "itself, and learns every facies from the wells"
            )
        return self.model_copy(update={"rock": rock})
