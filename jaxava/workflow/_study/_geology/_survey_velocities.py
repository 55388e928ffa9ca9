"""A project's velocities from processing, in m/s and checked against its wells."""

from collections.abc import Sequence

import numpy as np

from jaxava._errors import InputError
from jaxava.io._internal import VELOCITY
from jaxava.models import Velocities
from jaxava.workflow._inputs._project_wells import ProjectWell
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._inputs._velocity_files import VelocityCube, read_velocities
from jaxava.workflow._messages import warn_of_input
from jaxava.workflow._project._schema._geology import VelocitiesSection
from jaxava.workflow._study._geology._sites import PriorSites, trace_sites

_TRACES_CHECKED = 200
# A cube is kept from this many seconds above the shallowest window to as many below the deepest.
_MARGIN = 0.5
# Velocities over the logs' Vp. Each unit is at least 3.28 times the last, so only one can fit.
_PLAUSIBLE = {"interval": (0.55, 1.7), "rms": (0.42, 1.35)}
# A bias beyond this is more than anisotropy and dispersion explain.
_LARGE_BIAS = 0.15


class SurveyVelocities:
    """Only the wells of the prior calibrate them, so a blind well stays blind.

    Attributes:
        typical: the median of the survey, with the bias and the error of every trace.
        notes: for the report.
    """

    def __init__(
        self,
        section: VelocitiesSection,
        survey: Survey,
        wells: Sequence[ProjectWell],
        sites: Sequence[PriorSites],
    ) -> None:
        rows = np.linspace(0, len(survey.positions) - 1, _TRACES_CHECKED).astype(int)
        some = trace_sites(survey, survey.positions[np.unique(rows)])
        shifts = np.nan_to_num(some.shifts)
        span = survey.times[[0, -1]] + [shifts.min() - _MARGIN, shifts.max() + _MARGIN]
        self._source = read_velocities(section, survey, span)
        times, raw = self._source.times, self._source.at(some.positions, some.xy)
        if np.isnan(raw).all():
            raise InputError(
                "the cube has no velocities at the stacks' traces; check its line numbers and its "
                "coordinates, or set inline_byte and crossline_byte"
            )
        middle = np.ma.median(np.ma.masked_invalid(raw), axis=0).filled(np.nan)
        known = np.isfinite(middle)
        level = float(np.interp(survey.times, times[known], middle[known]).mean())
        logged = float(np.nanmedian(np.concatenate([well.logs.vp for well in wells])))
        unit = _unit(section, self._source.unit, level, logged)
        self._factor = VELOCITY[unit]
        options = section.options("kind", "error", "bias", "resolution")
        self.typical = Velocities(times, middle * self._factor, **options)
        excess = self._in_window(survey.times, shifts, raw * self._factor) - np.log(logged)
        self.notes = [f"The {section.kind} velocities were read in {unit}."]
        # A function describes the survey, and not the place of a well outside it.
        is_cube = isinstance(self._source, VelocityCube)
        timed = [
            (well, site)
            for well, site in zip(wells, sites, strict=True)
            if well.logs.times is not None and (is_cube or well.position is not None)
        ]
        at_wells = np.reshape([self.at(site) for _, site in timed], (len(timed), len(times)))
        logs = [well.logs for well, _ in timed]
        misfits = [own for own in self.typical._misfits(logs, at_wells) if own.size]
        # Without wells in time, only the level of all the logs can show a wrong kind.
        excess = np.expm1(np.concatenate(misfits).mean() if misfits else excess)
        if abs(excess) > _LARGE_BIAS:
            warn_of_input(
                f"the interval velocities differ from the wells' logs by {excess:+.0%}; check "
                "velocities.kind, and that they are in two-way time"
            )
        if section.error is None:
            self.typical = self.typical.calibrated(logs, vp=at_wells if is_cube else None)
            self._report_calibration(len(misfits))
        else:
            self._check_stated_error(misfits)

    def at(self, sites: PriorSites) -> np.ndarray:
        """``[site, time]`` in m/s, NaN where there are none."""
        return self._source.at(sites.positions, sites.xy) * self._factor

    def _in_window(self, window: np.ndarray, shifts: np.ndarray, rows: np.ndarray) -> float:
        """The mean logarithm of some traces' interval velocities, which must cover the window."""
        edges = self.typical._edges(window) + shifts[:, None]
        slabs = np.array(list(map(self.typical._log_means, edges, rows)))
        lacking = np.isnan(slabs)
        if lacking.all():
            spanned = self.typical.times[np.isfinite(self.typical.vp)]
            raise InputError(
                f"they give no possible interval velocity in the window, {window[0]:g} to "
                f"{window[-1]:g} s; the nearest run from {spanned[0]:g} to {spanned[-1]:g} s. They "
                "must be in two-way time, and of the stated kind"
            )
        if lacking.any():
            warn_of_input(
                f"velocities are missing or impossible in about {max(lacking.mean(), 0.01):.0%} of "
                "the survey's window, where they are not used"
            )
        return float(np.nanmean(slabs))

    def _check_stated_error(self, misfits: list[np.ndarray]) -> None:
        error = self.typical.error
        if misfits:
            apart = np.concatenate(misfits) - np.log1p(self.typical.bias)
            if (found := np.sqrt(np.mean(apart**2))) > 2 * error:
                warn_of_input(
                    f"the velocities miss the wells by {found:.1%}, and their stated error is "
                    f"{error:.1%}; remove velocities.error to let the wells calibrate them"
                )
        self.notes.append(f"Their error is stated as {error:.1%}.")

    def _report_calibration(self, wells: int) -> None:
        bias, error = self.typical.bias, self.typical.error
        if wells:
            self.notes.append(
                f"From {wells} well{'s' * (wells > 1)}, their bias of {bias:+.1%} is removed, and "
                f"their error elsewhere is {error:.1%}."
            )
        else:
            warn_of_input(
                "no well of the prior has logs in time where the velocities are, so their error is "
                f"assumed to be {error:.0%}; velocities.error states another"
            )


def _unit(section: VelocitiesSection, in_file: str, level: float, logged: float) -> str:
    """The one in which velocities of this `level` are near the logs' Vp."""
    stated, (low, high) = section.unit or in_file, _PLAUSIBLE[section.kind]
    fitting = [x for x in ("m/s", "km/s", "ft/s") if low < level * VELOCITY[x] / logged < high]
    if stated in VELOCITY and fitting in ([], [stated]):
        return stated
    if stated or not fitting:
        advice = f'set unit = "{fitting[0]}"' if fitting else "check the file, or state its unit"
        raise InputError(
            f"they are about {level:.4g} {stated or 'in the file'} in the window, where the logs "
            f"have {logged:.0f} m/s; {advice}"
        )
    return fitting[0]
