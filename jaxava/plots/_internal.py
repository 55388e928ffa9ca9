"""What the other packages may use beyond the public names. None of it is promised to users."""

from jaxava.plots._crossplot import Crossplot, plot_crossplots
from jaxava.plots._ensemble import plot_facies_steps, plot_history, plot_spread_reduction
from jaxava.plots._prior import plot_prior
from jaxava.plots._realisations import plot_realisations, plot_volumes
from jaxava.plots._section import plot_fit_section
from jaxava.plots._simulations import plot_gathers_beside, plot_loss, plot_pseudo_wells
from jaxava.plots._stacks import plot_alignment, plot_amplitudes, plot_spectra
from jaxava.plots._style import (
    UNKNOWN,
    facies_colours,
    label_of,
    mark_unconverged,
    new_figure,
    plain,
)
from jaxava.plots._survey import SurveyPanel, plot_survey
from jaxava.plots._trace import plot_beside_prior
from jaxava.plots._unknowns import UnknownPanel, plot_unknowns
