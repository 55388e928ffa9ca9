"""The prior that a project describes, and how it changes from trace to trace."""

from jaxava.workflow._study._geology._geology import Geology
from jaxava.workflow._study._geology._sites import PriorSites, trace_sites, well_site

__all__ = ["Geology", "PriorSites", "trace_sites", "well_site"]
