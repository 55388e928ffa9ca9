"""Projects that invert amplitudes along one horizon."""

from jaxava.workflow._maps._demo import write_map_demo
from jaxava.workflow._maps._run import MapRun, run_map_project

__all__ = ["MapRun", "run_map_project", "write_map_demo"]
