"""The interval model that a project describes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jaxava._errors import InputError
from jaxava.io import read_wavelet
from jaxava.models import IntervalModel, Noise, estimate_noise
from jaxava.physics import Convolution, Wavelet, ormsby, ricker
from jaxava.priors import ExponentialCorrelation, FaciesPrior, Well
from jaxava.priors._correlations import CORRELATIONS
from jaxava.workflow._background import background_of
from jaxava.workflow._project import about
from jaxava.workflow._rock import fit_rock
from jaxava.workflow._schema._project import Project
from jaxava.workflow._schema._tie import WaveletSection
from jaxava.workflow._survey import Survey
from jaxava.workflow._tie import Tie
from jaxava.workflow._wells import ProjectWell, facies_names

# The wavelet is assumed, not estimated, so no frequency may be taken as nearly free of noise.
_WHITE_SHARE = 0.1


def load_wavelets(project: Project) -> list[Wavelet]:
    """One for all stacks, or one for each if any has its own."""
    if project.wavelet is not None and all(stack.wavelet is None for stack in project.stacks):
        return [_wavelet("wavelet", project.wavelet)]
    return [
        _wavelet(f"stacks[{number}].wavelet", stack.wavelet)
        if stack.wavelet
        else _wavelet("wavelet", project.wavelet)
        for number, stack in enumerate(project.stacks, 1)
    ]


def build_model(
    project: Project,
    survey: Survey,
    positions: np.ndarray,
    wells: Sequence[ProjectWell],
    wavelets: Sequence[Wavelet],
    tie: Tie | None,
) -> IntervalModel:
    """What the project states, with the rest from the tie."""
    with about("stacks"):
        seismic = Convolution(
            wavelets,
            angles=[stack.angles for stack in project.stacks],
            times=survey.times,
            scale=[stack.scale for stack in project.stacks] if tie is None else tie.scale,
        )
    with about("noise"):
        noise = _noise(project, survey, positions, tie)
    with about("prior" if project.rock is None else "prior, rock"):
        logs = [well.logs for well in wells if well.section.prior]
        options = _prior_options(project, logs, survey.dt)
        if project.rock is not None:
            prior, rock = fit_rock(project.rock, wells, options)
            return IntervalModel(prior, seismic, noise, rock=rock)
        prior = FaciesPrior.fit(logs, **options)
        return IntervalModel(prior, seismic, noise)


def _wavelet(key: str, section: WaveletSection | None) -> Wavelet:
    assert section is not None
    with about(key):
        if section.ricker is not None:
            return ricker(section.ricker, phase=section.phase)
        if section.ormsby is not None:
            return ormsby(section.ormsby, length=section.length, phase=section.phase)
        assert section.file is not None
        read = read_wavelet(section.file, **section.reader_options("dt", "time_zero", "columns"))
        unit = read.amplitudes / np.abs(read.amplitudes).max()
        return Wavelet(unit, dt=read.dt, start=read.start, phase=section.phase)


def _prior_options(project: Project, logs: list[Well], data_dt: float) -> dict[str, Any]:
    section = project.prior
    options: dict[str, Any] = {
        "dt": section.dt or data_dt,
        "facies": facies_names(project.facies),
        **section.options("marginals", "partial_logs"),
        "correlation": section.correlation,
        "trend": None if section.trend == "none" else section.trend,
    }
    if section.trend == "background":
        if project.rock is not None:
            raise InputError('a background is elastic; with a rock, trend is "linear" or "none"')
        options["trend"] = background_of(logs, options["dt"], section.background_frequency)
    if section.correlation == "none":
        options["correlation"] = ExponentialCorrelation(options["dt"], nugget=1)
    elif section.correlation_length is not None:
        if section.correlation == "two-term":
            raise InputError("a two-term correlation is always fitted; remove correlation_length")
        options["correlation"] = CORRELATIONS[section.correlation](section.correlation_length)
    if project.facies is not None:
        options |= project.facies.options("forbidden", "transition")
    return options


def _noise(project: Project, survey: Survey, positions: np.ndarray, tie: Tie | None) -> Noise:
    """An estimate brings its correlations; levels that are all given are white by default."""
    levels = np.array([stack.noise or np.nan for stack in project.stacks])
    across, along = None, None
    if np.isnan(levels).any():
        if project.noise.source == "neighbours":
            line = survey.line_through(positions[len(positions) // 2])
            estimate = estimate_noise(
                line, dt=survey.dt, stack_correlation=True, time_correlation="two-term"
            )
        else:
            assert tie is not None
            estimate = tie.noise
        levels = np.where(np.isnan(levels), estimate.std, levels)
        across, along = estimate.stack_correlation, estimate.time_correlation
        assert along is not None
        along = replace(along, nugget=max(along.nugget, _WHITE_SHARE))
    if (neighbouring := project.noise.stack_correlation) is not None:
        across = np.array(neighbouring) if neighbouring else None
    if (length := project.noise.correlation_length) is not None:
        along = ExponentialCorrelation(length) if length else None
    return Noise(levels, stack_correlation=across, time_correlation=along)
