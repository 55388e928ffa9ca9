"""The project's wells: logs, facies, two-way times and places in the survey."""

from dataclasses import replace

import numpy as np

from jaxava._errors import InputError
from jaxava.io import WellLog, read_log
from jaxava.priors import Well, cluster_facies
from jaxava.priors._internal import ELASTIC, FRACTIONS, label
from jaxava.workflow._inputs._derive import derive
from jaxava.workflow._inputs._despike import despike, gap_notes
from jaxava.workflow._inputs._grid import Grid
from jaxava.workflow._inputs._hole import Hole, two_way_times
from jaxava.workflow._inputs._project_well import ProjectWell as ProjectWell
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._inputs._tops import with_tops
from jaxava.workflow._messages import about, warn_of_input
from jaxava.workflow._project._schema._base import FIRST_FORMAT
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._project._schema._well_sections import FaciesSection, WellSection

_ROLES = ("depth", "well", *ELASTIC, *FRACTIONS)


def load_wells(project: Project, survey: Survey | None = None) -> list[ProjectWell]:
    """Every well of the project. With a rock, those of the prior need porosity, Sw and Vsh.

    In format 2 a well may lack any curve but Vp, as long as some well of the prior has them all.
    Without the survey, only the wells that state their inline and crossline have a position.
    """
    wells: dict[int, ProjectWell] = {}
    grid = None if survey is None else Grid(survey)
    lacking: dict[int, list[str]] = {}
    for number, section in enumerate(project.wells, 1):
        refusals = lacking.setdefault(number, []) if project.format > FIRST_FORMAT else None
        with about(f"wells[{number}]"):
            well = load_well(section, project.facies, project.rock is not None, grid, refusals)
            well = _located(well, grid)
        if any(well.logs.name == other.logs.name for other in wells.values()):
            well = replace(well, logs=replace(well.logs, name=f"{well.logs.name} ({number})"))
        wells[number] = well
    _check_lacking(wells, lacking)
    return with_tops(project, list(with_clusters(wells, project.facies).values()), survey)


def _check_lacking(wells: dict[int, ProjectWell], lacking: dict[int, list[str]]) -> None:
    """`lacking` holds, by well, the refusals of the curves that it does without."""
    known = [number for number, well in wells.items() if well.section.prior]
    if all(lacking.get(number) for number in known):
        others = "; the prior needs one well that has every curve" * (len(known) > 1)
        raise InputError(f"wells[{known[0]}]: {lacking[known[0]][0]}{others}")
    for number, refusals in lacking.items():
        for refusal in refusals:
            warn_of_input(f"wells[{number}] gives only its other curves: {refusal}")


def with_clusters(
    wells: dict[int, ProjectWell], facies: FaciesSection | None
) -> dict[int, ProjectWell]:
    """The wells by number, with those of the prior labelled if the facies are clusters."""
    if facies is None or not facies.clusters:
        return wells
    chosen = [number for number, well in wells.items() if well.section.prior]
    with about("facies.clusters"):
        labelled = cluster_facies([wells[number].logs for number in chosen], facies.clusters)
    return wells | {n: replace(wells[n], logs=x) for n, x in zip(chosen, labelled, strict=True)}


def facies_names(section: FaciesSection | None) -> list[str] | None:
    """The facies in the project's order, if it lists them."""
    if section is not None and section.cutoffs:
        return list(section.cutoffs)
    return list(dict.fromkeys(section.names.values())) if section and section.names else None


