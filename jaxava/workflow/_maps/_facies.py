"""The prior and the wells of a facies map, from logs or from a table of samples."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from jaxava._errors import InputError
from jaxava.models import AvaCurve, Contrasts, InterceptGradient, MapWell
from jaxava.models._internal import CONTRASTS
from jaxava.physics import rock
from jaxava.priors import gaussian_field
from jaxava.priors._internal import natural_order
from jaxava.workflow._inputs._project_wells import (
    ProjectWell,
    facies_names,
    load_well,
    with_clusters,
)
from jaxava.workflow._maps._amplitudes import Amplitudes
from jaxava.workflow._maps._continuity import Continuity
from jaxava.workflow._maps._noise import fitted_angles
from jaxava.workflow._maps._schema._projects import FaciesProject
from jaxava.workflow._maps._tables import read_samples
from jaxava.workflow._maps._well_sites import MapRocks, WellOnMap, distinct_name, find_cell
from jaxava.workflow._messages import about, warn_of_input
from jaxava.workflow._project._schema._model import SubstitutionSection
from jaxava.workflow._project._schema._well_sections import WellSection
from jaxava.workflow._study._geology._prior import fluids_of, mineral_of

_LEAST_SUBSTITUTED = 0.7
_OF_THE_MAP = ("md", "facies", "condition", "inline", "crossline")


def facies_rocks(
    project: FaciesProject, amplitudes: Amplitudes, continuity: Continuity
) -> MapRocks:
    section, logged = project.prior, _load_logs(project)
    samples, files = _samples(project, logged)
    names = section.facies or list(samples)
    with about("prior"):
        for name in section.cap, *names:
            if name not in samples:
                raise InputError(f"no sample is of the facies {name!r}; there are {list(samples)}")
        contrasts = Contrasts.between(samples[section.cap], {x: samples[x] for x in names})
        field = gaussian_field(
            amplitudes.cells.shape, continuity.variogram, spacing=continuity.spacing
        )
        options = section.options("proportions", "transition", "coupling", "marginals")
        prior = contrasts.prior(field, **options)
    angles = [one.angles for one in project.by_angle]
    physics = AvaCurve if angles else InterceptGradient
    forward = physics(angles or fitted_angles(project), vs_over_vp=contrasts.vs_over_vp)

    shares = [1.0] if prior.potts is None else prior.potts.proportions
    table = [["Facies", "Proportion", "Samples", "Vp contrast", "Vs contrast", "Density contrast"]]
    for (name, values), share in zip(contrasts.samples.items(), shares, strict=True):
        spreads = [f"{x.mean():+.3f} ± {x.std():.3f}" for x in values.T]
        table.append([name, f"{share:.2f}", str(len(samples[name])), *spreads])
    notes = [
        f"Each facies lies under a cap of {section.cap}, with a background Vs/Vp of "
        f"{contrasts.vs_over_vp:.3f}. A contrast is the value below less that above, over "
        "their mean.",
        *(
            f"{x.name} is {x.source} with {x.fluid} for {x.source_fluid}."
            for x in project.substitutions
        ),
    ]
    if any(well.section.prior for well in logged.values()):
        notes.append(f"The logs were upscaled to {section.dt:g} s.")
    if prior.potts is not None:
        notes.append(
            f"The proportions are {'stated' if section.proportions else 'taken as equal'}, and "
            f"neighbouring facies have a coupling of {prior.potts.coupling:.2f}."
        )
    sites = _sites(project, logged, amplitudes, prior.facies)
    files |= {f"wells[{n}]": list(site.notes) for n, site in enumerate(sites, 1) if n in logged}
    return MapRocks(prior, forward, amplitudes.outline, sites, table, notes, files, {})


def _load_logs(project: FaciesProject) -> dict[int, ProjectWell]:
    """The wells that have logs, by their number in the project."""
    wells = {}
    for number, section in enumerate(project.wells, 1):
        if section.file is not None:
            keys = {key: value for key, value in section if key not in _OF_THE_MAP}
            as_in_survey = WellSection.model_construct(**keys)
            with about(f"wells[{number}]"):
                wells[number] = load_well(as_in_survey, project.facies, False, None)
    return with_clusters(wells, project.facies)


def _samples(
    project: FaciesProject, logged: dict[int, ProjectWell]
) -> tuple[dict[str, np.ndarray], dict[str, list[str]]]:
    """Vp, Vs and density ``[sample, 3]`` by facies, and how a table of them was read."""
    parts, files = [], {}
    for number, well in logged.items():
        if well.section.prior:
            with about(f"wells[{number}]"):
                logs = well.logs.upscale(project.prior.dt)
            parts.append((np.asarray(logs.facies), np.column_stack([logs.vp, logs.vs, logs.rho])))
    if project.prior.samples is not None:
        with about("prior.samples"):
            labels, values, files["prior.samples"] = read_samples(project.prior.samples)
        parts.append((labels, values))
    labels, values = (np.concatenate(part) for part in zip(*parts, strict=True))
    labels = np.where(np.isfinite(values).all(axis=1), labels, "")
    found = sorted(set(labels.tolist()) - {""}, key=natural_order)
    listed = [name for name in facies_names(project.facies) or () if name in found]
    samples = {name: values[labels == name] for name in dict.fromkeys(listed + found)}
    for number, section in enumerate(project.substitutions, 1):
        with about(f"substitutions[{number}]"):
            if section.source not in samples or section.name in samples:
                raise InputError(f"its source must be one of {list(samples)}, and its name new")
            samples[section.name] = _substituted(samples[section.source], section)
    return samples, files


def _substituted(samples: np.ndarray, section: SubstitutionSection) -> np.ndarray:
    """By Gassmann's equation, with the porosity that the density implies."""
    mineral, (old, new) = mineral_of(section), fluids_of(section)
    (vp, vs, rho), grains = samples.T, np.asarray(mineral.density)
    porosity = np.clip((grains - rho) / (grains - np.asarray(old.density)), 0, 1)
    changed = rock.substitute_fluid(vp, vs, rho, porosity, mineral=mineral, old=old, new=new)
    values = np.array(changed, float).T
    valid = np.isfinite(values).all(axis=1)
    if valid.mean() < _LEAST_SUBSTITUTED:
        raise InputError(
            f"{1 - valid.mean():.0%} of {section.source!r} fits no dry frame; check mineral, clay "
            "and source_fluid"
        )
    return values[valid]


