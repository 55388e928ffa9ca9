"""One look over the whole survey, and the survey as it is then inverted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from jaxava._rounding import ceil_div
from jaxava.physics import Wavelet
from jaxava.workflow._conditioning._cells import Cells
from jaxava.workflow._conditioning._corrections import CorrectedSurvey, Corrections
from jaxava.workflow._conditioning._frame import Frame, at_zero_phase
from jaxava.workflow._conditioning._levels import Covariances, Levels
from jaxava.workflow._conditioning._polarity import reversals
from jaxava.workflow._conditioning._scores import Scores
from jaxava.workflow._conditioning._shifts import Shifts, estimate_shifts
from jaxava.workflow._conditioning._traces import Gauge, TraceFigures
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._project._schema._conditioning import ConditioningSection
from jaxava.workflow._project._schema._project import Project

# Of a larger survey, a lattice of lines with about so many traces is read.
_MOST_TRACES = 200_000
_SAMPLES_AT_ONCE = 1_000_000
# Amplitudes are clipped at so many times the usual RMS, so that a spike does not rule its cell.
_SPIKE = 30.0


@dataclass(frozen=True, eq=False)
class StackQuality:
    """What the stacks show of themselves, before any well is looked at.

    Attributes:
        applied: which of the shifts, the gain and the noise the project lets into the inversion.
        positions: of the traces that were read, which have the `traces`' figures.
        reversals: for each, whether the polarity turns over between it and the next.
        coherence: as `Covariances.coherence`, once the stacks are aligned.
        has_pairs: whether any two stacks are of one wave, and so could be aligned.
    """

    applied: ConditioningSection
    cells: Cells
    frame: Frame
    positions: np.ndarray
    traces: TraceFigures
    reversals: np.ndarray
    shifts: Shifts
    levels: Levels
    coherence: np.ndarray
    has_pairs: bool

    def shifts_in_window(self, values: np.ndarray) -> np.ndarray:
        """``[trace, stack]``, the mean over the inversion's window of one of the `shifts`."""
        return self.cells.at(values[:, :, self.frame.is_target].mean(axis=2), self.positions)

    @property
    def log_noise(self) -> np.ndarray:
        """``[cell, cell]``, of the noise's level in the stacks as they are inverted."""
        return self.levels.noise - self.applied.gain * self.levels.gain.mean(axis=-1)

    def corrected(self, survey: Survey) -> Survey:
        shifts = self.applied.shifts * self.shifts.significant
        return _corrected(
            survey, self.cells, self.frame, shifts, self.applied.gain * self.levels.gain
        )


def examine(
    project: Project, survey: Survey, chosen: np.ndarray, wavelets: Sequence[Wavelet | None]
) -> StackQuality | None:
    """None if the traces are too short. The result does not depend on which traces are `chosen`.

    Stated `wavelets` that differ between the stacks may explain a shift between them.
    """
    if (frame := Frame.of(survey, chosen)) is None:
        return None
    cells, gauge = Cells(survey.positions, survey.places(survey.positions)), Gauge(frame)
    positions = cells.lattice(survey.positions, _MOST_TRACES)
    scores = Scores(cells, frame, project.waves, project.conditioning.max_shift)
    covariances, parts = Covariances(cells, frame, project.waves), []

    def prepared(gathers: np.ndarray, scale: np.ndarray) -> np.ndarray:
        usable = np.where(scale[..., None] == 1, gathers / gauge.usual[:, None], np.nan)
        usable = usable.clip(-_SPIKE, _SPIKE).astype(np.float32)
        return at_zero_phase(usable, wavelets, frame.dt) if len(wavelets) > 1 else usable

    for rows in _blocks(positions, frame):
        beside = cells.following(positions[rows])
        wanted, where = np.unique(
            np.concatenate([positions[rows], *beside]), axis=0, return_inverse=True
        )
        read, where = frame.read(survey, wanted), where.reshape(3, -1)
        neighbours = read[where[1:].T]
        neighbours[(where[1:] == where[0]).T | (not cells.has_neighbours)] = np.nan
        parts.append(gauge.figures(read[where[0]], neighbours))
        gathers = prepared(read[where[0]], parts[-1].scale)
        scores.add(positions[rows], gathers)
        covariances.add(positions[rows], gathers)
    traces = TraceFigures(*map(np.concatenate, zip(*parts, strict=True)))
    angles = np.array([np.mean(stack.angles) for stack in project.stacks])
    shifts = estimate_shifts(scores, angles, project.waves)

    if shifts.significant.any():
        # Stacks that are out of step would seem noisy and faint.
        no_gain = np.zeros((*cells.shape, len(project.stacks)))
        aligned = _corrected(survey, cells, frame, shifts.significant, no_gain)
        covariances = Covariances(cells, frame, project.waves)
        for rows in _blocks(positions, frame):
            gathers = frame.read(aligned, positions[rows])
            covariances.add(positions[rows], prepared(gathers, traces.scale[rows]))
    turns = reversals(traces.continuity, _rows_following(survey, cells, positions))
    found = positions, traces, turns, shifts, covariances.levels(), covariances.coherence()
    return StackQuality(project.applied_conditioning, cells, frame, *found, len(scores.pairs) > 0)


def _rows_following(survey: Survey, cells: Cells, positions: np.ndarray) -> np.ndarray:
    """``[direction, trace]``, the row of the next of these positions each way, or −1."""
    own, rows = np.arange(len(positions)), np.full(len(survey.positions) + 1, -1)
    rows[survey.rows(positions)] = own
    found = np.array([rows[survey.rows(x)] for x in cells.following(positions)])
    return np.where(found == own, -1, found)


def _blocks(positions: np.ndarray, frame: Frame) -> Iterator[slice]:
    size = ceil_div(_SAMPLES_AT_ONCE, frame.pilot[0].size)
    return (slice(start, start + size) for start in range(0, len(positions), size))


def _corrected(
    survey: Survey, cells: Cells, frame: Frame, shifts: np.ndarray, log_gain: np.ndarray
) -> Survey:
    """They are rounded, so that another machine's arithmetic seldom changes an amplitude."""
    corrections = Corrections(cells, frame.middles, shifts.round(5), log_gain.round(3))
    is_needed = corrections.shifts.any() or corrections.log_gain.any()
    return CorrectedSurvey(survey, corrections) if is_needed else survey
