"""Everything that a project stands for, read and checked before any inversion."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from jaxava.models import IntervalModel
from jaxava.workflow._model import build_model, load_wavelets
from jaxava.workflow._schema import Project, RockSection
from jaxava.workflow._survey import Survey
from jaxava.workflow._tie import tie_wells
from jaxava.workflow._wells import ProjectWell, load_wells


@dataclass(frozen=True)
class Study:
    """The project's data and its model. Tied wells are on the seismic's clock."""

    project: Project
    survey: Survey
    positions: np.ndarray
    gathers: np.ndarray
    wells: list[ProjectWell]
    ties: dict[str, xr.Dataset]
    model: IntervalModel


def prepare(project: Project, method: str) -> Study:
    """Read the files, tie the wells and fit the prior."""
    if method == "two-step" and project.rock is None:
        project = project.model_copy(update={"rock": RockSection()})
    survey = Survey(project)
    positions, gathers = survey.select(project.traces)
    wells = load_wells(project)
    wavelets = load_wavelets(project)
    tie = tie_wells(project, survey, wells, wavelets)
    fits = {} if tie is None else tie.wells
    for index, fit in fits.items():
        wells[index] = wells[index].shifted(float(fit["shift"]))
    model = build_model(project, survey, positions, wells, wavelets, tie)
    ties = {wells[index].logs.name: fit for index, fit in fits.items()}
    return Study(project, survey, positions, gathers, wells, ties, model)
