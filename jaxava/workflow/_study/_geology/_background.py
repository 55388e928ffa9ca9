"""A background model: from the wells along the horizons, or from cubes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import ndimage, spatial

from jaxava._durable import StorageError
from jaxava._errors import InputError
from jaxava.io import Segy
from jaxava.priors import Trend
from jaxava.priors._internal import Series, grid_over
from jaxava.workflow._inputs._project_wells import ProjectWell
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._inputs._vertical_axis import open_in_time
from jaxava.workflow._messages import about
from jaxava.workflow._project._schema._model import CubesSection, PriorSection
from jaxava.workflow._study._geology._sites import PriorSites, flattened, trace_sites

_TYPICAL_TRACES = 200
_LIMITS = {"vp": (300, 9000), "vs": (30, 6000), "rho": (800, 5000)}


class Background(ABC):
    """Low frequencies of ln Vp, ln Vs and ln ρ. `typical` has those of a typical trace."""

    typical: Trend

    @abstractmethod
    def at(self, sites: PriorSites, times: np.ndarray) -> np.ndarray:
        """``[site, 3, sample]`` at true times ``[site, sample]``."""

    def for_well(self, index: int, site: PriorSites, times: np.ndarray) -> np.ndarray:
        """``[3, sample]`` that the logs of a well depart from as much as the truth does."""
        return np.asarray(self.at(site, times[None])[0])

    def taken_from(self, series: Sequence[Series], sites: Sequence[PriorSites]) -> list[Series]:
        """The logarithms of each well of the prior, less its background."""
        return [
            own._replace(values=own.values - self.for_well(index, site, own.times))
            for index, (own, site) in enumerate(zip(series, sites, strict=True))
        ]


class WellBackground(Background):
    """The wells' smoothed mean along the horizons, and near each well its own departure from it.

    A departure has the weight ``d⁻² / (Σ d⁻² + background_range⁻²)`` at the distance d. A well that
    lacks Vs or density gives it nothing, or Vp/Vs would mix the rock of different wells.
    """

    def __init__(
        self,
        wells: Sequence[ProjectWell],
        sites: Sequence[PriorSites],
        horizons: np.ndarray,
        section: PriorSection,
        dt: float,
    ) -> None:
        self._horizons, self._range = horizons, section.background_range
        self._width = np.sqrt(np.log(2) / 2) / (np.pi * section.background_frequency * dt)
        self._xy = np.concatenate([site.xy for site in sites])
        placed = [_placed(*pair, horizons, dt) for pair in zip(wells, sites, strict=True)]
        self._grid = grid_over(np.sort(np.concatenate([times for times, _ in placed])), dt)
        self._logs = np.array(
            [[np.interp(self._grid, t, x, np.nan, np.nan) for x in logs] for t, logs in placed]
        )
        self._mean, self._departures = self._fit(self._logs)
        self.typical = Trend(self._grid, self._mean)

    def at(self, sites: PriorSites, times: np.ndarray) -> np.ndarray:
        return self._blend(self._mean, self._departures, self._xy, sites, times)

    def for_well(self, index: int, site: PriorSites, times: np.ndarray) -> np.ndarray:
        """From the other wells, so that the prior learns how wrong a background is between them."""
        others = np.arange(len(self._xy)) != index
        others |= np.isnan(self._logs[others]).all()
        fit = self._fit(self._logs[others])
        return np.asarray(self._blend(*fit, self._xy[others], site, times[None])[0])

    def _fit(self, logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        def smooth(x: np.ndarray) -> np.ndarray:
            return np.asarray(ndimage.gaussian_filter1d(x, self._width, mode="constant"))

        total, count = smooth(np.nansum(logs, axis=0)), smooth(np.isfinite(logs).sum(0, float))
        known = count[0] > count[0].max() / 20
        mean = np.array(
            [np.interp(self._grid, self._grid[known], x) for x in total[:, known] / count[:, known]]
        )
        return mean, smooth(np.nan_to_num(logs - mean))

    def _blend(
        self,
        mean: np.ndarray,
        departures: np.ndarray,
        xy: np.ndarray,
        sites: PriorSites,
        times: np.ndarray,
    ) -> np.ndarray:
        near = np.nan_to_num(1 / (((sites.xy[:, None] - xy) ** 2).sum(axis=-1) + 1))
        weights = near / (near.sum(axis=1, keepdims=True) + self._range**-2.0)
        values = np.empty((len(times), 3, times.shape[1]))
        for row, (own, picks, weight) in enumerate(zip(times, sites.picks, weights, strict=True)):
            level = flattened(own, picks, self._horizons)
            curves = mean + np.tensordot(weight, departures, 1)
            values[row] = [np.interp(level, self._grid, curve) for curve in curves]
        return values


def check_placed(well: ProjectWell, site: PriorSites) -> None:
    """Refuse a well whose place in a background is unknown."""
    horizons = site.picks.size > 0
    if not np.isfinite(site.picks).any() and (horizons or well.logs.times is None):
        lack = "no pick of any horizon; add it to their tops" if horizons else "no checkshots"
        raise InputError(f"well {well.logs.name} has {lack}, and a background needs its times")


def _placed(
    well: ProjectWell, site: PriorSites, horizons: np.ndarray, dt: float
) -> tuple[np.ndarray, np.ndarray]:
    """A well's upscaled logarithms, and their times at a typical trace."""
    cells = well.logs.upscale(dt)
    logs = np.log(np.where(cells.usable, [cells.vp, cells.vs, cells.rho], np.nan))
    return flattened(cells.two_way_times(), site.picks[0], horizons), logs


