"""The map model: facies and properties along one horizon, and the attribute maps that they make."""

from jaxava.models._map._cells import CellModel
from jaxava.models._map._grid_prior import GridPrior
from jaxava.models._map._model import MapModel, MapSimulation
from jaxava.models._map._posterior import MapPosterior
from jaxava.models._map._prior import MapPrior
from jaxava.models._map._saturation import SaturationResponse, saturation_model, saturation_well
from jaxava.models._map._saturation_rock import SaturationRock
from jaxava.models._map._well_data import MapWell

__all__ = [
    "CellModel",
    "GridPrior",
    "MapModel",
    "MapPosterior",
    "MapPrior",
    "MapSimulation",
    "MapWell",
    "SaturationResponse",
    "SaturationRock",
    "saturation_model",
    "saturation_well",
]
