"""The stacks along the wells that are tied, and the tie to them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from jaxava._errors import InputError
from jaxava.models import tie_wells
from jaxava.models._internal import untiable_wells
from jaxava.physics import Wavelet
from jaxava.priors import Well
from jaxava.workflow._inputs._grid import nearest_traces
from jaxava.workflow._inputs._project_wells import ProjectWell
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._messages import about, warn_of_input
from jaxava.workflow._project._schema._base import FIRST_FORMAT
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._study._tie._fits import MOVES
from jaxava.workflow._study._tie._record import TieRecord, digest, noise_fields
from jaxava.workflow._study._tie._stand_ins import completed

# By default the tie reaches this many seconds beyond each end of the inversion's window.
MARGIN = 0.25
_LEAST_OVERLAP = 0.05
# What format 2 takes for the keys that a project leaves out. Format 1 takes zero.
_DEFAULTS = {"max_stretch": 0.05, "search_radius": 50.0}
_MOST_NEARBY = 400
# The fingerprint of a tie that could stretch and move its wells.
FREEDOM = "stretches or traces nearby"


class Nearby(NamedTuple):
    """Gathers along copies of a well's path, moved by so many lines ``[trace, 2]`` and metres."""

    moves: np.ndarray
    distances: np.ndarray
    gathers: np.ndarray


@dataclass(frozen=True)
class Composites:
    """Gathers ``[well, stack, time]`` along the tied wells, NaN outside each one's window."""

    indices: list[int]
    logs: list[Well]
    times: np.ndarray
    gathers: np.ndarray
    nearby: tuple[Nearby, ...] = ()


def choose_wells(
    project: Project, survey: Survey, wells: Sequence[ProjectWell], given: Sequence[Wavelet | None]
) -> tuple[Composites | None, list[str]]:
    """The wells that can be tied, and why each other well in the survey cannot. Each is a warning.

    A well that lacks Vs or density is tied, with an empirical curve, only if no other can be.
    """
    placed = [n for n, well in enumerate(wells) if well.position is not None and well.section.tie]
    partial = [index for index in placed if wells[index].logs._lacking]
    whole = [index for index in placed if index not in partial]
    found, reasons = _tiable(project, survey, wells, whole, given)
    if found is None:
        found, more = _tiable(project, survey, wells, partial, given)
        reasons |= more
    for index in (index for index in partial if index not in reasons):
        lacking = " or ".join(wells[index].logs._lacking)
        if found is None or index not in found.indices:
            reasons[index] = f"it has no {lacking}, and other wells have; set tie = false"
        else:
            warn_of_input(
                f"well {wells[index].logs.name} has no {lacking}, so the tie takes that from Vp by "
                "an empirical law; the stacks' scales are partly assumed, and not measured"
            )
    messages = [
        f"wells[{index + 1}] cannot be tied, so {wells[index].logs.name} is left out of the tie: "
        + reason.removeprefix(f"well {wells[index].logs.name}: ")
        for index, reason in sorted(reasons.items())
    ]
    for message in messages:
        warn_of_input(message)
    return found, messages


def _tiable(
    project: Project,
    survey: Survey,
    wells: Sequence[ProjectWell],
    indices: list[int],
    given: Sequence[Wavelet | None],
) -> tuple[Composites | None, dict[int, str]]:
    gathers, reasons = {}, {}
    for index in indices:
        position = wells[index].position
        assert position is not None
        if survey.rows(position[None])[0] < 0:
            raise InputError(
                f"wells[{index + 1}]: the stacks have no trace at {position.tolist()}; check "
                "inline and crossline, or set tie = false"
            )
        try:
            gathers[index] = gather_along(project, survey, wells[index])
        except InputError as reason:
            reasons[index] = str(reason)
    # Leaving a well out may shorten the span of the gathers, and so change the others' verdict.
    while gathers:
        whole = np.array(list(gathers.values()))
        first, last = np.flatnonzero(np.isfinite(whole).any(axis=(0, 1)))[[0, -1]]
        logs, kept = [completed(wells[index].logs) for index in gathers], slice(first, last + 1)
        found = Composites(list(gathers), logs, survey.record[kept], whole[..., kept])
        with about("tie"):
            refused = untiable_wells(
                logs,
                found.gathers,
                angles=[stack.angles for stack in project.stacks],
                times=found.times,
                waves=project.waves,
                wavelet=given or None,
                length=project.tie.wavelet_length,
                **project.tie.options("max_shift", "predict_vs"),
            )
        if not refused:
            nearby = (_nearby(project, survey, wells[index], kept) for index in gathers)
            return replace(found, nearby=tuple(nearby)), reasons
        reasons |= {found.indices[row]: reason for row, reason in refused.items()}
        gathers = {index: gather for index, gather in gathers.items() if index not in reasons}
    return None, reasons


def gather_along(project: Project, survey: Survey, well: ProjectWell) -> np.ndarray:
    """``[stack, time]`` over the survey's record, and NaN outside the tie's window."""
    gather = _gathers_along(project, survey, well, np.zeros((1, 2), int))[0]
    if np.isfinite(gather).all(axis=0).sum() < 2:
        raise InputError(
            "a stack is dead or muted along it; give the inline and crossline of a live trace "
            "nearby, or set tie = false"
        )
    return gather


