"""Figures from plain xarray data. Each function returns a Matplotlib figure and shows nothing."""

from jaxava.plots._convergence import plot_comparison, plot_convergence
from jaxava.plots._detection import plot_feasibility
from jaxava.plots._feasibility import plot_facies_responses, plot_rock_template
from jaxava.plots._maps import plot_map_convergence, plot_map_fit, plot_maps
from jaxava.plots._section import plot_section
from jaxava.plots._ternary import plot_ternary
from jaxava.plots._tie import plot_tie, plot_wavelets
from jaxava.plots._trace import plot_trace

__all__ = [
    "plot_comparison",
    "plot_convergence",
    "plot_facies_responses",
    "plot_feasibility",
    "plot_map_convergence",
    "plot_map_fit",
    "plot_maps",
    "plot_rock_template",
    "plot_section",
    "plot_ternary",
    "plot_tie",
    "plot_trace",
    "plot_wavelets",
]
