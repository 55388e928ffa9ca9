"""From a project file to a stored result and its report."""

from typing import TYPE_CHECKING

from jaxava._lazy import lazy_names

if TYPE_CHECKING:
    from jaxava.io import describe
    from jaxava.workflow._demo import write_demo
    from jaxava.workflow._run import ProjectRun, run_project

__all__ = ["ProjectRun", "describe", "run_project", "write_demo"]

__getattr__ = lazy_names(
    __name__,
    {"_demo": ["write_demo"], "_inspect": ["describe"], "_run": ["ProjectRun", "run_project"]},
)