def _setting(project: Project, key: str) -> float:
    if (stated := getattr(project.tie, key)) is not None:
        return float(stated)
    return 0.0 if project.format == FIRST_FORMAT else _DEFAULTS[key]


def _nearby(project: Project, survey: Survey, well: ProjectWell, times: slice) -> Nearby:
    """Stacks without map coordinates have no traces nearby."""
    assert well.position is not None
    moves, distances = np.empty((0, 2), int), np.empty(0)
    if radius := _setting(project, "search_radius"):
        places, own = survey.places(survey.positions), survey.places(well.position[None])
        apart = np.linalg.norm(places - own, axis=1)
        within = np.flatnonzero((apart > 0) & (apart <= radius) & places.any(axis=1) & own.any())
        within = within[np.argsort(apart[within], kind="stable")[:_MOST_NEARBY]]
        moves, distances = survey.positions[within] - well.position, apart[within]
    if not len(moves):
        if project.tie.search_radius:
            warn_of_input(
                f"tie.search_radius: no other trace lies within {radius:g} m of well "
                f"{well.logs.name}; raise it, and check that the stacks' headers hold X and Y"
            )
        return Nearby(
            moves, distances, np.empty((0, len(project.stacks), survey.record[times].size))
        )
    return Nearby(moves, distances, _gathers_along(project, survey, well, moves)[..., times])


def _gathers_along(
    project: Project, survey: Survey, well: ProjectWell, moves: np.ndarray
) -> np.ndarray:
    """Each sample is from the trace nearest the hole, since a mean of traces would hide noise."""
    assert well.position is not None
    start, end = survey.times[[0, -1]] + [-MARGIN, MARGIN]
    shift = float(np.nan_to_num(survey.shifts(well.position[None])[0]))
    start = start + shift if project.tie.start is None else project.tie.start
    end = end + shift if project.tie.end is None else project.tie.end
    samples = np.flatnonzero(np.abs(survey.record - (start + end) / 2) < (end - start) / 2 + 1e-6)
    first, last = well.logs.two_way_times()[well.logs._covered][[0, -1]]
    if samples.size < 2 or min(end, last) - max(start, first) < _LEAST_OVERLAP:
        raise InputError(
            f"its logs run from {first:.3f} to {last:.3f} s and the tie's window from {start:.3f} "
            f"to {end:.3f} s, and they share less than {_LEAST_OVERLAP:g} s; check its checkshots, "
            "top and base, set tie.start and tie.end, or set tie = false"
        )
    along = nearest_traces(survey, well.track(survey.record[samples]))
    distinct, which = np.unique(
        (moves[:, None] + along).reshape(-1, 2), axis=0, return_inverse=True
    )
    gathers = np.full((len(moves), len(project.stacks), len(survey.record)), np.nan)
    picked = survey.traces(distinct)[1][which.reshape(len(moves), -1), :, samples]
    gathers[..., samples] = picked.swapaxes(1, 2)
    return gathers


def fingerprints(project: Project, found: Composites) -> dict[str, str]:
    """Of the numbers that `tie_at_wells` reads."""
    curves = [x for w in found.logs for x in (w.name, w.vp, w.vs, w.rho, w.depth, w.times)]
    inputs = {"wells": digest(*curves), "traces": digest(found.times, found.gathers)}
    if any(freedom := [_setting(project, key) for key in _DEFAULTS]):
        inputs[FREEDOM] = digest(freedom, *(x for one in found.nearby for x in one))
    return inputs


def tie_at_wells(project: Project, found: Composites, given: Sequence[Wavelet | None]) -> TieRecord:
    """The noise includes what the wavelet's own uncertainty adds to a synthetic."""
    stated = [stack.scale or np.nan for stack in project.stacks]
    with about("tie"):
        tie = tie_wells(
            found.logs,
            found.gathers,
            angles=[stack.angles for stack in project.stacks],
            times=found.times,
            waves=project.waves,
            wavelet=given or None,
            scale=stated,
            max_stretch=_setting(project, "max_stretch"),
            nearby=[x.gathers for x in found.nearby],
            length=project.tie.wavelet_length,
            **project.tie.options("polarity", "ps_polarity", "max_shift", "predict_vs"),
        )
    levels = np.hypot(tie.noise.std, tie.wavelet_error)
    fields = noise_fields(levels, tie.noise._groups)
    stacks = tie.summary.assign(scale=("angle", tie.scale), **fields)
    return TieRecord(stacks, tuple(map(_with_move, tie.fits, found.nearby)), tie.doubts)


def _with_move(fit: xr.Dataset, nearby: Nearby) -> xr.Dataset:
    if (trace := int(fit.get("trace", -1))) < 0:
        return fit
    move = dict(zip(MOVES, nearby.moves[trace].tolist(), strict=True))
    return fit.assign(move | {"distance": nearby.distances[trace]})
