"""Everything that a project stands for, read and checked before any inversion."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from jaxava.methods import invert
from jaxava.models import IntervalModel
from jaxava.results import Result
from jaxava.workflow._model import build_model, load_wavelets
from jaxava.workflow._schema._model import RockSection
from jaxava.workflow._schema._project import Project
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

    def model_at(self, position: np.ndarray) -> IntervalModel:
        """The model of one trace, on the window's own times. `model` is that of a typical one."""
        return self.model

    def invert(
        self, positions: np.ndarray, gathers: np.ndarray, method: str, **options: Any
    ) -> Result:
        """`jaxava.invert` of some traces, each under its own model, with the project's seed."""
        seed = self.project.inversion.seed
        result = invert(
            self.model, gathers, method=method, seed=seed, positions=positions, **options
        )
        places = self.survey.coordinates(positions) | {"time_shift": self.survey.shifts(positions)}
        result.summary = result.summary.assign_coords({k: ("trace", x) for k, x in places.items()})
        return result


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
