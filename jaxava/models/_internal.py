"""What the other packages may use beyond the public names. None of it is promised to users."""

from jaxava.models._interval._earths import Earths
from jaxava.models._interval._log_gather import log_gather
from jaxava.models._interval._operator import Linearization, Operator, Values, alternating_steps
from jaxava.models._interval._plausible import check_geology
from jaxava.models._interval._posterior import IntervalPosterior, predict
from jaxava.models._interval._site import SiteGeology
from jaxava.models._interval._terms import LocalTerm, Term
from jaxava.models._interval._trace_prior import TracePrior
from jaxava.models._interval._wavelet_errors import checked_error
from jaxava.models._labels import aligned
from jaxava.models._map._grid_prior import GridPrior
from jaxava.models._map._model import name_quantities
from jaxava.models._map._posterior import MapPosterior
from jaxava.models._map._saturation import LOGITS
from jaxava.models._map._scale import LARGEST_UNCERTAINTY, SCALE_NORMAL
from jaxava.models._noise._gather import GatherNoise, Whitener, mixed
from jaxava.models._noise._gaussian import NoisyData
from jaxava.models._position import Position, of_facies
from jaxava.models._rock._link import LogElastic, default_rock
from jaxava.models._rock._petrophysical_fit import mean_depth
from jaxava.models._rock._petrophysical_zones import PETROPHYSICAL_OPTIONS, tolerant_series
from jaxava.models._rock._substitution import split_facies
from jaxava.models._target._contrasts import CONTRASTS, check_vs_over_vp
from jaxava.models._tie._colour import BandCorrelation, fit_colour
from jaxava.models._tie._joint import MOST_STRETCH, untiable_wells
from jaxava.models._tie._labels import label_wavelets
from jaxava.models._tie._placing import tied_times
from jaxava.models._tie._site import FINER, fine_kernels, reflectivity_of
from jaxava.models._tie._spectrum import Spectrum, blueness_of
from jaxava.models._tie._waves import POLARITIES, POLARITY_KEYS, joined_waves, rows_by_wave
