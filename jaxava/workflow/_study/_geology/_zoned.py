"""The prior of a project of format 1: one fit, whose zones move with the horizons."""

from collections.abc import Iterator, Sequence

import numpy as np

from jaxava._errors import InputError
from jaxava.models import IntervalModel, Noise
from jaxava.models._internal import mean_depth
from jaxava.physics import Convolution
from jaxava.priors import DepthTrend, Trend, Zones
from jaxava.priors._internal import time_depth_table
from jaxava.workflow._inputs._project_wells import ProjectWell
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._messages import about
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._study._geology._geology import Geology, check_datums, timed_wells
from jaxava.workflow._study._geology._prior import fit_prior, fit_zones, substitute
from jaxava.workflow._study._geology._sites import PriorSites

# Traces whose windows lie within this many seconds share the contrasts between their facies.
_BURIAL_STEP = 0.02
# Horizons further than this outside the window, in seconds, no longer bear on it.
_FAR = 0.25


class ZonedGeology(Geology):
    """Traces share a model if their burial and their zones' horizons are alike."""

    def __init__(
        self, project: Project, survey: Survey, wells: Sequence[ProjectWell], *, drop_scarce: bool
    ) -> None:
        """`drop_scarce` leaves out a facies that has too few samples, in place of refusing it."""
        super().__init__(project, survey, wells)
        section = project.prior
        if section.trend == "depth" or project.rock is not None:
            check_datums(wells)
        with about("prior" if project.rock is None else "prior, rock"):
            prior, self.rock = fit_prior(
                project, wells, self._sites, self._background, self._dt, drop_scarce
            )
            self._depth = _time_depth(wells) if section.trend == "depth" else None
        middle = float(survey.times.mean())
        middle = middle if self._depth is None else float(np.interp(middle, *self._depth))
        self.prior = substitute(prior, project.substitutions, middle)
        logs = [well.logs for well in self._wells]
        self.zones = fit_zones(project, self.prior, logs, self._sites)
        self._uncertainty = section.horizon_uncertainty
        self._span = survey.times[0] - _FAR, survey.times[-1] + _FAR
        self.notes = list(self._describe(project))

    def layouts(self, sites: PriorSites) -> np.ndarray:
        """Whole numbers ``[site, ...]``: steps of burial, and the zones' horizons in samples."""
        by_facies = self.rock is not None or isinstance(self.prior.trend, DepthTrend)
        horizons = np.clip(sites.picks[:, self._between] - sites.shifts[:, None], *self._span)
        steps = [by_facies * sites.shifts[:, None] / _BURIAL_STEP, horizons / self._dt - 0.5]
        return np.round(np.hstack(steps)).astype(int)

    def model(
        self,
        layout: Sequence[int],
        seismic: Convolution,
        noise: Noise,
        depth: np.ndarray | None = None,
    ) -> IntervalModel:
        earlier = np.array([[layout[0] * _BURIAL_STEP], [0]])
        prior, rock, zones = self.prior, self.rock, None
        if isinstance(prior.trend, Trend) and self._background is None:
            prior = prior.with_trend(Trend(prior.trend.times - earlier[0], prior.trend.values))
        if rock is not None:
            rock = rock._along(*(rock.depth - earlier if depth is None else depth))
        if depth is None and self._depth is not None:
            depth = self._depth - earlier
        if self.zones:
            horizons = (np.array(layout[1:]) + 0.5) * self._dt
            zones = Zones(self.zones, horizons, uncertainty=self._uncertainty)
        return IntervalModel(prior, seismic, noise, rock=rock, zones=zones, depth=depth)

    def departures(self, sites: PriorSites, times: np.ndarray) -> np.ndarray | None:
        trend, true = self.prior.trend, times + sites.shifts[:, None]
        if trend is None or self.rock is not None:
            return None
        if self._background is not None:
            return np.asarray(self._background.at(sites, true) - trend(times))

        def mean(at: np.ndarray) -> np.ndarray:
            axis = at if self._depth is None else np.interp(at, *self._depth)
            levels = trend(axis.ravel()).reshape(-1, 3, *at.shape)
            shares = self.prior.proportions if len(levels) > 1 else np.ones(1)
            return np.einsum("k,kpst->spt", shares, levels)

        return mean(true) - mean(times + _BURIAL_STEP * self.layouts(sites)[:, :1])

    def _describe(self, project: Project) -> Iterator[str]:
        yield from super()._describe(project)
        for zone in self.zones:
            shares = (f"{x:.0%} {k}" for k, x in zip(zone.facies, zone.proportions, strict=True))
            yield f"Zone {zone.name} is {', '.join(shares)}."


def _time_depth(wells: Sequence[ProjectWell]) -> np.ndarray:
    """The mean curve of the wells that have times."""
    chosen = timed_wells(wells)
    if not chosen:
        raise InputError(
            "a depth trend needs a well with checkshots or an anchor, to put it in time"
        )
    table = time_depth_table(mean_depth([well.logs for well in chosen], timed=True))
    # Beyond the logs it runs on at their mean velocity.
    reach = np.array([[1.0], [np.ptp(table[1]) / np.ptp(table[0])]])
    return np.hstack([table[:, :1] - reach, table, table[:, -1:] + reach])
