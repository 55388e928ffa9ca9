"""What the priors of both project formats have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from jaxava._errors import InputError
from jaxava.models import IntervalModel, Noise, PetrophysicalRock, Site
from jaxava.physics import Convolution
from jaxava.priors import DepthTrend, FaciesPrior, OffsetCorrelation, Stratigraphy, Trend, Zone
from jaxava.priors._internal import grid_over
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
from jaxava.workflow._study._geology._sites import PriorSites, well_site


class Geology(ABC):
    """The fitted prior, and the model that it makes at any site.

    Sites that have the same layout share a model, which is costly to make. What else differs
    between them is cheap, and is in their `site` and their `departures`.

    Attributes:
        zones, stratigraphy: how the facies are arranged, in format 1 and in format 2.
        typical: a trace at which the window is not shifted.
        notes: what the report says of the prior.
    """

    prior: FaciesPrior
    rock: PetrophysicalRock | None
    zones: Sequence[Zone] = ()
    stratigraphy: Stratigraphy | None = None
    notes: list[str]

    def __init__(self, project: Project, survey: Survey, wells: Sequence[ProjectWell]) -> None:
        """Place the wells of the prior and make any background. A subclass fits the rest."""
        section, self._dt = project.prior, project.prior.dt or survey.dt
        _check_tops(project, wells)
        self._between = project.zone_horizons
        self._wells = [well for well in wells if well.section.prior]
        self._sites = [well_site(project, survey, well) for well in self._wells]
        nowhere = np.full((1, 2), np.nan)
        self.typical = PriorSites(nowhere, nowhere, np.zeros(1), survey.window.typical[None])
        self._background: Background | None = None
        if section.has_background:
            for well, site in zip(self._wells, self._sites, strict=True):
                check_placed(well, site)
        if section.background is not None:
            self._background = CubeBackground(section.background, survey)
        elif section.trend == "background":
            with about("prior"):
                self._background = WellBackground(
                    self._wells, self._sites, survey.window.typical, section, self._dt
                )

    @abstractmethod
    def layouts(self, sites: PriorSites) -> np.ndarray:
        """Whole numbers ``[site, ...]``, which are equal for sites that share a model."""

    @abstractmethod
    def model(
        self,
        layout: Sequence[int],
        seismic: Convolution,
        noise: Noise,
        depth: np.ndarray | None = None,
    ) -> IntervalModel:
        """On the window's own times. `depth` is a site's own table of those times and depths."""

    @abstractmethod
    def departures(self, sites: PriorSites, times: np.ndarray) -> np.ndarray | None:
        """``[site, 3, sample]``: each site's mean logarithms less those of its layout's model."""

    def site(self, sites: PriorSites) -> Site | None:
        """What `invert` needs to know of these sites, beyond their layout and departures."""
        return None

    def placed(self, model: IntervalModel, site: PriorSites) -> IntervalModel:
        """The model of a site's layout, at that one site."""
        own, departures = self.site(site), self.departures(site, model.times)
        model = model if own is None else model.at(own)
        return model if departures is None else model.with_background(departures[0])

    def along(self, well: ProjectWell, site: PriorSites) -> dict[str, Any]:
        """The prior on a well's own clock, as arguments of `invert_logs`."""
        return {"prior": self._prior_along(well, site), "rock": self.rock}

    def _prior_along(self, well: ProjectWell, site: PriorSites) -> FaciesPrior:
        if self._background is None or self.prior.trend is None:
            return self.prior
        check_placed(well, site)
        times = grid_over(well.logs.two_way_times(), self._dt)
        # A stated facies does not lie on the background, so its part of the trend is zero.
        own = self.prior.trend(times) - self._background.typical(times)
        return self.prior.with_trend(Trend(times, own + self._background.at(site, times[None])))

    def _describe(self, project: Project) -> Iterator[str]:
        if isinstance(self.prior.correlation, OffsetCorrelation):
            yield (
                f"{self.prior.correlation.share:.0%} of each facies' variance allows for rock that "
                "differs from that in the wells. The seismic hardly sees this part."
            )
        if len(self._wells) == 1 and project.prior.between_wells == "fit":
            yield (
                "One well cannot show how the rock differs between wells, so a typical spread "
                "is assumed; prior.between_wells states another."
            )
        if self._background is not None:
            source = "the wells" if project.prior.background is None else "the cubes"
            yield f"The background model is from {source}."
        if isinstance(self.prior.trend, DepthTrend):
            yield "Each facies has its own trend with depth."
        for part in project.substitutions:
            yield f"{part.name} is {part.source} with {part.fluid}, by Gassmann's equation."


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


def check_datums(wells: Sequence[ProjectWell]) -> None:
    """Warn if the wells' depths do not start from one level."""
    lacking = [well.logs.name for well in wells if well.elevation is None]
    if 0 < len(lacking) < len(wells):
        warn_of_input(
            f"depths are below sea level in some wells, and below the log's zero in "
            f"{', '.join(lacking)}; give these their elevation"
        )


def timed_wells(wells: Sequence[ProjectWell]) -> list[ProjectWell]:
    """Those in the survey, or failing them all that have times."""
    timed = [well for well in wells if well.logs.times is not None]
    return [well for well in timed if well.position is not None] or timed
