"""The prior of a project of format 2: one stratigraphy, laid out at each trace."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from jaxava._errors import InputError
from jaxava.models import IntervalModel, Noise, Site
from jaxava.models._internal import PETROPHYSICAL_OPTIONS, tolerant_series
from jaxava.physics import Convolution
from jaxava.priors import DepthTrend, Stratigraphy
from jaxava.priors._internal import (
    LOG_ELASTIC,
    Series,
    depths_at,
    fit_to_series,
    series_of,
    with_depths_from,
)
from jaxava.workflow._inputs._project_wells import ProjectWell
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._messages import about, warn_of_input
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._study._geology._geology import Geology, check_datums, timed_wells
from jaxava.workflow._study._geology._knowledge import with_knowledge
from jaxava.workflow._study._geology._polygons import project_contacts
from jaxava.workflow._study._geology._prior import prior_options, rock_options
from jaxava.workflow._study._geology._sites import PriorSites, trace_sites, well_site
from jaxava.workflow._study._geology._survey_velocities import SurveyVelocities

_TRACES_CHECKED = 2000


class StratifiedGeology(Geology):
    """All traces share one model, and differ in their `site`."""

    stratigraphy: Stratigraphy

    def __init__(self, project: Project, survey: Survey, wells: Sequence[ProjectWell]) -> None:
        super().__init__(project, survey, wells)
        self._unknown_rock = project.prior.unknown_rock
        contacts = project_contacts(project, survey)
        horizons = [project.horizons[index] for index in self._between]
        usual = project.prior.horizon_uncertainty
        with about("prior" if project.rock is None else "prior, rock"):
            options = _fit_options(project, self._wells, self._dt)
            series = self._series(project, wells, options)
            prior, stratigraphy = fit_to_series(
                series,
                picks=self._picks(self._sites),
                timed=np.array([well.logs.times is not None for well in self._wells]),
                xy=np.concatenate([site.xy for site in self._sites]),
                horizons=[horizon.name for horizon in horizons],
                zones=[zone.name for zone in project.zones] or None,
                contacts=contacts,
                uncertainty=[usual if x.uncertainty is None else x.uncertainty for x in horizons],
                **options,
            )
        if self._background is not None:
            prior = prior.with_trend(self._background.typical)
        if stratigraphy._burial is None and (others := timed_wells(wells)):
            logs = [
                series_of(x.logs, self._dt, LOG_ELASTIC, timed=True, partial=True) for x in others
            ]
            picks = self._picks([well_site(project, survey, well) for well in others])
            stratigraphy = with_depths_from(stratigraphy, logs, picks)
        middle = float(survey.times.mean())
        depths = depths_at(stratigraphy, np.array([[middle]]), self._picks([self.typical]))
        self.prior, self.stratigraphy = with_knowledge(
            project,
            prior,
            stratigraphy,
            contacts,
            middle,
            None if depths is None else depths.item(),
        )
        self._check_depths(wells)
        self._velocities = None
        self._check_levels(project, survey)
        if project.velocities is not None:
            with about("velocities"):
                self._velocities = SurveyVelocities(
                    project.velocities, survey, self._wells, self._sites
                )
        self.notes = list(self._describe(project))

    def layouts(self, sites: PriorSites) -> np.ndarray:
        return np.zeros((len(sites.shifts), 1), int)

    def site(self, sites: PriorSites) -> Site:
        """A pick that is missing keeps its typical distance from the others."""
        shifts, typical = np.nan_to_num(sites.shifts, posinf=0, neginf=0), self.typical.picks[0]
        picks = sites.picks.copy()
        for row in np.flatnonzero(~np.isfinite(picks).all(axis=1)):
            known, lags = np.isfinite(picks[row]), picks[row] - typical
            lag = np.interp(typical, typical[known], lags[known]) if known.any() else shifts[row]
            picks[row] = np.where(known, picks[row], typical + lag)
        horizons = np.maximum.accumulate(picks[:, self._between], axis=1)
        velocities = None if self._velocities is None else self._velocities.at(sites)
        return Site(horizons=horizons, time_shift=shifts, xy=sites.xy, velocities=velocities)

    def model(
        self,
        layout: Sequence[int],
        seismic: Convolution,
        noise: Noise,
        depth: np.ndarray | None = None,
    ) -> IntervalModel:
        return IntervalModel(
            self.prior,
            seismic,
            noise,
            rock=self.rock,
            depth=depth,
            stratigraphy=self.stratigraphy,
            site=self.site(self.typical),
            velocities=None if self._velocities is None else self._velocities.typical,
            unknown_rock=self._unknown_rock,
        )

    def departures(self, sites: PriorSites, times: np.ndarray) -> np.ndarray | None:
        if self._background is None:
            return None
        true = times + np.nan_to_num(sites.shifts)[:, None]
        typical = self._background.typical(true.ravel()).reshape(3, *true.shape)
        return np.asarray(self._background.at(sites, true) - typical.swapaxes(0, 1))

    def along(self, well: ProjectWell, site: PriorSites) -> dict[str, Any]:
        """A well that no horizon places has the prior of all zones together."""
        parts = super().along(well, site)
        if self._between and not np.isfinite(site.picks).any():
            return parts
        own = Site(horizons=self.site(site).horizons, xy=site.xy)
        return parts | {"stratigraphy": self.stratigraphy, "site": own}

    def _series(
        self, project: Project, wells: Sequence[ProjectWell], options: dict[str, Any]
    ) -> list[Series]:
        """What the prior describes in each of its wells. With a rock, this fits the rock too."""
        logs, timed = [well.logs for well in self._wells], options["trend"] == "linear"
        series = [series_of(x, self._dt, LOG_ELASTIC, timed=timed, partial=True) for x in logs]
        self.rock = None
        if self._background is not None:
            return self._background.taken_from(series, self._sites)
        if project.rock is None:
            return series
        rock = rock_options(project.rock, wells)
        series, self.rock = tolerant_series(
            logs, timed=timed, dt=self._dt, kept=options["facies"], **rock
        )
        return series

    def _picks(self, sites: Sequence[PriorSites]) -> np.ndarray:
        """``[site, horizon]`` between the zones. One that crosses the one above stops at it."""
        picks = np.concatenate([site.picks for site in sites])[:, self._between]
        return np.where(np.isnan(picks), np.nan, np.fmax.accumulate(picks, axis=1))

    def _check_depths(self, wells: Sequence[ProjectWell]) -> None:
        needs = ["a depth trend"] * isinstance(self.prior.trend, DepthTrend)
        needs += [f"{x}, in depth," for x in self.stratigraphy.contacts if x.depth is not None]
        if needs or self.rock is not None:
            check_datums(wells)
        if needs and self.stratigraphy._burial is None:
            raise InputError(
                f"{needs[0]} needs a well with checkshots or an anchor, to put it in time"
            )

    def _check_levels(self, project: Project, survey: Survey) -> None:
        """Warn of a stated contact that may have another datum or unit than the window."""
        stated = {n: x for n, x in enumerate(project.contacts, 1) if x.options("depth", "time")}
        if not stated:
            return
        step = len(survey.positions) // _TRACES_CHECKED + 1
        site = self.site(trace_sites(survey, survey.positions[::step]))
        times = survey.times[[0, -1]] + site.time_shift[:, None]
        depths = depths_at(self.stratigraphy, times, site.horizons)
        for number, section in stated.items():
            ((key, level),) = section.options("depth", "time").items()
            span, unit = (times, "s") if key == "time" else (depths, "m")
            if span is not None and not span.min() <= level <= span.max():
                warn_of_input(
                    f"contacts[{number}].{key} is {level:g} {unit}, outside the window, which runs "
                    f"from about {span.min():.4g} to {span.max():.4g} {unit}; check its unit"
                )
            if key == "depth" and all(well.elevation is None for well in self._wells):
                warn_of_input(
                    f"contacts[{number}].depth is taken below the logs' zero, since no well has an "
                    "elevation; if it is below sea level, give each well its elevation"
                )

    def _describe(self, project: Project) -> Iterator[str]:
        yield from super()._describe(project)
        for made in project.porosity_changes:
            yield (
                f"{made.name} is {made.source} with a porosity changed by {made.change:+g}, by the "
                f"{made.model} model."
            )
        for stated in project.stated_facies:
            source = "stated" if stated.prior is None else f"from {stated.prior.name}"
            yield f"The properties of {stated.name} are {source}."
        yield from self.stratigraphy._notes()
        if self._velocities is not None:
            yield from self._velocities.notes


def _fit_options(project: Project, wells: Sequence[ProjectWell], dt: float) -> dict[str, Any]:
    """Those of `fit_to_series`. What concerns facies that the project adds is applied later."""
    options = prior_options(project, dt)
    if options.pop("transition", None) is not None and options["forbidden"]:
        raise InputError("give either transition or forbidden; a zero in transition forbids")
    logged = {name for well in wells if well.logs.facies is not None for name in well.logs.facies}
    unmet = set(project.added_facies) - logged
    if options["facies"] is not None:
        options["facies"] = [name for name in options["facies"] if name not in unmet]
    options["forbidden"] = [x for x in options.get("forbidden", ()) if unmet.isdisjoint(x)]
    if project.prior.trend == "auto" and not project.prior.has_background:
        options["trend"] = "auto"
    if project.rock is not None:
        options = PETROPHYSICAL_OPTIONS | options
    return options