def load_well(
    section: WellSection,
    facies: FaciesSection | None,
    fractions: bool,
    grid: Grid | None,
    lacking: list[str] | None = None,
) -> ProjectWell:
    """Given a list, a missing curve is not refused: its refusal is added to `lacking`."""

    def lack(refusal: object, *, is_needed: bool) -> None:
        if lacking is None or is_needed:
            raise InputError(str(refusal))
        lacking.append(str(refusal))

    facies = None if facies is None or facies.clusters else facies
    aliases = {key.lower(): name for key, name in section.curves.items() if key not in _ROLES}
    if unused := aliases.keys() - _curves_used(facies):
        raise InputError(
            f"curves.{min(unused)} is neither one of {', '.join(_ROLES)} nor a curve that [facies] "
            "uses"
        )
    roles = {role: name for role, name in section.curves.items() if role in _ROLES}
    log = read_log(section.file, curves=roles, **section.reader_options("units", "well", "frame"))
    top = -np.inf if section.top is None else section.top
    base = np.inf if section.base is None else section.base
    log.check_velocities(top, base)
    hole = Hole.of(section)
    inside = (log.depth >= top) & (log.depth <= base) & hole.descending(log.depth)

    log, scatter = (log, None) if section.derive is None else derive(log, section.derive, inside)

    curves, whole, notes = {}, {}, [*log.notes, *hole.notes]
    for role in ELASTIC:
        values = getattr(log, role)
        if values is None or np.isfinite(values[inside]).sum() < 2:
            lack(_absence(log, section, role), is_needed=role == "vp")
            curves[role] = np.full(inside.sum(), np.nan)
            continue
        whole[role] = despike(log.depth, values, role) if section.despike else values
        curves[role] = whole[role][inside]
        if spikes := (np.abs(whole[role] - values)[inside] > 0).sum():
            notes.append(f"Spikes in {role} were replaced by the local median: {spikes} samples.")
        notes += gap_notes(log.depth[inside], curves[role], role)
    for role in FRACTIONS if fractions else ():
        try:
            curves[role] = log.fraction(role)[inside]
        except InputError as refusal:
            if section.prior:
                lack(refusal, is_needed=False)
                curves[role] = np.full(inside.sum(), np.nan)
    try:
        labels = None if facies is None else _label(log, facies, aliases)[inside]
    except InputError as refusal:
        # A well that is only tied or compared can do without facies.
        labels = None
        if section.prior:
            lack(refusal, is_needed=False)
            labels = np.full(inside.sum(), "")
    if labels is not None and (unknown := np.mean(labels[np.isfinite(curves["vp"])] == "")) > 0.01:
        notes.append(f"{unknown:.0%} of the samples have no facies, and no prior learns from them.")
    times, drift, time_notes = two_way_times(section, hole, log.depth, whole["vp"], grid)
    md = log.depth[inside]
    logs = Well(
        **curves,
        depth=hole.vertical_depth(md) - (hole.elevation or 0),
        times=None if times is None else times[inside],
        facies=labels,
        vs_scatter=None if scatter is None else scatter[inside],
        name=section.name or log.name,
    )
    path = hole.coordinates(md)
    return ProjectWell(section, logs, (*notes, *time_notes), md, hole.elevation, path, drift)


def _absence(log: WellLog, section: WellSection, role: str) -> str:
    predict = ", or predict it with derive.vs = {}" * (role == "vs")
    if getattr(log, role) is None:
        names = ", ".join(log.mnemonics)
        advice = f"name it in curves.{role}{predict}"
        return f"{section.file} has no {role} curve among {names}; {advice}"
    return f"{role} is empty between top and base; move them or name another curve{predict}"


def _located(well: ProjectWell, grid: Grid | None) -> ProjectWell:
    section, times = well.section, well.logs.times
    if well.path is not None:
        middle = len(well.md) // 2
        if grid is not None and times is not None:
            middle = int(np.abs(times - grid.survey.times.mean()).argmin())
        well = replace(well, xy=well.path[middle])
    if section.inline is not None:
        position = np.array([section.inline, section.crossline])
        lines = np.tile(position.astype(float), (len(well.md), 1))
        return replace(well, position=position, lines=lines)
    if grid is None or not grid.survey.places_wells or well.path is None or times is None:
        return well
    found, note = grid.crossing(times, well.path, section.max_distance)
    tracked = None if found is None else grid.lines(well.path)
    return replace(well, position=found, lines=tracked, notes=(*well.notes, note))


def _curves_used(facies: FaciesSection | None) -> set[str]:
    if facies is None:
        return set()
    cut = [name for limits in (facies.cutoffs or {}).values() for name in limits]
    return {name.lower() for name in [*cut, facies.curve or ""]}


def _label(log: WellLog, facies: FaciesSection, aliases: dict[str, str | int]) -> np.ndarray:
    def curve(name: str) -> np.ndarray:
        if name in ELASTIC:
            values = getattr(log, name)
            return np.nan * log.depth if values is None else np.asarray(values)
        if name in FRACTIONS:
            return log.fraction(name)
        return log.curve(str(aliases.get(name.lower(), name)))

    if facies.curve:
        with about("facies.curve"):
            codes = [label(code) for code in curve(facies.curve)]
        if facies.names is not None:
            names = {code.casefold(): name for code, name in facies.names.items()}
            codes = [names.get(code.casefold(), "") for code in codes]
        return np.array(codes)

    # The first rule that holds names a sample. One whose curve is missing leaves it unknown.
    labels, undecided = np.full(len(log.depth), "", object), np.ones(len(log.depth), bool)
    for name, limits in (facies.cutoffs or {}).items():
        holds, fails = undecided.copy(), ~undecided
        for mnemonic, (low, high) in limits.items():
            with about(f"facies.cutoffs.{name}"):
                values = curve(mnemonic)
                if values.dtype.kind != "f":
                    raise InputError(f"{mnemonic} holds text, so it cannot be cut off")
            holds &= (values >= low) & (values <= high)
            fails |= (values < low) | (values > high)
        labels[holds] = name
        undecided &= fails
    return labels
