"""The prior of every trace: one fit, moved with the horizons."""

from collections.abc import Iterator, Sequence

import numpy as np

from jaxava._errors import InputError
from jaxava.models import IntervalModel, Noise
from jaxava.models._internal import mean_depth
from jaxava.physics import Convolution
from jaxava.priors import DepthTrend, FaciesPrior, OffsetCorrelation, Trend, Zones
from jaxava.priors._internal import grid_over, time_depth_table
from jaxava.workflow._inputs._project_wells import ProjectWell
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._messages import about, warn_of_input
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._study._geology._background import (
    Background,
    CubeBackground,
    WellBackground,
    check_placed,
)
from jaxava.workflow._study._geology._prior import fit_prior, fit_zones, substitute
from jaxava.workflow._study._geology._sites import PriorSites, well_site

# Traces whose windows lie within this many seconds share the contrasts between their facies.
_BURIAL_STEP = 0.02
# Horizons further than this outside the window, in seconds, no longer bear on it.
_FAR = 0.25


class Geology:
    """The fitted prior, and the model that it makes at any site.

    Sites that have the same `layout` share a model, which is costly to make and to factorise. What
    else differs between them is cheap, and is in their `departures`.
    """

    def __init__(
        self, project: Project, survey: Survey, wells: Sequence[ProjectWell], *, drop_scarce: bool
    ) -> None:
        """`drop_scarce` leaves out a facies that has too few samples, in place of refusing it."""
        section, self._dt = project.prior, project.prior.dt or survey.dt
        _check_tops(project, wells)
        known = [well for well in wells if well.section.prior]
        sites = [well_site(project, survey, well) for well in known]
        if section.has_background:
            for well, site in zip(known, sites, strict=True):
                check_placed(well, site)
        if section.trend == "depth" or project.rock is not None:
            _check_datums(wells)
        self._background: Background | None = None
        if section.background is not None:
            self._background = CubeBackground(section.background, survey)
        with about("prior" if project.rock is None else "prior, rock"):
            if section.trend == "background" and section.background is None:
                horizons = survey.window.typical
                self._background = WellBackground(known, sites, horizons, section, self._dt)
            prior, self.rock = fit_prior(
                project, wells, sites, self._background, self._dt, drop_scarce
            )
            self._depth = _time_depth(wells) if section.trend == "depth" else None
        middle = float(survey.times.mean())
        middle = middle if self._depth is None else float(np.interp(middle, *self._depth))
        self.prior = substitute(prior, project.substitutions, middle)
        self.zones = fit_zones(project, self.prior, [well.logs for well in known], sites)
        self._between = project.zone_horizons
        self._uncertainty = section.horizon_uncertainty
        self._span = survey.times[0] - _FAR, survey.times[-1] + _FAR
        nowhere = np.full((1, 2), np.nan)
        self.typical = PriorSites(nowhere, nowhere, np.zeros(1), survey.window.typical[None])
        self.notes = list(self._describe(project, len(known)))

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
        """On the window's own times. `depth` is a site's own table of those times and depths."""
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
        """``[site, 3, sample]``: each site's mean logarithms less those of its layout's model."""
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

    def prior_along(self, well: ProjectWell, site: PriorSites) -> FaciesPrior:
        """The prior on a well's own clock."""
        if self._background is None:
            return self.prior
        check_placed(well, site)
        times = grid_over(well.logs.two_way_times(), self._dt)
        return self.prior.with_trend(Trend(times, self._background.at(site, times[None])[0]))

    def _describe(self, project: Project, wells: int) -> Iterator[str]:
        if isinstance(self.prior.correlation, OffsetCorrelation):
            yield (
                f"{self.prior.correlation.share:.0%} of each facies' variance allows for rock that "
                "differs from that in the wells. The seismic hardly sees this part."
            )
        if wells == 1 and project.prior.between_wells == "fit":
            yield (
                "One well cannot show how the rock differs between wells, so a typical spread "
                "is assumed; prior.between_wells states another."
            )
        if self._background is not None:
            source = "the wells" if project.prior.background is None else "the cubes"
            yield f"The background model is from {source}."
        if self._depth is not None:
            yield "Each facies has its own trend with depth."
        for part in project.substitutions:
            yield f"{part.name} is {part.source} with {part.fluid}, by Gassmann's equation."
        for zone in self.zones:
            shares = (f"{x:.0%} {k}" for k, x in zip(zone.facies, zone.proportions, strict=True))
            yield f"Zone {zone.name} is {', '.join(shares)}."


def _check_tops(project: Project, wells: Sequence[ProjectWell]) -> None:
    names = [well.logs.name for well in wells]
    for number, horizon in enumerate(project.horizons, 1):
        if unknown := horizon.tops.keys() - set(names):
            raise InputError(f"horizons[{number}].tops: {min(unknown)!r} is not one of {names}")
    for well in wells:
        name = well.logs.name
        tops = np.array([x.tops[name] for x in project.horizons if name in x.tops])
        if not (tops[1:] >= tops[:-1]).all() or np.isnan(tops).any():
            raise InputError(f"horizons.tops: those of {name} must deepen; got {tops.tolist()}")
        if (np.isfinite(tops) & (tops > well.md[-1])).any():
            warn_of_input(
                f"a top of well {name} lies below its logs, which end at {well.md[-1]:.0f} m; tops "
                "are measured depths in metres, and inf says that the well ends above one"
            )


def _check_datums(wells: Sequence[ProjectWell]) -> None:
    lacking = [well.logs.name for well in wells if well.elevation is None]
    if 0 < len(lacking) < len(wells):
        warn_of_input(
            f"depths are below sea level in some wells, and below the log's zero in "
            f"{', '.join(lacking)}; give these their elevation"
        )


def _time_depth(wells: Sequence[ProjectWell]) -> np.ndarray:
    """The mean curve of the wells in the survey, or failing those of all that have times."""
    timed = [well for well in wells if well.logs.times is not None]
    chosen = [well for well in timed if well.position is not None] or timed
    if not chosen:
        raise InputError(
            "a depth trend needs a well with checkshots or an anchor, to put it in time"
        )
    table = time_depth_table(mean_depth([well.logs for well in chosen], timed=True))
    # Beyond the logs it runs on at their mean velocity.
    reach = np.array([[1.0], [np.ptp(table[1]) / np.ptp(table[0])]])
    return np.hstack([table[:, :1] - reach, table, table[:, -1:] + reach])