class CubeBackground(Background):
    """SEG-Y cubes in time, read at the nearest trace. Outside them it is the typical trace."""

    def __init__(self, section: CubesSection, survey: Survey) -> None:
        self._cubes, self._horizons = [], survey.window.typical
        for name in _LIMITS:
            with about(f"prior.background.{name}"):
                self._cubes.append(_Cube(name, section, survey))
        rows = np.linspace(0, len(survey.positions) - 1, _TYPICAL_TRACES).astype(int)
        sites = trace_sites(survey, survey.positions[np.unique(rows)])
        grid, curves = self._cubes[0].times, []
        for own, picks in zip(self._read(sites, grid[None]), sites.picks, strict=True):
            if np.isfinite(own).all() and np.isfinite(picks).all():
                level = flattened(grid, picks, self._horizons)
                curves.append([np.interp(grid, level, curve) for curve in own])
        if not curves:
            raise InputError("prior.background: the three cubes share no trace with the stacks")
        self.typical = Trend(grid, np.mean(curves, axis=0))

    def at(self, sites: PriorSites, times: np.ndarray) -> np.ndarray:
        values = self._read(sites, times)
        for row in np.flatnonzero(np.isnan(values).any(axis=(1, 2))):
            values[row] = self.typical(flattened(times[row], sites.picks[row], self._horizons))[0]
        return values

    def _read(self, sites: PriorSites, times: np.ndarray) -> np.ndarray:
        times = np.broadcast_to(times, (len(sites.positions), times.shape[1]))
        return np.stack([cube.read(sites.positions, times) for cube in self._cubes], axis=1)


class _Cube:
    def __init__(self, name: str, section: CubesSection, survey: Survey) -> None:
        options = section.options("inline_byte", "crossline_byte")
        self._file = open_in_time(partial(Segy, getattr(section, name), **options), section)
        self.times = self._file.times
        if self.times[0] > survey.times[0] or self.times[-1] < survey.times[-1]:
            raise InputError(
                f"it runs from {self.times[0]:g} to {self.times[-1]:g} s and does not cover the "
                "window; a background must be in two-way time"
            )
        lines = np.column_stack([self._file.inlines, self._file.crosslines])
        self._tree = spatial.KDTree(lines)
        self._reach = max(np.diff(np.unique(x), prepend=x.min()).max() for x in lines.T) + 0.5
        if np.isinf(self._nearest(survey.positions[:: len(survey.positions) // 1000 + 1])[0]).any():
            raise InputError("it lacks traces that the stacks have; check its line numbers")
        some = self._file.read(np.linspace(0, len(lines) - 1, 20).astype(int))
        median, (low, high) = np.median(some[some > 0]) if (some > 0).any() else 0, _LIMITS[name]
        self._factor = 1000.0 if median < 10 else 1.0
        if not low <= median * self._factor <= high:
            raise InputError(f"its median is {median:g}; give m/s or km/s, and kg/m³ or g/cm³")

    def read(self, positions: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Logarithms ``[site, sample]``, bridged over zeros and nulls; NaN if there are none."""
        distance, found = self._nearest(positions)
        values = np.full(times.shape, np.nan)
        try:
            traces = self._file.read(np.where(np.isinf(distance), -1, found))
        except InputError as error:
            raise StorageError(str(error)) from None
        for row, trace in enumerate(traces):
            known = (trace > 0) & (trace * self._factor < 2e4)
            if known.any():
                values[row] = np.interp(times[row], self.times[known], trace[known])
        return np.asarray(np.log(values * self._factor))

    def _nearest(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._tree.query(positions, distance_upper_bound=1.5 * self._reach)
