"""Figures from plain xarray data. Each function returns a Matplotlib figure and shows nothing."""

from jaxava.plots._convergence import plot_convergence
from jaxava.plots._section import plot_section
from jaxava.plots._trace import plot_trace

__all__ = ["plot_convergence", "plot_section", "plot_trace"]
