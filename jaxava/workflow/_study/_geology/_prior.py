"""Fitting the prior, and any rock, that a project describes."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxava.models import PetrophysicalRock
from jaxava.priors import ExponentialCorrelation, FaciesPrior
from jaxava.priors._internal import CORRELATIONS, FEWEST_SAMPLES, LOG_ELASTIC, series_of
from jaxava.workflow._inputs._project_wells import ProjectWell, facies_names
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._study._geology._background import Background
from jaxava.workflow._study._geology._rock import fit_rock
from jaxava.workflow._study._geology._sites import PriorSites


def fit_prior(
    project: Project,
    wells: Sequence[ProjectWell],
    sites: Sequence[PriorSites],
    background: Background | None,
    dt: float,
    drop_scarce: bool,
) -> tuple[FaciesPrior, PetrophysicalRock | None]:
    """From the wells with ``prior = true``, whose `sites` are given."""
    options = _options(project, dt)
    logs = [well.logs for well in wells if well.section.prior]
    if drop_scarce and project.facies is not None:
        cells = [well.upscale(dt) for well in logs]
        counts = Counter(name for x in cells for name in np.asarray(x.facies)[x.usable].tolist())
        names = options["facies"] or sorted(counts.keys() - {""})
        options["facies"] = kept = [name for name in names if counts[name] >= FEWEST_SAMPLES]
        options["forbidden"] = [pair for pair in options["forbidden"] if set(pair) <= set(kept)]
    if project.rock is not None:
        return fit_rock(project.rock, wells, options)
    if background is None:
        return FaciesPrior.fit(logs, **options), None
    residuals = []
    for index, (well, site) in enumerate(zip(logs, sites, strict=True)):
        own = series_of(
            well, dt, LOG_ELASTIC, timed=False, partial=bool(project.prior.partial_logs)
        )
        level = background.for_well(index, site, own.times)
        residuals.append(own._replace(values=own.values - level))
    return FaciesPrior.fit(residuals, **options).with_trend(background.typical), None


def _options(project: Project, dt: float) -> dict[str, Any]:
    section = project.prior
    options: dict[str, Any] = {
        "dt": dt,
        "facies": facies_names(project.facies),
        **section.options(
            "marginals", "partial_logs", "between_wells", "facies_memory", "correlation"
        ),
        "trend": section.trend if section.trend in ("linear", "depth") else None,
    }
    if section.correlation == "none":
        options["correlation"] = ExponentialCorrelation(dt, nugget=1)
    elif section.correlation_length is not None:
        options["correlation"] = CORRELATIONS[section.correlation](section.correlation_length)
    if project.facies is not None:
        options |= project.facies.options("forbidden", "transition")
    return options
