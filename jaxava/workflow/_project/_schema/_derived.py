"""The curves that a well of the project file derives from its others."""

from typing import Annotated, Literal

from pydantic import Field

from jaxava.workflow._project._schema._base import Fraction, Number, Positive, Section
from jaxava.workflow._project._schema._model import FluidsSection


class ShaleVolumeSection(Section):
    curve: str = "GR"
    clean: Number | None = None
    shale: Number | None = None
    method: Literal["linear", "larionov-young", "larionov-old", "clavier", "stieber"] = "linear"


class DensityPorositySection(Section):
    matrix_density: Positive | None = None
    fluid_density: Positive | None = None
    shale_density: Positive | None = None


class ArchieSection(Section):
    curve: str
    water_resistivity: Positive
    tortuosity: Positive | None = None
    cementation_exponent: Positive | None = None
    saturation_exponent: Positive | None = None


class ShearSection(FluidsSection):
    scatter: Annotated[Number, Field(ge=0, le=0.5)] | None = None
    limestone: Fraction = 0.0
    dolomite: Fraction = 0.0
    hydrocarbon: Literal["oil", "gas"] | None = None


class DeriveSection(Section):
    """In this order, so that each may use those before it."""

    vsh: ShaleVolumeSection | None = None
    porosity: DensityPorositySection | None = None
    sw: ArchieSection | None = None
    vs: ShearSection | None = None
