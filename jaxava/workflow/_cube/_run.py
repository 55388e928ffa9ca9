"""Both steps of the inversion, on all of a project's traces at once."""

import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import ValidationError

from jaxava._errors import InputError, NoDataWarning
from jaxava._progress import Reporter, progress_bar
from jaxava.io import Segy
from jaxava.methods import Geostatistical, Progress, invert
from jaxava.priors import OffsetCorrelation, Well
from jaxava.priors._internal import FEWEST_SAMPLES
from jaxava.results import Result
from jaxava.samplers._internal import describe_devices, devices_in_use
from jaxava.workflow._inputs._grid import neighbour_gaps
from jaxava.workflow._messages import about, warn_of_input
from jaxava.workflow._project._reading import explain
from jaxava.workflow._project._schema._base import FIRST_FORMAT, Length, Number
from jaxava.workflow._project._schema._model import VariogramSection
from jaxava.workflow._study._assembly import Study
from jaxava.workflow._study._geology._sites import trace_sites
from jaxava.workflow._study._hard_wells import hard_wells

KEY = "inversion.geostatistical"


class GeostatisticalSection(VariogramSection):
    vertical_length: Length | None = None
    models: int | None = None
    sweeps: int | None = None
    max_iterations: int | None = None
    target: Number | None = None
    warmup: int | None = None
    draws: int | None = None
    window: Length | None = None
    neighbours: int | None = None
    density_given: Literal["vp and vs", "vs"] | None = None
    distribution: Literal["logs", "prior"] | None = None
    true_facies: str | None = None

    def method(self) -> Geostatistical:
        """With the keys that pass to it as they are."""
        own = {"unit", "distribution", "true_facies"}
        with about(KEY):
            return Geostatistical(**self.model_dump(exclude=own, exclude_none=True))


class _Inputs(NamedTuple):
    method: Geostatistical
    wells: dict[str, tuple[Well, np.ndarray]]
    spacing: list[float]
    unit: str
    logs: list[Well]
    truth: np.ndarray | None


def checked_inputs(study: Study) -> _Inputs:
    """What the method takes from the project, beyond the model and the gathers."""
    tables, positions = study.project.inversion.model_extra or {}, study.positions
    section = check_options(tables.get(Geostatistical.name, {}))
    method, wells = section.method(), hard_wells(study)
    method._check_memory(study.model, len(positions))
    spacing, unit = _spacing(positions, study.survey.places(positions), section)
    logs = _logs(study, section)
    with about(f"{KEY}.true_facies"):
        truth = None if section.true_facies is None else _true_facies(study, section.true_facies)
    return _Inputs(method, wells, spacing, unit, logs, truth)


def invert_study(study: Study, checkpoint: Path | None, progress: bool | Reporter) -> Result:
    """The ensemble of all the study's traces, on the window's own times."""
    method, wells, spacing, unit, logs, truth = checked_inputs(study)
    positions, gathers = study.positions, study.survey.gathers(study.positions)
    live = ~np.isnan(gathers).all(axis=(1, 2))

    with progress_bar(progress) as report, about(KEY):
        report(Progress(0, method.max_iterations + 1, "first step"))
        # The second step fills a dead trace from its neighbours.
        with warnings.catch_warnings(action="ignore", category=NoDataWarning):
            first = study.invert(positions, gathers, method._mixture(), progress=False)
        result = invert(
            study.model,
            gathers,
            method=method,
            seed=study.project.inversion.seed,
            positions=positions,
            background=study.departures(positions),
            sites=study.geology.site(trace_sites(study.survey, positions)),
            checkpoint=checkpoint,
            progress=report,
            first_step=first,
            wells=list(wells.values()),
            logs=logs,
            spacing=spacing,
        )
    if truth is not None:
        result.summary["true_facies"] = ("trace", "time"), truth
    places = study.survey.coordinates(positions) | {"time_shift": study.survey.shifts(positions)}
    result.summary = result.summary.assign_coords({k: ("trace", x) for k, x in places.items()})
    result.summary.attrs |= {
        "device": describe_devices(devices_in_use()[:1]),
        "lateral_unit": unit,
        "distribution": "logs" if logs else "prior",
        "hard_wells": json.dumps(list(wells)),
        "dead_traces": int((~live).sum()),
    }
    return result


