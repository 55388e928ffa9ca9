"""Places at which the prior is wanted, and their times against those of a typical trace."""

from typing import NamedTuple

import numpy as np

from jaxava.workflow._inputs._project_wells import ProjectWell
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._project._schema._project import Project

_NOWHERE = np.iinfo(np.int32).min


class PriorSites(NamedTuple):
    """Lines and coordinates ``[site, 2]``, the window's shifts, and picks ``[site, horizon]``.

    What is not known is NaN, and the lines of a site outside the survey are those of no trace.
    """

    positions: np.ndarray
    xy: np.ndarray
    shifts: np.ndarray
    picks: np.ndarray

    def take(self, rows: np.ndarray | list[int]) -> "PriorSites":
        return PriorSites(*(column[rows] for column in self))


def trace_sites(survey: Survey, positions: np.ndarray) -> PriorSites:
    """Those of traces."""
    xy = survey.places(positions)
    picks = survey.window.picks(positions, xy)
    return PriorSites(positions, xy, survey.window.shifts_of(picks, survey.dt), picks)


def well_site(project: Project, survey: Survey, well: ProjectWell) -> PriorSites:
    """That of a well, on its own clock. Its tops come before the horizons' picks."""
    if well.position is not None:
        site = trace_sites(survey, well.position[None])
    else:
        xy = np.full((1, 2), np.nan) if well.xy is None else well.xy[None]
        picks = np.full((1, len(project.horizons)), np.nan)
        site = PriorSites(np.full((1, 2), _NOWHERE), xy, np.zeros(1), picks)
        if well.xy is not None and well.logs.times is not None:
            site = site._replace(picks=survey.window.picks(site.positions, xy))
    picks = site.picks.copy()
    for column, horizon in enumerate(project.horizons):
        if horizon.name in well.tops:
            picks[0, column] = well.time_at(well.tops[horizon.name])
    shifts = site.shifts if well.position is not None else survey.window.shifts_of(picks, survey.dt)
    return site._replace(picks=picks, shifts=shifts)


def flattened(times: np.ndarray, picks: np.ndarray, typical: np.ndarray) -> np.ndarray:
    """The times at a typical trace of the layers that lie at `times` where the picks are these.

    Between horizons the layers stretch evenly; beyond the first and last they keep their thickness.
    """
    known = np.isfinite(picks)
    if not known.any():
        return times
    return times + np.interp(times, picks[known], (typical - picks)[known])
