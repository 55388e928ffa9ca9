"""The wavelets and noise that a project states, with the rest of the noise estimated."""

from dataclasses import replace

import numpy as np

from jaxava._errors import InputError
from jaxava.io import read_wavelet
from jaxava.models import Noise, estimate_noise
from jaxava.physics import Wavelet, ormsby, ricker
from jaxava.priors import ExponentialCorrelation
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._messages import about
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._project._schema._stacks import WaveletSection

# No wavelet is right at every frequency, so none may be taken as nearly free of noise.
_WHITE_SHARE = 0.1


def load_wavelets(project: Project) -> list[Wavelet]:
    """One for all stacks, one for each if any has its own, or none if they are to be estimated."""
    if all(stack.wavelet is None for stack in project.stacks):
        return [] if project.wavelet is None else [_wavelet("wavelet", project.wavelet)]
    wavelets = []
    for number, stack in enumerate(project.stacks, 1):
        if (section := stack.wavelet or project.wavelet) is None:
            raise InputError(
                f"stacks[{number}] has no wavelet, and another stack has; give it one, or remove "
                "them all to have them estimated"
            )
        key = f"stacks[{number}].wavelet" if stack.wavelet else "wavelet"
        wavelets.append(_wavelet(key, section))
    return wavelets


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
    with about("noise"):
        return estimate_noise(
            line, dt=survey.dt, stack_correlation=True, time_correlation="two-term"
        )


def chosen_noise(project: Project, estimate: Noise) -> Noise:
    """An estimate brings its correlations; levels that are all stated are white by default."""
    levels, across, along = noise_levels(project), None, None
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
