"""Wavelets and scales for a survey that no well is tied to."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from jaxava._errors import InputError
from jaxava.models import Noise
from jaxava.models._internal import (
    FINER,
    POLARITIES,
    POLARITY_KEYS,
    Spectrum,
    blueness_of,
    fine_kernels,
    fit_colour,
    joined_waves,
    label_wavelets,
    reflectivity_of,
    rows_by_wave,
)
from jaxava.physics import Wavelet
from jaxava.priors._internal import grid_over
from jaxava.workflow._inputs._project_wells import ProjectWell
from jaxava.workflow._inputs._survey import Survey
from jaxava.workflow._messages import about, warn_of_input
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._study._tie._at_wells import MARGIN
from jaxava.workflow._study._tie._plausible import doubts_without_wells
from jaxava.workflow._study._tie._record import TieRecord, digest, noise_fields
from jaxava.workflow._study._tie._stated import for_each_stack

_TRACES = 200
_NORMAL = {"pp": "a peak is an increase of impedance", "ps": "a trough is an increase of Vs"}


def sample_of(survey: Survey, positions: np.ndarray) -> np.ndarray:
    """Gathers from all over the survey, in the window and its margins: ``[trace, stack, time]``."""
    margin = round(MARGIN / survey.dt)
    for among in survey.positions, positions:
        chosen = among[np.sort(np.random.default_rng(0).permutation(len(among))[:_TRACES])]
        starts = np.round((survey.times[0] - survey.record[0] + survey.shifts(chosen)) / survey.dt)
        gathers = survey.cut(chosen, starts - margin, len(survey.times) + 2 * margin)
        if np.isfinite(gathers[..., margin:-margin]).any(axis=(0, 2)).all():
            return gathers.astype(float)
    raise InputError("a stack has no data in the window at any trace tried; choose live [traces]")


def fingerprints(sample: np.ndarray, wells: Sequence[ProjectWell]) -> dict[str, str]:
    """Of the numbers that `tie_without_wells` reads."""
    logs = [well.logs for well in wells if well.section.prior]
    curves = [x for w in logs for x in (w.vp, w.vs, w.rho, w.two_way_times())]
    return {"wells": digest(*curves), "traces": digest(sample)}


def check_polarity(project: Project, wells: Sequence[ProjectWell], left_out: list[str]) -> None:
    """Refuse a project that leaves the polarity open. `left_out` says why wells were not tied."""
    for number, stack in enumerate(project.stacks, 1):
        if not stack.scale and getattr(project.tie, key := POLARITY_KEYS[stack.wave]) is None:
            outside = [f"{w.logs.name}: {w.notes[-1]}" for w in wells if _placed_outside(w)]
            raise InputError(
                f"stacks[{number}].scale is missing and no well is tied, so nothing tells the "
                f'polarity; set tie.{key} to "normal" ({_NORMAL[stack.wave]}) or "reversed", or '
                "give a well in the survey checkshots and a position."
                + "".join(f" {reason}" for reason in [*left_out, *outside][:3])
            )


def tie_without_wells(
    project: Project,
    dt: float,
    sample: np.ndarray,
    wells: Sequence[ProjectWell],
    given: Sequence[Wavelet | None],
    noise: np.ndarray,
) -> TieRecord:
    """Zero-phase wavelets, scaled so that the prior's wells reflect as strongly as the window does.

    Args:
        project, dt, wells, given: the project, the data's interval, its wells and its wavelets.
        sample: from `sample_of`.
        noise: each stack's level where it is known, and NaN where it is to be assumed.
    """
    stated = np.array([stack.scale or np.nan for stack in project.stacks])
    missing = np.flatnonzero(np.isnan(stated))
    margin, step = round(MARGIN / dt), dt / FINER
    window = sample[..., margin:-margin]
    power = np.nanvar(window, axis=(0, 2))
    if (flat := np.flatnonzero(power == 0)).size:
        raise InputError(f"stacks[{flat[0] + 1}] is constant in the window")
    levels = np.where(np.isnan(noise), np.sqrt(power / (1 + project.noise.signal_to_noise)), noise)
    angles = np.array([stack.angles for stack in project.stacks])
    series = reflectivities(wells, angles, step, project.waves)

    wavelets, labels, noises, doubts = [], {}, [], []
    for wave, rows in rows_by_wave(project.waves).items():
        own = [x for x in for_each_stack(project, given)[rows] if x is not None]
        if is_statistical := not own:
            logged = np.hstack([np.where(known, x[rows], np.nan) for x, known in series])
            own = _statistical(sample[:, rows], logged, dt, project.tie.wavelet_length)
            doubts = ["no well is tied, so the wavelets' phase is assumed to be zero"]
        wavelets += own
        labels[wave] = label_wavelets(angles[rows], own, dt, centred=is_statistical)
        noises.append(_coloured_as(window[:, rows], dt))
    scale, reflected = stated, synthetic_variance(series, wavelets, step)
    if missing.size:
        if (loud := missing[levels[missing] ** 2 >= power[missing]]).size:
            raise InputError(
                f"stacks[{loud[0] + 1}]: its noise ({levels[loud[0]]:.3g}) is as large as its data "
                f"({power[loud[0]] ** 0.5:.3g}), which leaves no signal to scale; lower its noise "
                "or state its scale"
            )
        matched = np.sqrt(np.maximum(power - levels**2, 0) / reflected)
        polarities = [getattr(project.tie, POLARITY_KEYS[wave]) for wave in project.waves]
        signs = np.array([POLARITIES.get(polarity, np.nan) for polarity in polarities])
        scale = np.where(np.isnan(stated), signs * matched, stated)
        doubts.append(
            "no well is tied, so each stack is scaled to reflect as strongly as the prior's wells; "
            "the size of contrasts, and their mean change with angle, are assumed and not measured"
        )
    doubts += doubts_without_wells(stated, levels, np.sqrt(power), np.sqrt(reflected))
    for doubt in doubts:
        warn_of_input(doubt)
    stacks = joined_waves(labels, fill=0).assign(scale=("angle", scale))
    return TieRecord(stacks.assign(noise_fields(levels, noises)), (), tuple(doubts))


def _statistical(
    sample: np.ndarray, reflectivity: np.ndarray, dt: float, length: float
) -> list[Wavelet]:
    with about("tie"):
        blueness = blueness_of(reflectivity, dt / FINER, Spectrum.of(sample, dt))
        return [Spectrum.of(x, dt, blueness).wavelet(length) for x in sample.swapaxes(0, 1)]


def _coloured_as(window: np.ndarray, dt: float) -> Noise:
    """Noise of the data's own colour, which trusts no frequency more than another."""
    terms = np.nan_to_num(window - np.nanmean(window)).transpose(1, 2, 0)
    terms /= np.sqrt((terms**2).sum(axis=2).mean(axis=1))[:, None, None]
    colour = fit_colour([terms], [np.ones(terms.shape[1], bool)], dt)
    return Noise(1.0, stack_correlation=0.0, time_correlation=colour)


def _placed_outside(well: ProjectWell) -> bool:
    return well.position is None and well.path is not None and well.logs.times is not None


def reflectivities(
    wells: Sequence[ProjectWell], angles: np.ndarray, step: float, waves: str | Sequence[str] = "pp"
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each well of the prior: ``[stack, time]`` every `step` seconds, and where it is known."""
    logs = [well.logs for well in wells if well.section.prior and not well.logs._lacking]
    if not logs:
        raise InputError("no well of the prior has all of vp, vs and rho")
    grids = [grid_over(well.two_way_times()[well.usable], step) for well in logs]
    return [reflectivity_of(w, angles, x, waves)[::2] for w, x in zip(logs, grids, strict=True)]


def synthetic_variance(
    series: Sequence[tuple[np.ndarray, np.ndarray]], wavelets: Sequence[Wavelet], step: float
) -> np.ndarray:
    """``[stack]``, of the `reflectivities` through each stack's wavelet at a scale of 1."""
    kernels = fine_kernels(list(wavelets), step)[1].real
    synthetics = [signal.fftconvolve(x, kernels, "same", axes=1)[:, k] for x, k in series]
    return np.asarray(np.hstack(synthetics).var(axis=1))
