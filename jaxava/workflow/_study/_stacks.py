"""A project's stacks: examined, warned of, and conditioned."""

from typing import NamedTuple

import numpy as np

from jaxava.workflow._conditioning._findings import findings_of
from jaxava.workflow._conditioning._quality import StackQuality, examine
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._messages import warn_of_input
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._study._tie._stated import load_wavelets


class Conditioning(NamedTuple):
    """What the stacks showed, and the warnings that were given of it."""

    quality: StackQuality | None = None
    findings: tuple[str, ...] = ()

    @property
    def verdict(self) -> str:
        """In a sentence, which says what could not be judged."""
        if self.findings:
            count = len(self.findings)
            return f"The check of the stacks has {count} finding{'s' * (count > 1)}."
        if self.quality is None:
            return "The traces are too short to check."
        unjudged = ["time shifts"] * (not self.quality.has_pairs)
        unjudged += ["changes over the survey"] * (not self.quality.cells.widths[1:])
        too_few = f" They are too few, or too far apart, to show {' or '.join(unjudged)}."
        return "The check of the stacks found no flaw beyond chance." + too_few * bool(unjudged)


def conditioned(
    project: Project, survey: Survey, chosen: np.ndarray
) -> tuple[Survey, Conditioning]:
    """The survey as it is tied and inverted."""
    quality = examine(project, survey, chosen, load_wavelets(project))
    findings = findings_of(project, quality)
    for finding in findings:
        warn_of_input(finding)
    return quality.corrected(survey) if quality else survey, Conditioning(quality, tuple(findings))
