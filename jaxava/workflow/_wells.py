"""The project's wells: logs, facies and two-way times."""

from dataclasses import dataclass, replace

import numpy as np

from jaxava._errors import InputError
from jaxava.io import WellLog, read_checkshots, read_log
from jaxava.priors import Well, cluster_facies
from jaxava.priors._well import label
from jaxava.workflow._project import about
from jaxava.workflow._schema._project import Project
from jaxava.workflow._schema._wells import FaciesSection, WellSection

_ELASTIC = ("vp", "vs", "rho")
_FRACTIONS = ("porosity", "sw", "vsh")
_ROLES = ("depth", "well", *_ELASTIC, *_FRACTIONS)


@dataclass(frozen=True)
class ProjectWell:
    """A well with its section of the project file, and what its readers inferred."""

    section: WellSection
    logs: Well
    notes: tuple[str, ...]

    @property
    def position(self) -> np.ndarray | None:
        """Inline and crossline, if it lies in the survey."""
        lines = self.section.inline, self.section.crossline
        return None if self.section.inline is None else np.array(lines)

    def shifted(self, seconds: float) -> "ProjectWell":
        """The well, later by so much."""
        return replace(self, logs=replace(self.logs, times=self.logs.two_way_times() + seconds))


def load_wells(project: Project) -> list[ProjectWell]:
    """Every well of the project. With a rock, those of the prior need porosity, Sw and Vsh."""
    wells: list[ProjectWell] = []
    clusters = project.facies.clusters if project.facies else None
    for number, section in enumerate(project.wells, 1):
        with about(f"wells[{number}]"):
            well = _load(section, None if clusters else project.facies, project.rock is not None)
        if any(well.logs.name == other.logs.name for other in wells):
            well = replace(well, logs=replace(well.logs, name=f"{well.logs.name} ({number})"))
        wells.append(well)
    if clusters:
        chosen = [index for index, well in enumerate(wells) if well.section.prior]
        with about("facies.clusters"):
            labelled = cluster_facies([wells[index].logs for index in chosen], clusters)
        for index, logs in zip(chosen, labelled, strict=True):
            wells[index] = replace(wells[index], logs=logs)
    return wells


def facies_names(section: FaciesSection | None) -> list[str] | None:
    """The facies in the project's order, if it lists them."""
    if section is not None and section.cutoffs:
        return list(section.cutoffs)
    return list(dict.fromkeys(section.names.values())) if section and section.names else None


def _load(section: WellSection, facies: FaciesSection | None, fractions: bool) -> ProjectWell:
    aliases = {key.lower(): name for key, name in section.curves.items() if key not in _ROLES}
    if unused := aliases.keys() - _curves_used(facies):
        raise InputError(
            f"curves.{min(unused)} is neither one of {', '.join(_ROLES)} nor a curve that [facies] "
            "uses"
        )
    roles = {role: name for role, name in section.curves.items() if role in _ROLES}
    log = read_log(section.file, curves=roles, **section.reader_options("units", "well"))
    top = -np.inf if section.top is None else section.top
    base = np.inf if section.base is None else section.base
    log.check_velocities(top, base)
    inside = (log.depth >= top) & (log.depth <= base)

    curves = {}
    for role in _ELASTIC:
        values = getattr(log, role)
        if values is None:
            raise InputError(
                f"{section.file} has no {role} curve among {', '.join(log.mnemonics)}; name it in "
                f"curves.{role}"
            )
        if np.isfinite(values[inside]).sum() < 2:
            raise InputError(
                f"{role} is empty between top and base; move them or name another curve"
            )
        curves[role] = values[inside]
    for role in _FRACTIONS if fractions else ():
        try:
            curves[role] = log.fraction(role)[inside]
        except InputError:
            if section.prior:
                raise
    try:
        labels = None if facies is None else _label(log, facies, aliases)[inside]
    except InputError:
        # A well that is only tied or compared can do without facies.
        if section.prior:
            raise
        labels = None
    times, notes = _two_way_times(log, section)
    logs = Well(
        **curves,
        depth=log.depth[inside],
        times=None if times is None else times[inside],
        facies=labels,
        name=section.name or log.name,
    )
    return ProjectWell(section, logs, log.notes + notes)


def _curves_used(facies: FaciesSection | None) -> set[str]:
    if facies is None:
        return set()
    cut = [name for limits in (facies.cutoffs or {}).values() for name in limits]
    return {name.lower() for name in [*cut, facies.curve or ""]}


def _label(log: WellLog, facies: FaciesSection, aliases: dict[str, str | int]) -> np.ndarray:
    def curve(name: str) -> np.ndarray:
        if name in _ELASTIC:
            return np.asarray(getattr(log, name))
        if name in _FRACTIONS:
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


def _two_way_times(log: WellLog, section: WellSection) -> tuple[np.ndarray | None, tuple[str, ...]]:
    """The sonic, stretched to pass through the checkshots and carried on beyond them."""
    if section.checkshots is None:
        return None, ()
    options = section.checkshots.reader_options(
        "columns", "time", "time_unit", "depth_unit", "well"
    )
    with about("checkshots"):
        shots = read_checkshots(section.checkshots.file, **options)
    depths = shots.depth
    if shots.depth_kind == "tvdss":
        if section.elevation is None:
            raise InputError(
                "the checkshots are below sea level and the log is in measured depth; give "
                "elevation, the height in metres of the log's zero (the well is taken as vertical)"
            )
        depths = depths + section.elevation

    assert log.vp is not None
    known = np.isfinite(log.vp)
    grid = np.union1d(log.depth, depths)
    slowness = np.interp(grid, log.depth[known], 1 / log.vp[known])
    sonic = np.r_[0, np.cumsum(np.diff(grid) * (slowness[1:] + slowness[:-1]))]
    at_log, at_shots = np.interp(log.depth, grid, sonic), np.interp(depths, grid, sonic)
    beyond = at_log - np.clip(at_log, at_shots[0], at_shots[-1])
    return np.interp(at_log, at_shots, shots.time) + beyond, shots.notes
