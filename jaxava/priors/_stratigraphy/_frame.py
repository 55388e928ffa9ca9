"""Where a sample lies among the horizons, in a form that wells and traces share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

# Knots run on for this many seconds beyond the logs, where the zone's own mean takes over.
_MARGIN = 0.06
_USUAL_THICKNESS = 0.05


class PlacedLogs(NamedTuple):
    """The upscaled samples of all wells, end to end. An unknown zone or facies is −1.

    Attributes:
        position: as `Frame.positions` gives it.
        depths: in metres, NaN if the well has none.
        values: ``[property, sample]``, NaN where a curve is missing.
    """

    well: np.ndarray
    zone: np.ndarray
    position: np.ndarray
    times: np.ndarray
    depths: np.ndarray
    facies: np.ndarray
    values: np.ndarray

    @property
    def well_count(self) -> int:
        return int(self.well.max()) + 1


@dataclass(frozen=True, eq=False)
class Frame:
    """Positions within zones, and knots every `dt` at which anything can be tabulated against them.

    A position is a time below the zone's top, in a zone of the wells' mean thickness. In the first
    zone it is counted from the base, and so is negative. The last zone is not stretched.

    Attributes:
        thickness: ``[zone]``, in seconds; NaN for the first and the last.
        starts, counts: each zone's first position and its number of knots.
    """

    dt: float
    thickness: np.ndarray
    starts: np.ndarray
    counts: np.ndarray

    @classmethod
    def over(cls, times: Sequence[np.ndarray], picks: np.ndarray, dt: float) -> "Frame":
        """From each well's times and its picks ``[well, horizon]``."""
        zones = picks.shape[1] + 1
        thickness, starts, ends = np.full(zones, np.nan), np.zeros(zones), np.zeros(zones)
        with np.errstate(invalid="ignore"):
            for zone, gaps in enumerate(np.diff(picks).T, 1):
                met = gaps[np.isfinite(gaps) & (gaps > 0)]
                thickness[zone] = ends[zone] = met.mean() if met.size else _USUAL_THICKNESS
        for own, row in zip(times, picks, strict=True) if zones > 1 else ():
            if np.isfinite(row[0]):
                starts[0] = min(starts[0], own[0] - row[0] - _MARGIN)
            if np.isfinite(row[-1]):
                ends[-1] = max(ends[-1], own[-1] - row[-1] + _MARGIN)
        return cls(dt, thickness, starts, np.round((ends - starts) / dt).astype(int) + 1)

    @property
    def zone_of_knots(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.counts)), self.counts)

    @property
    def position_of_knots(self) -> np.ndarray:
        steps = np.concatenate([np.arange(count) for count in self.counts])
        return self.starts[self.zone_of_knots] + self.dt * steps

    def positions(self, zone: np.ndarray, times: np.ndarray, picks: np.ndarray) -> np.ndarray:
        """Of `times` ``[sample]`` within the zones ``[trace, sample]``, given ``[trace, horizon]``.

        A well that ends within a zone, or starts within it, is hung on its one horizon.
        """
        edges = np.pad(picks, [(0, 0), (1, 1)], constant_values=(-np.inf, np.inf))
        top, base = (np.take_along_axis(edges, zone + side, 1) for side in (0, 1))
        usual = np.nan_to_num(self.thickness)[zone]
        with np.errstate(invalid="ignore"):
            stretched = usual * (times - top) / np.maximum(base - top, self.dt)
            known = np.isfinite(top), np.isfinite(base)
            choices = [stretched, times - top, usual + times - base]
            return np.select([known[0] & known[1], *known], choices, 0.0)

    def knots(self, zone: np.ndarray, position: np.ndarray) -> np.ndarray:
        """The nearest knot of the zone."""
        steps = np.round((position - self.starts[zone]) / self.dt).astype(int)
        return np.r_[0, np.cumsum(self.counts)][zone] + steps.clip(0, self.counts[zone] - 1)


def zones_of(times: np.ndarray, picks: np.ndarray) -> np.ndarray:
    """The zone of each of a well's times, or −1 where a pick that it lacks leaves that open."""
    edges = np.r_[-np.inf, picks, np.inf]
    inside = (times[:, None] >= edges[:-1]) & (times[:, None] < edges[1:])
    return np.where(inside.any(axis=1), inside.argmax(axis=1), -1)
