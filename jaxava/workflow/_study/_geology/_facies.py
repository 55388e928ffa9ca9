"""The project's zones, and the facies that it adds by fluid substitution."""

from collections.abc import Sequence

import numpy as np

from jaxava._errors import InputError
from jaxava.models import add_fluid_facies
from jaxava.models._internal import split_facies
from jaxava.priors import FaciesPrior, Well, Zone
from jaxava.priors._internal import grid_over
from jaxava.workflow._messages import about
from jaxava.workflow._project._schema._model import SubstitutionSection
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._study._geology._rock import fluids_of, mineral_of
from jaxava.workflow._study._geology._sites import PriorSites


def substitute(
    prior: FaciesPrior, sections: Sequence[SubstitutionSection], at: float
) -> FaciesPrior:
    """The prior with the facies that no well met, made at this time or depth of its trend."""
    for number, section in enumerate(sections, 1):
        with about(f"substitutions[{number}]"):
            old, new = fluids_of(section)
            prior = add_fluid_facies(
                prior,
                section.name,
                source=section.source,
                old=old,
                new=new,
                mineral=mineral_of(section),
                share=section.share,
                at=at,
            )
    return prior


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
                    old, new = fluids_of(part)
                    lighter = bool(np.less(new.density, old.density))
                    zone = split_facies(
                        zone, part.source, part.name, share=part.share, on_top=lighter
                    )
            if missing := set(section.facies or ()) - set(zone.facies):
                raise InputError(f"list the source of {min(missing)!r} too, or give transition")
            zones.append(zone)
    return zones
