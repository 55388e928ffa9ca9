"""Prior, physics and noise put together as NumPyro models."""

from jaxava.models._interval._model import IntervalModel, Simulation
from jaxava.models._interval._responses import facies_responses, rock_template
from jaxava.models._interval._site import Site
from jaxava.models._interval._velocities import Velocities
from jaxava.models._map._cells import CellModel
from jaxava.models._map._model import MapModel, MapSimulation
from jaxava.models._map._prior import MapPrior
from jaxava.models._map._saturation import saturation_model, saturation_well
from jaxava.models._map._saturation_rock import SaturationRock
from jaxava.models._map._well_data import MapWell
from jaxava.models._noise._estimate import estimate_noise
from jaxava.models._noise._gaussian import Noise
from jaxava.models._rock._link import Rock
from jaxava.models._rock._petrophysical import PetrophysicalRock
from jaxava.models._rock._petrophysical_fit import fit_petrophysics
from jaxava.models._rock._petrophysical_zones import fit_petrophysical_stratigraphy
from jaxava.models._rock._substitution import add_fluid_facies, add_porosity_facies
from jaxava.models._surrogates._kernel_regression import KernelRegression
from jaxava.models._surrogates._mars import MARS
from jaxava.models._surrogates._response import SurrogateResponse
from jaxava.models._target._contrasts import Contrasts
from jaxava.models._target._interface import AvaCurve, InterceptGradient
from jaxava.models._tie._joint import tie_wells
from jaxava.models._tie._one_wave import WellTie
from jaxava.models._tie._spectrum import statistical_wavelet

__all__ = [
    "MARS",
    "AvaCurve",
    "CellModel",
    "Contrasts",
    "InterceptGradient",
    "IntervalModel",
    "KernelRegression",
    "MapModel",
    "MapPrior",
    "MapSimulation",
    "MapWell",
    "Noise",
    "PetrophysicalRock",
    "Rock",
    "SaturationRock",
    "Simulation",
    "Site",
    "SurrogateResponse",
    "Velocities",
    "WellTie",
    "add_fluid_facies",
    "add_porosity_facies",
    "estimate_noise",
    "facies_responses",
    "fit_petrophysical_stratigraphy",
    "fit_petrophysics",
    "rock_template",
    "saturation_model",
    "saturation_well",
    "statistical_wavelet",
    "tie_wells",
]
