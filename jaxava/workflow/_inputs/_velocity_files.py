"""Velocities from processing as a project gives them: a function of time, or a cube."""

import re
from functools import partial

import numpy as np
from scipy import spatial

from jaxava._durable import StorageError
from jaxava._errors import InputError
from jaxava.io import Segy
from jaxava.io._internal import TIME, VELOCITY, is_segy, load_table, stated_unit
from jaxava.workflow._inputs._grid import Located, neighbour_gaps
from jaxava.workflow._inputs._matching import Placed
from jaxava.workflow._inputs._vertical_axis import open_in_time
from jaxava.workflow._project._schema._geology import VelocitySource

_HEADINGS = {
    "time": ("twt", "time", "t", "t0", "twowaytime", "twtt"),
    "interval": ("vint", "intervalvelocity", "interval", "vp", "velocity", "vel", "v"),
    "rms": ("vrms", "rmsvelocity", "rms", "vnmo", "vstack", "velocity", "vel", "v", "vp"),
}
_NEIGHBOURS = 4
# No velocity reaches this in any unit, so what does is a null.
_NULL = 5e4


class VelocityFunction:
    """The same velocities everywhere, in the file's `unit` if it states one."""

    def __init__(self, section: VelocitySource) -> None:
        self.times, self._vp, self.unit = np.array(section.times), np.array(section.vp), ""
        if section.file is not None:
            self._read(section)
        if len(self.times) < 2 or not (np.diff(self.times) > 0).all():
            raise InputError(
                "a function needs two or more times that rise; give functions of several places as "
                "a SEG-Y cube"
            )

    def at(self, positions: np.ndarray, xy: np.ndarray) -> np.ndarray:
        """``[site, time]``."""
        return np.tile(self._vp, (len(positions), 1))

    def _read(self, section: VelocitySource) -> None:
        assert section.file is not None
        table = load_table(section.file, **section.reader_options())
        wanted = {"time": (_HEADINGS["time"], TIME), "vp": (_HEADINGS[section.kind], VELOCITY)}
        columns = {role: x[0] for role, keys in wanted.items() if (x := table.matches(*keys))}
        if not table.has_headings and len(table.columns) == 2:
            columns = dict(zip(wanted, table.columns, strict=True))
        columns |= table.named_columns({k: str(x) for k, x in (section.columns or {}).items()})
        if len(columns) < 2:
            raise table.refusal(f"{table.headings()}; name those of time and vp in `columns`")
        times, vp = (table.without_nulls(columns[role]) for role in wanted)
        unit = stated_unit(columns["time"], TIME) or ("ms" if (times > 30).any() else "s")
        heading = f"{columns['time'].name} {columns['time'].unit}".strip()
        if unit not in TIME or re.search("owt|one.?way", heading, re.IGNORECASE):
            raise table.refusal(f'the column "{heading}" must be two-way time, in s or ms')
        known = np.isfinite(times) & (vp > 0) & (vp < _NULL)
        self.times, self._vp = times[known] * TIME[unit], vp[known]
        self.unit = stated_unit(columns["vp"], VELOCITY)


class VelocityCube:
    """SEG-Y in two-way time, on any grid. Between its traces it is interpolated smoothly.

    It is laid on the stacks by line numbers, or by X and Y if those contradict the numbers. The
    four nearest traces have the weights ``(1 / distance − 1 / that of the fifth)²``.
    """

    unit = ""

    def __init__(self, section: VelocitySource, survey: Located, span: np.ndarray) -> None:
        """Only the times that cover `span`, a first and a last, are read."""
        assert section.file is not None
        options = section.options("inline_byte", "crossline_byte", "dt")
        self._file = open_in_time(partial(Segy, section.file, **options), section)
        first, last = np.searchsorted(self._file.times, span)
        self._samples = slice(max(min(first, len(self._file.times) - 1) - 1, 0), max(last + 1, 2))
        self.times = self._file.times[self._samples]
        placed = Placed(self._file)
        self._traces, self._by_lines = placed.traces, _shares_numbers(placed, survey)
        gaps = [neighbour_gaps(placed.lines, placed.places, axis) for axis in (0, 1)]
        steps = np.array([_usual(lines if self._by_lines else metres) for metres, lines in gaps])
        # Distances are counted in the cube's own steps, of which a single line has only one.
        self._steps = np.where((steps > 0) & self._by_lines, steps, steps.max() or np.inf)
        places = placed.lines if self._by_lines else placed.places
        self._tree = spatial.KDTree(places / self._steps)

    def at(self, positions: np.ndarray, xy: np.ndarray) -> np.ndarray:
        """``[site, time]``; NaN beyond one and a half of its own steps from the cube."""
        places = (positions if self._by_lines else xy) / self._steps
        is_placed = np.isfinite(places).all(axis=1)
        distances, found = self._tree.query(np.nan_to_num(places), _NEIGHBOURS + 1)
        closeness = 1 / (distances + 1e-6)
        weights = (closeness[:, :-1] - closeness[:, -1:]) ** 2 + 1e-9 * closeness[:, :-1]
        weights *= (is_placed & (distances[:, 0] <= 1.5))[:, None]
        rows, member = np.unique(np.where(weights > 0, found[:, :-1], -1), return_inverse=True)
        try:
            traces = self._file.read(
                np.where(rows < 0, -1, self._traces[rows]), samples=self._samples
            )
        except InputError as error:
            raise StorageError(str(error)) from None
        known, member = (traces > 0) & (traces < _NULL), member.reshape(weights.shape)
        sums, totals = (
            np.einsum("sn,snt->st", weights, x[member]) for x in (np.where(known, traces, 0), known)
        )
        return np.asarray(sums / np.where(totals > 0, totals, np.nan))


def read_velocities(
    section: VelocitySource, survey: Located, span: np.ndarray
) -> VelocityFunction | VelocityCube:
    if section.file is not None and is_segy(section.file):
        return VelocityCube(section, survey, span)
    return VelocityFunction(section)


def _shares_numbers(cube: Placed, survey: Located) -> bool:
    """Whether to trust line numbers: X and Y are missing, or put the same numbers at one place."""
    if not (cube.is_located and np.nan_to_num(survey.places(survey.positions[[0, -1]])).any()):
        return True
    apart = np.linalg.norm(survey.places(cube.lines) - cube.places, axis=1)
    apart = apart[np.isfinite(apart)]
    return bool(apart.size and np.median(apart) <= cube.tolerance())


def _usual(gaps: np.ndarray) -> float:
    return float(np.median(gaps)) if gaps.size else 0.0
