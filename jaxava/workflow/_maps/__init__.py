"""Projects that invert amplitudes along one horizon."""

from jaxava.workflow._maps._demo import write_map_demo
from jaxava.workflow._maps._run import MapRun

__all__ = ["MapRun", "write_map_demo"]