def _sites(
    project: FaciesProject,
    logged: dict[int, ProjectWell],
    amplitudes: Amplitudes,
    names: Sequence[str],
) -> list[WellOnMap]:
    sites: list[WellOnMap] = []
    for number, section in enumerate(project.wells, 1):
        well, xy = logged.get(number), None
        name = distinct_name(section.name if well is None else well.logs.name, number, sites)
        facies, values = None, dict[str, float]()
        with about(f"wells[{number}]"):
            if well is not None and section.md is not None:
                facies, values = _at_horizon(well, section.md, project.prior.thickness)
                if well.path is not None:
                    xy = np.array([np.interp(section.md, well.md, x) for x in well.path.T])
            facies = section.facies or facies
            cell = find_cell(section, name, amplitudes.cells, amplitudes.outline, xy)
            conditions = cell is not None and facies is not None and section.condition
            if (conditions or section.facies) and facies not in names:
                raise InputError(f"its facies {facies!r} is not among the map's, {list(names)}")
        if cell is not None and facies is None and section.condition:
            warn_of_input(
                f"well {name} has no facies at the horizon, so it does not condition the map; "
                "give its md or facies"
            )
        observation = MapWell(name, *cell, facies=facies) if cell and conditions else None
        sites.append(WellOnMap(name, cell, facies, values, observation, well.notes if well else ()))
    return sites


def _at_horizon(well: ProjectWell, md: float, thickness: float) -> tuple[str | None, dict]:
    """The commonest facies just below the horizon, and the contrasts across it."""
    logs, depth = well.logs, np.asarray(well.logs.depth)
    offset = depth - np.interp(md, well.md, depth)
    above, below = (logs.usable & (x > 0) & (x <= thickness) for x in (-offset, offset))
    if not well.md[0] <= md <= well.md[-1] or not below.any():
        raise InputError(
            f"nothing is logged just below md = {md:g} m; between top and base the logs run from "
            f"{well.md[0]:g} to {well.md[-1]:g} m"
        )
    counts = Counter(() if logs.facies is None else filter(None, logs.facies[below].tolist()))
    values = {}
    for name, curve in zip(CONTRASTS, (logs.vp, logs.vs, logs.rho), strict=True):
        if above.any():
            top, base = curve[above].mean(), curve[below].mean()
            values[name] = float(2 * (base - top) / (base + top))
    return max(counts, key=counts.__getitem__, default=None), values
