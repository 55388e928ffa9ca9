"""The project's tie: wells on the seismic's clock, wavelets, scales and noise."""

from jaxava.workflow._study._tie._command import tie_project
from jaxava.workflow._study._tie._tie import ProjectTie, tie_study

__all__ = ["ProjectTie", "tie_project", "tie_study"]
