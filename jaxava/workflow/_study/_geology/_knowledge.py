"""What a project of format 2 states of its facies and zones, put into the fitted prior."""

from collections.abc import Iterator, Sequence

import numpy as np

from jaxava._errors import InputError
from jaxava.priors import Contact, DepthTrend, FaciesPrior, Stratigraphy, add_stated_facies
from jaxava.priors._internal import checked_transition, contacts_without
from jaxava.workflow._inputs._project_wells import facies_names
from jaxava.workflow._messages import about, warn_of_input
from jaxava.workflow._project._schema._geology import PorosityChangeSection, StatedFaciesSection
from jaxava.workflow._project._schema._model import SubstitutionSection, ZoneSection
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._study._geology._prior import is_lighter, with_fluid, with_porosity


def with_knowledge(
    project: Project,
    prior: FaciesPrior,
    stratigraphy: Stratigraphy,
    contacts: Sequence[Contact],
    time: float,
    depth: float | None,
) -> tuple[FaciesPrior, Stratigraphy]:
    """New facies are made at this time or depth of the trend."""
    listed = facies_names(project.facies) or list(prior.facies)
    for number, section in enumerate(project.stated_facies, 1):
        with about(f"stated_facies[{number}]"):
            prior, stratigraphy = _with_stated(prior, stratigraphy, section)
    if project.facies is not None and project.facies.transition is not None:
        with about("facies"):
            if unlisted := set(prior.facies) - set(listed):
                raise InputError(f"transition needs a row for {min(unlisted)!r}; list it in names")
            matrix = _among(listed, project.facies.transition, prior.facies)
            prior = prior._made_of({x: (prior, k) for k, x in enumerate(prior.facies)}, matrix)
            for zone in stratigraphy.zones:
                stratigraphy = stratigraphy.with_zone(zone, transition=matrix)
    at = depth if isinstance(prior.trend, DepthTrend) else time
    for key, made in _in_order(project, prior.facies):
        with about(key):
            if isinstance(made, SubstitutionSection):
                prior, on_top = with_fluid(prior, made, at), is_lighter(made)
            else:
                prior, on_top = with_porosity(prior, made, at), None
            options = made.options("source", "share")
            stratigraphy = stratigraphy.with_facies(made.name, on_top=on_top, **options)
    # A facies that the wells lack has been left out with a warning, and is no mistake.
    absent = set(listed) - set(prior.facies)
    if project.facies is not None:
        forbidden = [pair for pair in project.facies.forbidden if absent.isdisjoint(pair)]
        stratigraphy = stratigraphy._forbidding(forbidden)
    for number, stated in enumerate(project.zones, 1):
        with about(f"zones[{number}]"):
            stratigraphy = _with_zone(stratigraphy, stated, absent)
    with about("contacts"):
        return prior, stratigraphy.with_contacts(contacts_without(contacts, absent))


def _with_stated(
    prior: FaciesPrior, stratigraphy: Stratigraphy, section: StatedFaciesSection
) -> tuple[FaciesPrior, Stratigraphy]:
    share = section.options("share")
    if section.prior is None:
        wider = add_stated_facies(prior, section.name, **section.numbers(), **share)
    else:
        saved = FaciesPrior.load(section.prior)
        wider = prior.with_facies(section.name, saved, source=section.source, **share)
    if section.name in prior.facies and (keys := section.options("share", "zones")):
        warn_of_input(
            f"the wells have {section.name!r} and give its place, so jaxava does not use its "
            f"stated {' and '.join(keys)}; state the zones' facies or proportions instead"
        )
    return wider, stratigraphy.with_facies(section.name, zones=section.zones, **share)


def _in_order(
    project: Project, facies: Sequence[str]
) -> Iterator[tuple[str, PorosityChangeSection | SubstitutionSection]]:
    """The facies that are made from others, by their keys, each after its source."""
    known = set(facies)
    waiting = {
        f"{table}[{number}]": section
        for table in ("porosity_changes", "substitutions")
        for number, section in enumerate(getattr(project, table), 1)
    }
    while waiting:
        key = min(waiting, key=lambda key: waiting[key].source not in known)
        known.add(waiting[key].name)
        yield key, waiting.pop(key)


def _with_zone(stratigraphy: Stratigraphy, section: ZoneSection, absent: set[str]) -> Stratigraphy:
    if not section.options("facies", "proportions"):
        return stratigraphy
    names, matrix, shares = section.facies, None, section.proportions or {}
    if names is not None:
        kept = [name for name in names if name not in absent]
        if not kept:
            raise InputError(f"no well has a sample of its facies {names}; state their properties")
        if section.transition is not None:
            matrix = _among(names, section.transition, kept)
        names = kept
    left = 1 - sum(share for name, share in shares.items() if name in absent)
    if left <= 0:
        raise InputError(f"no well has a sample of its facies {[*shares]}; state their properties")
    shares = {name: share / left for name, share in shares.items() if name not in absent}
    return stratigraphy.with_zone(section.name, facies=names, proportions=shares, transition=matrix)


def _among(names: Sequence[str], transition: list[list[float]], kept: Sequence[str]) -> np.ndarray:
    """The chain among `kept`, in their order, when the samples of all others are cut out."""
    matrix, stays = checked_transition(transition, names), np.isin(names, kept)
    inner, outer = matrix[stays], matrix[~stays]
    detours = np.linalg.solve(np.eye(len(outer)) - outer[:, ~stays], outer[:, stays])
    order = [[name for name in names if name in kept].index(name) for name in kept]
    return np.asarray(inner[:, stays] + inner[:, ~stays] @ detours.clip(0))[np.ix_(order, order)]
