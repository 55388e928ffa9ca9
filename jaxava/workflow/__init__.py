"""From a project file to a stored result and its report."""

from typing import TYPE_CHECKING

from jaxava._lazy import lazy_names

if TYPE_CHECKING:
    from jaxava.workflow._demo._survey_demo import write_demo
    from jaxava.workflow._estimate import Estimate, estimate_project
    from jaxava.workflow._feasibility import Feasibility, assess_feasibility
    from jaxava.workflow._init._draft import ProjectDraft, init_project
    from jaxava.workflow._maps._map_task import MapRun
    from jaxava.workflow._qc._command import StackCheck, check_stacks
    from jaxava.workflow._run import run_project
    from jaxava.workflow._study._tie._tie import ProjectTie
    from jaxava.workflow._survey_task import ProjectRun
    from jaxava.workflow._tie_command import tie_project
    from jaxava.workflow._validation._validate import Validation, validate_project

__all__ = [
    "Estimate",
    "Feasibility",
    "MapRun",
    "ProjectDraft",
    "ProjectRun",
    "ProjectTie",
    "StackCheck",
    "Validation",
    "assess_feasibility",
    "check_stacks",
    "estimate_project",
    "init_project",
    "run_project",
    "tie_project",
    "validate_project",
    "write_demo",
]

_HOMES = {
    "_demo._survey_demo": ["write_demo"],
    "_estimate": ["Estimate", "estimate_project"],
    "_feasibility": ["Feasibility", "assess_feasibility"],
    "_init._draft": ["ProjectDraft", "init_project"],
    "_maps._map_task": ["MapRun"],
    "_qc._command": ["StackCheck", "check_stacks"],
    "_run": ["run_project"],
    "_survey_task": ["ProjectRun"],
    "_study._tie._tie": ["ProjectTie"],
    "_tie_command": ["tie_project"],
    "_validation._validate": ["Validation", "validate_project"],
}
__getattr__ = lazy_names(__name__, _HOMES)
