"""Everything that a map project stands for, read and checked before any inversion."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from jaxava.methods._internal import MapMethod, Predicted, check_map_data, predict_cells
from jaxava.models import MapModel
from jaxava.workflow._maps._amplitudes import Amplitudes, read_amplitudes
from jaxava.workflow._maps._calibration import (
    Calibration,
    calibrate,
    check_against_prior,
)
from jaxava.workflow._maps._continuity import Continuity, find_continuity
from jaxava.workflow._maps._facies import facies_rocks
from jaxava.workflow._maps._noise import MapNoise, find_noise
from jaxava.workflow._maps._saturation import saturation_rocks
from jaxava.workflow._maps._scale_prior import ScalePrior, find_scale_prior
from jaxava.workflow._maps._schema._projects import FaciesProject, SaturationProject
from jaxava.workflow._maps._well_sites import MapRocks, mark_wells
from jaxava.workflow._messages import about


@dataclass(frozen=True, eq=False)
class MapStudy:
    """A map project's data and its model, and whether its method lets cells learn from others."""

    project: FaciesProject | SaturationProject
    amplitudes: Amplitudes
    continuity: Continuity
    rocks: MapRocks
    noise: MapNoise
    predicted: Predicted
    calibration: Calibration
    scale_prior: ScalePrior
    model: MapModel
    couples_cells: bool

    def describe(self, summary: xr.Dataset) -> xr.Dataset:
        """A result's summary, with the coordinates, wells, scales and noise of this study."""
        dims, places = self.model.dims, self.amplitudes.cells.places
        summary = summary.assign_coords({name: (dims, x) for name, x in places.items()})
        summary = summary.assign_coords(input=list(self.project.inputs))
        given = {name: (dims, x.astype(np.float32)) for name, x in self.rocks.maps.items()}
        return mark_wells(summary.assign(given), self.rocks.sites, self.couples_cells).assign(
            scale=("input", self.calibration.scales),
            noise_std=("attribute", self.calibration.noise.std),
        )


def prepare_map(project: FaciesProject | SaturationProject, method: MapMethod) -> MapStudy:
    """Read the files, fit the prior, and scale the amplitudes."""
    amplitudes = read_amplitudes(project)
    if isinstance(project, FaciesProject):
        continuity = find_continuity(project, amplitudes)
        rocks = facies_rocks(project, amplitudes, continuity)
    else:
        with about("map.depth"):
            depth = project.map.depth.read("depth")
        amplitudes = replace(amplitudes, cells=amplitudes.cells.placed_by([depth]))
        continuity = find_continuity(project, amplitudes)
        rocks = saturation_rocks(project, amplitudes, continuity, depth)

    values, cells = np.where(rocks.outline, amplitudes.values, np.nan), amplitudes.cells
    noise = find_noise(project, values, method._couples_cells)
    predicted = predict_cells(rocks.prior, rocks.forward, rocks.outline)
    calibration = calibrate(project, values, noise, predicted, rocks.prior.field)
    scale = find_scale_prior(project, rocks, calibration, method._samples_scale)
    model = MapModel(
        rocks.prior,
        rocks.forward,
        calibration.noise,
        wells=[site.observation for site in rocks.sites if site.observation is not None],
        coordinates={"inline": cells.inlines, "crossline": cells.crosslines},
        outline=rocks.outline,
        scale_uncertainty=scale.uncertainty,
        scale_correlation=scale.correlation,
    )
    with about("map.scale"):
        data = model._checked(calibration.data)
    check_against_prior(rocks.forward.attributes, calibration, predicted)
    check_map_data(model, data, predicted)
    parts = project, amplitudes, continuity, rocks, noise, predicted, calibration, scale
    return MapStudy(*parts, model, method._couples_cells)
