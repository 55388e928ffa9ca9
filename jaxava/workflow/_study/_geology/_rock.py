"""The petrophysical prior and rock that a project describes."""

from collections.abc import Sequence
from typing import Any

from jaxava.models import PetrophysicalRock, fit_petrophysics
from jaxava.physics import rock
from jaxava.priors import FaciesPrior
from jaxava.workflow._inputs._project_wells import ProjectWell
from jaxava.workflow._project._schema._model import RockModelSection, RockSection

FRAMES = {
    "friable": rock.FriableSand,
    "stiff": rock.StiffSand,
    "contact-cement": rock.ContactCement,
    "constant-cement": rock.ConstantCement,
}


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
    conditions = section.temperature, section.pore_pressure
    return rock.GranularRock(
        frame=FRAMES[section.model](),
        brine=rock.brine(*conditions, salinity=section.salinity),
        hydrocarbon=(rock.gas if section.hydrocarbon == "gas" else rock.oil)(*conditions),
        mixing=section.mixing,
        pressure=section.effective_pressure,
    )
