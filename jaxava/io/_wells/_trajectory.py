"""The path of a well."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from jaxava.io._tables._numbers import Floats


@dataclass(frozen=True, eq=False)
class Deviation:
    """A well's path at its stations, in metres, from a measured depth `md` of zero.

    `tvd` is the vertical depth below the datum of `md`; `east` and `north` are offsets from the
    wellhead. The wellhead's `x` and `y`, and the `elevation` of the datum above sea level, are
    None where the file does not give them.
    """

    well: str
    md: Floats = field(repr=False)
    tvd: Floats = field(repr=False)
    east: Floats = field(repr=False)
    north: Floats = field(repr=False)
    x: float | None
    y: float | None
    elevation: float | None
    notes: tuple[str, ...]
    _directions: Floats | None = field(default=None, repr=False)

    def at(self, md: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """`tvd`, `east` and `north` at any measured depths. The path runs straight on at its ends.

        Between stations it follows arcs if it was computed from angles, and otherwise chords.
        """
        md = np.asarray(md, float)
        points = np.column_stack([self.tvd, self.east, self.north])
        leg = np.clip(np.searchsorted(self.md, md.ravel()) - 1, 0, self.md.size - 2)
        length = np.diff(self.md)[leg, None]
        along = md.reshape(-1, 1) - self.md[leg, None]
        if self._directions is None:
            result = points[leg] + np.diff(points, axis=0)[leg] * along / length
        else:
            start, end = self._directions[leg], self._directions[leg + 1]
            share = np.clip(along / length, 0, 1)
            turn = _angle(start, end)
            here = (1 - share) * np.sinc((1 - share) * turn / np.pi) * start
            here = (here + share * np.sinc(share * turn / np.pi) * end) / np.sinc(turn / np.pi)
            result = points[leg] + _arc(start, here, share * length)
            result += (along - share * length) * here
        tvd, east, north = (values.reshape(md.shape) for values in result.T)
        return tvd, east, north


def _angle(start: Floats, end: Floats) -> Floats:
    half = np.linalg.norm(end - start, axis=1, keepdims=True) / 2
    return 2 * np.arcsin(np.minimum(half, 1))


def _arc(start: Floats, end: Floats, length: Floats) -> Floats:
    """The chord of a circular arc: L (t₁ + t₂) tan(β / 2) / β, for a dogleg β."""
    half = _angle(start, end) / 2
    return length * (start + end) / 2 * np.sinc(half / np.pi) / np.cos(half)


def minimum_curvature(md: Floats, inclination: Floats, azimuth: Floats) -> tuple[Floats, Floats]:
    """Points from the first station, and directions, as [station, (down, east, north)].

    The angles are in degrees, from the vertical and clockwise from north.
    """
    tilt, bearing = np.radians(inclination), np.radians(azimuth)
    directions = np.column_stack(
        [np.cos(tilt), np.sin(tilt) * np.sin(bearing), np.sin(tilt) * np.cos(bearing)]
    )
    legs = _arc(directions[:-1], directions[1:], np.diff(md)[:, None])
    return np.vstack([np.zeros(3), np.cumsum(legs, axis=0)]), directions
