"""The wavelets and noise that a project states, with the rest of the noise estimated."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from jaxava._errors import InputError
from jaxava.io import read_wavelet
from jaxava.models import Noise, estimate_noise
from jaxava.models._internal import rows_by_wave
from jaxava.physics import Wavelet, ormsby, ricker
from jaxava.priors import ExponentialCorrelation
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._messages import about
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._project._schema._stacks import WaveletSection

# No wavelet is right at every frequency, so none may be taken as nearly free of noise.
_WHITE_SHARE = 0.1


def load_wavelets(project: Project) -> list[Wavelet | None]:
    """One for all stacks, one for each, or none if they are all to be estimated.

    The project's [wavelet] does not serve PS stacks that follow PP stacks. Where only one wave's
    are stated, those of the other are None.
    """
    by_wave = rows_by_wave(project.waves)
    if len(by_wave) == 1 and all(stack.wavelet is None for stack in project.stacks):
        return [] if project.wavelet is None else [_wavelet("wavelet", project.wavelet)]
    wavelets: list[Wavelet | None] = []
    for rows in by_wave.values():
        stacks, shared = project.stacks[rows], None if rows.start else project.wavelet
        for number, stack in enumerate(stacks, rows.start + 1):
            section = stack.wavelet or shared
            if section is None and any(other.wavelet for other in stacks):
                raise InputError(
                    f"stacks[{number}] has no wavelet, and another stack has; give it one, or "
                    "remove them all to have them estimated"
                )
            key = f"stacks[{number}].wavelet" if stack.wavelet else "wavelet"
            wavelets.append(None if section is None else _wavelet(key, section))
    return wavelets if any(x is not None for x in wavelets) else []


def for_each_stack(project: Project, given: Sequence[Wavelet | None]) -> list[Wavelet | None]:
    """What `load_wavelets` gave, as a wavelet or None for each stack."""
    return list(given or [None]) * (len(project.stacks) // max(len(given), 1))


def _wavelet(key: str, section: WaveletSection) -> Wavelet:
    with about(key):
        if section.ricker is not None:
            return ricker(section.ricker, phase=section.phase)
        if section.ormsby is not None:
            return ormsby(section.ormsby, length=section.length, phase=section.phase)
        assert section.file is not None
        read = read_wavelet(section.file, **section.reader_options("dt", "time_zero", "columns"))
        unit = read.amplitudes / np.abs(read.amplitudes).max()
        return Wavelet(unit, dt=read.dt, start=read.start, phase=section.phase)


def noise_levels(project: Project) -> np.ndarray:
    """For each stack; NaN where the project is silent."""
    return np.array([stack.noise or np.nan for stack in project.stacks])


def from_neighbours(project: Project, survey: Survey, positions: np.ndarray) -> Noise | None:
    """The noise along a line through the middle of the positions, if the project asks for it."""
    if project.noise.source != "neighbours" or np.isfinite(noise_levels(project)).all():
        return None
    line = survey.line_through(positions[len(positions) // 2])
    estimate = partial(
        estimate_noise, dt=survey.dt, stack_correlation=True, time_correlation="two-term"
    )
    with about("noise"):
        return Noise.joined([estimate(line[:, x]) for x in rows_by_wave(project.waves).values()])


def chosen_noise(project: Project, estimate: Noise) -> Noise:
    """An estimate brings its correlations. Stated levels for all of a wave's stacks are white."""
    pairs = zip(rows_by_wave(project.waves).values(), estimate._groups, strict=True)
    return Noise.joined([_of_one_wave(project, rows, own) for rows, own in pairs])


def _of_one_wave(project: Project, rows: slice, estimate: Noise) -> Noise:
    levels, across, along = noise_levels(project)[rows], None, None
    if np.isnan(levels).any():
        levels = np.where(np.isnan(levels), estimate.std, levels)
        across, along = estimate.stack_correlation, estimate.time_correlation
        assert along is not None
        along = replace(along, nugget=max(along.nugget, _WHITE_SHARE))
    if (neighbouring := project.noise.stack_correlation) is not None:
        across = np.array(neighbouring) if neighbouring else None
    if (length := project.noise.correlation_length) is not None:
        along = ExponentialCorrelation(length) if length else None
    return Noise(levels, stack_correlation=across, time_correlation=along)
