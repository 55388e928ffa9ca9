"""Fitting the prior that a project describes, with its zones, added facies and any rock."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxava._errors import InputError
from jaxava.models import PetrophysicalRock, add_fluid_facies, add_porosity_facies, fit_petrophysics
from jaxava.models._internal import split_facies
from jaxava.physics import rock
from jaxava.priors import ExponentialCorrelation, FaciesPrior, Well, Zone
from jaxava.priors._internal import CORRELATIONS, FEWEST_SAMPLES, LOG_ELASTIC, grid_over, series_of
from jaxava.workflow._inputs._project_wells import ProjectWell, facies_names
from jaxava.workflow._messages import about
from jaxava.workflow._project._schema._geology import PorosityChangeSection
from jaxava.workflow._project._schema._model import (
    FluidsSection,
    RockModelSection,
    RockSection,
    SubstitutionSection,
)
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._study._geology._background import Background
from jaxava.workflow._study._geology._sites import PriorSites

FRAMES = {
    "friable": rock.FriableSand,
    "stiff": rock.StiffSand,
    "contact-cement": rock.ContactCement,
    "constant-cement": rock.ConstantCement,
}
# Bulk and shear moduli and density, from Mavko, Mukerji and Dvorkin's tables.
_MINERALS = {"quartz": rock.QUARTZ, "calcite": rock.Mineral(76.8e9, 32e9, 2710.0)}


def fit_prior(
    project: Project,
    wells: Sequence[ProjectWell],
    sites: Sequence[PriorSites],
    background: Background | None,
    dt: float,
    drop_scarce: bool,
) -> tuple[FaciesPrior, PetrophysicalRock | None]:
    """From the wells with ``prior = true``, whose `sites` are given."""
    options = prior_options(project, dt)
    logs = [well.logs for well in wells if well.section.prior]
    if drop_scarce and project.facies is not None:
        cells = [well.upscale(dt) for well in logs]
        counts = Counter(name for x in cells for name in np.asarray(x.facies)[x.usable].tolist())
        names = options["facies"] or sorted(counts.keys() - {""})
        options["facies"] = kept = [name for name in names if counts[name] >= FEWEST_SAMPLES]
        options["forbidden"] = [pair for pair in options["forbidden"] if set(pair) <= set(kept)]
    if project.rock is not None:
        return fit_petrophysics(logs, **rock_options(project.rock, wells), **options)
    if background is None:
        return FaciesPrior.fit(logs, **options), None
    partial = bool(project.prior.partial_logs)
    series = [series_of(well, dt, LOG_ELASTIC, timed=False, partial=partial) for well in logs]
    residuals = background.taken_from(series, sites)
    return FaciesPrior.fit(residuals, **options).with_trend(background.typical), None


def prior_options(project: Project, dt: float) -> dict[str, Any]:
    """The project's keys as the options of `FaciesPrior.fit`."""
    section = project.prior
    options: dict[str, Any] = {
        "dt": dt,
        "facies": facies_names(project.facies),
        **section.options(
            "marginals", "partial_logs", "between_wells", "facies_memory", "correlation"
        ),
        "trend": section.trend if section.trend in ("linear", "depth") else None,
    }
    if section.correlation == "none":
        options["correlation"] = ExponentialCorrelation(dt, nugget=1)
    elif section.correlation_length is not None:
        options["correlation"] = CORRELATIONS[section.correlation](section.correlation_length)
    if project.facies is not None:
        options |= project.facies.options("forbidden", "transition")
    return options


def substitute(
    prior: FaciesPrior, sections: Sequence[SubstitutionSection], at: float
) -> FaciesPrior:
    """The prior with the facies that no well met, made at this time or depth of its trend."""
    for number, section in enumerate(sections, 1):
        with about(f"substitutions[{number}]"):
            prior = with_fluid(prior, section, at)
    return prior


def with_fluid(prior: FaciesPrior, section: SubstitutionSection, at: float | None) -> FaciesPrior:
    old, new = fluids_of(section)
    options = section.options("source", "share")
    mineral = mineral_of(section)
    return add_fluid_facies(
        prior, section.name, old=old, new=new, mineral=mineral, at=at, **options
    )


def with_porosity(
    prior: FaciesPrior, section: PorosityChangeSection, at: float | None
) -> FaciesPrior:
    model = rock.GranularRock(
        frame=FRAMES[section.model](),
        sand=_MINERALS[section.mineral],
        brine=_pure_fluid(section, "brine"),
        hydrocarbon=_pure_fluid(section, section.fluid),
        mixing=section.mixing,
        pressure=section.effective_pressure,
    )
    options = section.options("source", "change", "share")
    sw, vsh = 1 - section.saturation, section.clay
    return add_porosity_facies(prior, section.name, rock=model, sw=sw, vsh=vsh, at=at, **options)


def is_lighter(section: SubstitutionSection) -> bool:
    """Whether the new fluid floats on the old."""
    old, new = fluids_of(section)
    return bool(np.less(new.density, old.density))


def fit_zones(
    project: Project, prior: FaciesPrior, wells: Sequence[Well], sites: Sequence[PriorSites]
) -> list[Zone]:
    """Each zone's chain, from the wells whose picks bound it."""
    logged = []
    for well, site in zip(wells, sites, strict=True):
        cells = well.upscale(grid_over(well.two_way_times(), prior.dt))
        edges = np.r_[-np.inf, site.picks[0, project.zone_horizons], np.inf]
        logged.append((cells.two_way_times(), np.asarray(cells.facies), edges))
    added = {section.name for section in project.substitutions}
    met_in_wells = [name for name in prior.facies if name not in added]
    forbidden = project.facies.forbidden if project.facies else ()
    zones = []
    for index, section in enumerate(project.zones):
        with about(f"zones[{index + 1}]"):
            if unknown := set(section.facies or ()) - set(prior.facies):
                raise InputError(f"{min(unknown)!r} is not among the facies {list(prior.facies)}")
            if section.transition is not None:
                zones.append(Zone(section.name, **section.options("facies", "transition")))
                continue
            sequences = [f[(t >= z[index]) & (t < z[index + 1])] for t, f, z in logged]
            wanted = section.facies or np.concatenate(sequences).tolist()
            names = [name for name in met_in_wells if name in wanted]
            zone = Zone.fit(section.name, sequences, facies=names, forbidden=forbidden)
            for part in project.substitutions:
                if part.source in zone.facies and part.name in (section.facies or [part.name]):
                    zone = split_facies(
                        zone, part.source, part.name, share=part.share, on_top=is_lighter(part)
                    )
            if missing := set(section.facies or ()) - set(zone.facies):
                raise InputError(f"list the source of {min(missing)!r} too, or give transition")
            zones.append(zone)
    return zones


def rock_options(section: RockSection, wells: Sequence[ProjectWell]) -> dict[str, Any]:
    """Those of `fit_petrophysics`. Depth follows the first tied well, if any."""
    options = section.options("calibrate", "depth", "min_porosity", "max_vsh")
    located = [well.logs for well in wells if well.position is not None and well.section.tie]
    if located and section.depth is None:
        options["depth"] = located[0].times, located[0].depth
    models = {name: _rock_model(part) for name, part in section.facies.items()}
    return options | {"rock": models or _rock_model(section)}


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
