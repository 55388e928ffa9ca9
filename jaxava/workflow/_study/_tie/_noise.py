"""The project's noise: what it states, with the rest estimated."""

from dataclasses import replace

import numpy as np

from jaxava.models import Noise, estimate_noise
from jaxava.priors import ExponentialCorrelation
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._messages import about
from jaxava.workflow._project._schema._project import Project

# No wavelet is right at every frequency, so none may be taken as nearly free of noise.
_WHITE_SHARE = 0.1


def stated_levels(project: Project) -> np.ndarray:
    """For each stack; NaN where the project is silent."""
    return np.array([stack.noise or np.nan for stack in project.stacks])


def from_neighbours(project: Project, survey: Survey, positions: np.ndarray) -> Noise | None:
    """The noise along a line through the middle of the positions, if the project asks for it."""
    if project.noise.source != "neighbours" or np.isfinite(stated_levels(project)).all():
        return None
    line = survey.line_through(positions[len(positions) // 2])
    with about("noise"):
        return estimate_noise(
            line, dt=survey.dt, stack_correlation=True, time_correlation="two-term"
        )


def chosen_noise(project: Project, estimate: Noise) -> Noise:
    """An estimate brings its correlations; levels that are all stated are white by default."""
    levels, across, along = stated_levels(project), None, None
    if np.isnan(levels).any():
        levels = np.where(np.isnan(levels), estimate.std, levels)
        across, along = estimate.stack_correlation, estimate.time_correlation
        assert along is not None
        along = replace(along, nugget=max(along.nugget, _WHITE_SHARE))
    if (neighbouring := project.noise.stack_correlation) is not None:
        across = np.array(neighbouring) if neighbouring else None
    if (length := project.noise.correlation_length) is not None:
        along = ExponentialCorrelation(length) if length else None
    return Noise(levels, stack_correlation=across, time_correlation=along)
