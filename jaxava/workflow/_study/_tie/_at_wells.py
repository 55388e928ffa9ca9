"""The stacks along the wells that are tied, and the tie to them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from jaxava._errors import InputError
from jaxava.models import tie_wells
from jaxava.physics import Wavelet
from jaxava.workflow._inputs._grid import nearest_traces
from jaxava.workflow._inputs._project_wells import ProjectWell
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._messages import about, warn_of_input
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._study._tie._record import TieRecord, digest, noise_fields

# By default the tie reaches this many seconds beyond each end of the inversion's window.
MARGIN = 0.25
_LEAST_OVERLAP = 0.05


@dataclass(frozen=True)
class Composites:
    """Gathers ``[well, stack, time]`` along the tied wells, NaN outside each one's window."""

    indices: list[int]
    times: np.ndarray
    gathers: np.ndarray


def composites(project: Project, survey: Survey, wells: Sequence[ProjectWell]) -> Composites | None:
    """Each sample is from the trace nearest the hole, since a mean of traces would hide noise."""
    gathers, skipped = {}, []
    for index, well in enumerate(wells):
        if well.position is None or not well.section.tie:
            continue
        if survey.rows(well.position[None])[0] < 0:
            raise InputError(
                f"wells[{index + 1}]: the stacks have no trace at {well.position.tolist()}; check "
                "inline and crossline, or set tie = false"
            )
        start, end = survey.times[[0, -1]] + [-MARGIN, MARGIN]
        shift = float(np.nan_to_num(survey.shifts(well.position[None])[0]))
        start = start + shift if project.tie.start is None else project.tie.start
        end = end + shift if project.tie.end is None else project.tie.end
        samples = np.flatnonzero(
            np.abs(survey.record - (start + end) / 2) < (end - start) / 2 + 1e-6
        )
        first, last = well.logs.two_way_times()[well.logs.usable][[0, -1]]
        if samples.size == 0 or min(end, last) - max(start, first) < _LEAST_OVERLAP:
            skipped.append(
                f"wells[{index + 1}] cannot be tied: its logs run from {first:.3f} to {last:.3f} s "
                f"and the tie's window from {start:.3f} to {end:.3f} s; check its checkshots, set "
                "tie.start and tie.end, or set tie = false"
            )
            continue
        along = nearest_traces(survey, well.track(survey.record[samples]))
        distinct, which = np.unique(along, axis=0, return_inverse=True)
        gathers[index] = np.full((len(project.stacks), len(survey.record)), np.nan)
        gathers[index][:, samples] = survey.traces(distinct)[1][which.ravel(), :, samples].T
        if not np.isfinite(gathers[index]).all(axis=0).any():
            del gathers[index]
            skipped.append(
                f"wells[{index + 1}] cannot be tied: a stack is dead or muted along it; give the "
                "inline and crossline of a live trace nearby, or set tie = false"
            )
    if skipped and not gathers:
        raise InputError(skipped[0])
    for message in skipped:
        warn_of_input(message)
    if not gathers:
        return None
    whole = np.array(list(gathers.values()))
    first, last = np.flatnonzero(np.isfinite(whole).any(axis=(0, 1)))[[0, -1]]
    return Composites(list(gathers), survey.record[first : last + 1], whole[..., first : last + 1])


def fingerprints(found: Composites, wells: Sequence[ProjectWell]) -> dict[str, str]:
    """Of the numbers that `tie_at_wells` reads."""
    logs = [wells[index].logs for index in found.indices]
    curves = [x for w in logs for x in (w.name, w.vp, w.vs, w.rho, w.depth, w.times)]
    return {"wells": digest(*curves), "traces": digest(found.times, found.gathers)}


def tie_at_wells(
    project: Project, found: Composites, wells: Sequence[ProjectWell], given: Sequence[Wavelet]
) -> TieRecord:
    """The noise includes what the wavelet's own uncertainty adds to a synthetic."""
    stated = [stack.scale or np.nan for stack in project.stacks]
    with about("tie"):
        tie = tie_wells(
            [wells[index].logs for index in found.indices],
            found.gathers,
            angles=[stack.angles for stack in project.stacks],
            times=found.times,
            wavelet=given or None,
            scale=stated,
            length=project.tie.wavelet_length,
            **project.tie.options("polarity", "max_shift", "predict_vs"),
        )
    levels = np.hypot(tie.noise.std, tie.wavelet_error)
    stacks = tie.summary.assign(
        scale=("angle", tie.scale),
        **noise_fields(levels, tie.noise.stack_correlation, tie.noise.time_correlation),
    )
    return TieRecord(stacks, tie.fits, tie.doubts)
