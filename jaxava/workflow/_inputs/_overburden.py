"""The smooth interval velocities, from time zero down, through which offsets become angles."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from jaxava._errors import InputError
from jaxava.io._internal import VELOCITY
from jaxava.workflow._inputs._grid import Located
from jaxava.workflow._inputs._rays import LAYER
from jaxava.workflow._inputs._velocity_files import (
    VelocityCube,
    VelocityFunction,
    read_velocities,
)
from jaxava.workflow._inputs._well_velocities import (
    WellVelocities,
    is_timed,
    named_well,
    well_velocities,
)
from jaxava.workflow._messages import warn_of_input
from jaxava.workflow._project._schema._geology import VelocitySource
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._project._schema._stacks import OffsetToAngleSection

_PLACES_CHECKED = 200
# No smooth interval velocity at a reflector lies outside these, in m/s.
_POSSIBLE = (1200.0, 8000.0)
_WEATHERED = 300.0
# Interval velocities must start by this time, since the rays cross all that lies above.
_LATEST_START = 0.25
# The last velocity is carried on for so many seconds without a word, and no further than so many.
_SHORT_REACH, _LONGEST_REACH = 0.1, 0.5
# The RMS velocities of the top two seconds that tell the unit. Others could be in either of two.
_LEVELS = {"km/s": (1.2, 7), "m/s": (1200, 4600), "ft/s": (6500, 23_000)}
_LEVEL_TIME = 2.0
# This is more than anisotropy and dispersion explain, and moves 30° by five.
_LARGE_BIAS = 0.15


class Overburden:
    """The velocities that `offset_to_angle` names.

    They are held as ``∫ v² dt``, the square of the RMS velocity times the time, and differenced
    over `smoothing` by Dix's equation. Smoothing so keeps the moveout that they stand for.

    Attributes:
        description: for the report.
    """

    def __init__(
        self, section: OffsetToAngleSection, project: Project | None, stacks: Located
    ) -> None:
        self._smoothing, self._wells = section.smoothing, project.wells if project else []
        self._is_rms, self._factor = False, 1.0
        self._source: WellVelocities | VelocityFunction | VelocityCube
        stated = section.velocities or (project.velocities if project else None)
        if section.well is not None and project is not None:
            self._source = well_velocities(named_well(project.wells, section.well))
            self.description = f"the velocities of well {self._source.name}"
        elif section.well is None and stated is not None:
            self._read(stated, stacks)
        else:
            ways = 'velocities = { file = "velocities.sgy", kind = "rms" }'
            if project is None:
                raise InputError(f"on a map it needs a cube or a function, as in {ways}")
            raise InputError(
                f'the project has no [velocities]; add them, or set {ways}, or well = "name" for a '
                "well with checkshots"
            )

    def _read(self, section: VelocitySource, stacks: Located) -> None:
        self._source = source = read_velocities(section, stacks, np.array([-np.inf, np.inf]))
        self._is_rms = section.kind == "rms"
        positions = stacks.positions[:: len(stacks.positions) // _PLACES_CHECKED + 1]
        rows = source.at(positions, stacks.places(positions))
        known = np.isfinite(rows).any(axis=0)
        if not known.any():
            raise InputError(
                "the cube has no velocities at the gathers; check its line numbers and its "
                "coordinates, or set inline_byte and crossline_byte"
            )
        first, last = source.times[known][[0, -1]]
        if not self._is_rms and first > _LATEST_START:
            raise InputError(
                f"the interval velocities start at {first:g} s, and the angles depend on all that "
                "lies above; give them from time zero, water included, or give RMS velocities"
            )
        time = np.array([np.clip(_LEVEL_TIME, first, last)])
        level = np.nanmedian([np.sqrt(self._moments(row, time) / time) for row in rows])
        unit = _unit(section.unit or source.unit, float(level))
        self._factor = VELOCITY[unit]
        origin = "" if section.file is None else f" of {section.file.name}"
        self.description = f"the {section.kind.replace('rms', 'RMS')} velocities{origin}, in {unit}"

    def at(
        self, positions: np.ndarray, xy: np.ndarray, levels: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Velocities in m/s every `LAYER` from time zero, and where they can give an angle.

        Both are ``[gather, level]``, or ``[1, level]`` if they are the same at all gathers.
        """
        some = slice(None) if isinstance(self._source, VelocityCube) else slice(1)
        times = LAYER * np.arange(levels)
        ends = np.maximum([times - self._smoothing / 2, times + self._smoothing / 2], 0)
        rows = self._source.at(positions[some], xy[some]) * self._factor
        moments = np.array([self._moments(row, ends) for row in rows])
        vp = np.sqrt(np.maximum(moments[:, 1] - moments[:, 0], 0) / np.diff(ends, axis=0))
        last = np.where(np.isfinite(rows), self._source.times[None], 0).max(axis=1, keepdims=True)
        usable = (vp > _POSSIBLE[0]) & (vp < _POSSIBLE[1]) & (times[None] < last + _LONGEST_REACH)
        return np.nan_to_num(vp).clip(_WEATHERED, _POSSIBLE[1]), usable

    def _moments(self, row: np.ndarray, times: np.ndarray) -> np.ndarray:
        """``∫ v² dt`` from zero to some times; NaN if the velocities do not tell."""
        known = np.isfinite(row) & (self._source.times >= 0)
        own, vp = self._source.times[known], row[known]
        if own.size < 2 or not (self._is_rms or own[0] <= _LATEST_START):
            return np.full(times.shape, np.nan)
        if self._is_rms:
            nodes, moments = np.r_[0, own], np.r_[0, own * vp**2]
        else:
            nodes = np.union1d(own, np.arange(0, own[-1], LAYER))
            moments = cumulative_trapezoid(np.interp(nodes, own, vp) ** 2, nodes, initial=0)
        above = max(nodes[-1] - self._smoothing, 0)
        slope = (moments[-1] - np.interp(above, nodes, moments)) / (nodes[-1] - above)
        return np.asarray(
            np.interp(times, nodes, moments) + slope * np.maximum(times - nodes[-1], 0)
        )

    def check(self, positions: np.ndarray, xy: np.ndarray, start: float, end: float) -> None:
        """Refuse or warn of velocities that say too little of a window at some gathers."""
        times = np.arange(max(start, 0) // LAYER, max(end, 0) // LAYER + 2).astype(int)
        vp, usable = (x[:, times] for x in self.at(positions, xy, times[-1] + 1))
        known = np.isfinite(self._source.at(positions, xy)).any(axis=0)
        last = self._source.times[known].max(initial=0)
        if not usable.any():
            raise InputError(
                f"{self.description}, which end at {last:.3g} s, give no possible interval "
                f"velocity from {start:.3g} to {end:.3g} s at the chosen traces; they must cover "
                "those, be in two-way time, and be of the stated kind"
            )
        if not usable.all():
            warn_of_input(
                f"{self.description} are missing or impossible in about "
                f"{max(1 - usable.mean(), 0.01):.0%} of the window, where the offset gathers "
                "give no data; mend them, or raise offset_to_angle.smoothing if they are rough"
            )
        if end > last + _SHORT_REACH:
            warn_of_input(
                f"{self.description} end at {last:.3g} s and the window at {end:.3g} s; the angles "
                "in between assume the last velocity, and 10% more would add 3° at 30°"
            )
        if isinstance(self._source, WellVelocities):
            self._check_overburden(self._source, start)
        else:
            self._check_against_wells(LAYER * times, np.where(usable, vp, np.nan))

    def _check_overburden(self, well: WellVelocities, start: float) -> None:
        if well.known_from > start / 2:
            warn_of_input(
                f"the times of well {well.name} start at {well.known_from:.3g} s. Above that the "
                f"velocity is assumed to rise evenly from time zero at {well.datum}, so the angles "
                "of the offset gathers may be several degrees off at 30°; give shallower "
                "checkshots, or offset_to_angle.velocities"
            )

    def _check_against_wells(self, times: np.ndarray, vp: np.ndarray) -> None:
        """RMS velocities that are taken for interval ones, or the reverse, show only here."""
        excesses = []
        for section in filter(is_timed, self._wells):
            try:
                well = well_velocities(section)
            except InputError:  # It is refused under its own key once the wells are read.
                continue
            inside = (times >= well.known_from) & (times <= well.times[-1])
            if np.isfinite(vp[:, inside]).any():
                logged = (well.times > times[inside][0] - LAYER) & (
                    well.times < times[inside][-1] + LAYER
                )
                excesses.append(np.nanmedian(vp[:, inside]) / well.vp[logged].mean() - 1)
        if excesses and abs(excess := min(excesses, key=abs)) > _LARGE_BIAS:
            warn_of_input(
                f"{self.description} give interval velocities that differ from the wells' by "
                f"{excess:+.0%} in the window, and the angles of the offset gathers are as far "
                "off; check their kind, and that they are in two-way time"
            )


def _unit(stated: str, level: float) -> str:
    """The one in which an RMS velocity of this `level` is possible."""
    fitting = [unit for unit, (low, high) in _LEVELS.items() if low <= level <= high]
    if stated in VELOCITY and _LEVELS["m/s"][0] <= level * VELOCITY[stated] <= 7000:
        return stated
    if stated or not fitting:
        advice = f'set unit = "{fitting[0]}"' if fitting else "check them, or state their unit"
        raise InputError(
            f"the velocities are about {level:.4g} {stated or 'in the file'}; {advice}"
        )
    return fitting[0]