def _spacing(
    positions: np.ndarray, xy: np.ndarray, section: GeostatisticalSection
) -> tuple[list[float], str]:
    """The distance from one inline number to the next, the same for crosslines, and its unit."""
    gaps = [neighbour_gaps(positions, xy, axis) for axis in (0, 1)]
    metres = [float(np.median(distances / lines)) for distances, lines in gaps if lines.size]
    if section.unit != "lines" and metres and min(metres) > 0:
        return [metres[0], metres[-1]], "m"
    if section.unit != "lines" and section.lateral_length is not None:
        raise InputError(
            f"{KEY}.lateral_length is in metres, but the headers' coordinates do not give the "
            'distance between traces; give it in line numbers, with unit = "lines"'
        )
    return [1.0, 1.0], "lines"


def _logs(study: Study, section: GeostatisticalSection) -> list[Well]:
    """The wells that give the joint distribution; none if the fitted prior is to give it.

    Raw logs stand for the prior only if it is level, and holds nothing that they lack.
    """
    project, prior = study.project, study.model.prior
    logs = [well.logs for well in study.wells if well.section.prior]
    level = project.prior.trend in ("none", "auto") and prior.trend is None
    if section.distribution == "logs" and not level:
        raise InputError(f'{KEY}.distribution = "logs" needs a prior without a trend; use "prior"')
    if section.distribution is not None:
        return logs if section.distribution == "logs" else []
    widened = isinstance(prior.correlation, OffsetCorrelation) or project.substitutions
    if project.format != FIRST_FORMAT:
        return []
    if not level or widened or project.rock is not None or project.zones:
        return []
    coarse = [well.upscale(prior.dt) for well in logs]
    counts = [
        sum(np.sum(x.usable & (x.facies is None or x.facies == name)) for x in coarse)
        for name in prior.facies
    ]
    return logs if min(counts) >= 4 * FEWEST_SAMPLES else []


def _true_facies(study: Study, file: str) -> np.ndarray:
    """``[trace, time]`` indices from a SEG-Y cube of facies counted from 1; −1 where unknown."""
    names = study.model.prior.facies
    cube = Segy(study.project.inversion.folder / Path(file.replace("\\", "/")).expanduser())
    if cube.domain == "depth":
        warn_of_input(f"{file}: its headers say that it is in depth, but it is taken as time")
    codes = np.nan_to_num(cube.read(cube.locate(*study.positions.T)))
    if not np.isin(codes, range(len(names) + 1)).all():
        raise InputError(
            f"{file} must hold 1 to {len(names)} for {', '.join(names)}, or 0 where the facies is "
            f"unknown; it holds values from {codes.min():g} to {codes.max():g}"
        )
    times = study.model.times + np.nan_to_num(study.survey.shifts(study.positions))[:, None]
    samples = np.round((times - cube.times[0]) / cube.dt).astype(int)
    inside = (samples >= 0) & (samples < len(cube.times))
    codes = np.where(inside, np.take_along_axis(codes, samples * inside, axis=1), 0)
    if not codes.any():
        raise InputError(f"{file} has no facies in the window; check its lines and its times")
    return codes.astype(np.int8) - 1


def method_from(table: Mapping[str, Any]) -> Geostatistical:
    return check_options(table).method()


def check_options(table: Mapping[str, Any]) -> GeostatisticalSection:
    """The table, or a refusal that names the key at fault."""
    try:
        return GeostatisticalSection.model_validate(table)
    except ValidationError as error:
        raise InputError(f"{KEY}.{explain(error.errors()[0], GeostatisticalSection)}") from None
