"""The rock physics that a project describes, and the petrophysical prior."""

from collections.abc import Sequence
from typing import Any

from jaxava.models import PetrophysicalRock, fit_petrophysics
from jaxava.physics import rock
from jaxava.priors import FaciesPrior
from jaxava.workflow._inputs._project_wells import ProjectWell
from jaxava.workflow._project._schema._model import (
    FluidsSection,
    RockModelSection,
    RockSection,
    SubstitutionSection,
)

FRAMES = {
    "friable": rock.FriableSand,
    "stiff": rock.StiffSand,
    "contact-cement": rock.ContactCement,
    "constant-cement": rock.ConstantCement,
}
# Bulk and shear moduli and density, from Mavko, Mukerji and Dvorkin's tables.
_MINERALS = {"quartz": rock.QUARTZ, "calcite": rock.Mineral(76.8e9, 32e9, 2710.0)}


def fit_rock(
    section: RockSection, wells: Sequence[ProjectWell], prior_options: dict[str, Any]
) -> tuple[FaciesPrior, PetrophysicalRock]:
    """Fitted to the wells of the prior. Depth follows the first tied well, if any."""
    options = section.options("depth", "min_porosity", "max_vsh")
    located = [well.logs for well in wells if well.position is not None and well.section.tie]
    if located and section.depth is None:
        options["depth"] = located[0].times, located[0].depth
    models = {name: _rock_model(part) for name, part in section.facies.items()}
    return fit_petrophysics(
        [well.logs for well in wells if well.section.prior],
        rock=models or _rock_model(section),
        calibrate=section.calibrate,
        **options,
        **prior_options,
    )


def _rock_model(section: RockModelSection) -> rock.RockModel | str:
    if section.model == "linear":
        return "linear"
    return rock.GranularRock(
        frame=FRAMES[section.model](),
        brine=_pure_fluid(section, "brine"),
        hydrocarbon=_pure_fluid(section, section.hydrocarbon),
        mixing=section.mixing,
        pressure=section.effective_pressure,
    )


def mineral_of(section: SubstitutionSection) -> rock.Mineral:
    solid = [_MINERALS[section.mineral], rock.CLAY]
    return rock.mix_minerals([1 - section.clay, section.clay], solid)


def fluids_of(section: SubstitutionSection) -> tuple[rock.Fluid, rock.Fluid]:
    """What fills the pores before the substitution, and after it."""
    return _pore_fluid(section, section.source_fluid), _pore_fluid(section, section.fluid)


def _pore_fluid(section: SubstitutionSection, name: str) -> rock.Fluid:
    brine = _pure_fluid(section, "brine")
    if name == "brine":
        return brine
    saturations = [1 - section.saturation, section.saturation]
    return rock.mix_fluids(saturations, [brine, _pure_fluid(section, name)], mixing=section.mixing)


def _pure_fluid(section: FluidsSection, name: str) -> rock.Fluid:
    conditions = section.temperature, section.pore_pressure
    if name == "brine":
        return rock.brine(*conditions, salinity=section.salinity)
    return (rock.gas if name == "gas" else rock.oil)(*conditions)
