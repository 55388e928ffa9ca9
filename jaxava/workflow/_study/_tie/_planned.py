"""Wavelets, scales and noise for which no trace is read: stated, saved or supposed."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path

import numpy as np

from jaxava._errors import InputError, NewerFormatError
from jaxava.models import Noise
from jaxava.models._internal import FINER, fit_colour, joined_waves, label_wavelets, rows_by_wave
from jaxava.physics import Wavelet, ricker
from jaxava.workflow._inputs._project_wells import ProjectWell
from jaxava.workflow._messages import warn_of_input
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._study._tie import _stated
from jaxava.workflow._study._tie._fits import on_clock
from jaxava.workflow._study._tie._record import TieRecord, path_beside, read_content, waves_of
from jaxava.workflow._study._tie._tie import ProjectTie
from jaxava.workflow._study._tie._without_wells import reflectivities, synthetic_variance

_USUAL_INTERVAL = 0.004
_PEAK_FREQUENCIES, _SIGNAL_TO_NOISE = (1, 1000), (0.001, 1000)
# A Ricker wavelet has next to nothing above so many times its peak frequency.
_BAND_OF_A_RICKER = 2.5
# Its mean frequency, weighted by power, is so many times that.
_MEAN_OF_A_RICKER = 8 / (3 * np.sqrt(2 * np.pi))
# A wavelet's colour is fitted over so many samples.
_SAMPLES = 64
# The frequencies of PS stacks over those of PP stacks, where nothing gives the former.
_USUAL_PS_BAND = 0.7


@dataclass(frozen=True)
class Plan:
    """What is supposed of the seismic, in place of what the project and its saved tie say."""

    peak_frequency: float | None = None
    signal_to_noise: float | None = None

    def __post_init__(self) -> None:
        for name, value, (low, high) in (
            ("the peak frequency is in Hz", self.peak_frequency, _PEAK_FREQUENCIES),
            ("S/N is a ratio of variances", self.signal_to_noise, _SIGNAL_TO_NOISE),
        ):
            if value is not None and not (isinstance(value, Real) and low <= value <= high):
                raise InputError(f"{name}, from {low:g} to {high:g}; got {value!r}")


def saved_record(project: Project, source: str | Path) -> TieRecord | None:
    """The tie beside the project file, unless the project contradicts it. No trace checks it."""
    if not (path := path_beside(source)).exists():
        return None
    try:
        record = TieRecord.of(read_content(path))
        if changed := _contradiction(project, record):
            raise InputError(f"{path} was made with other {changed}")
    except NewerFormatError:
        raise
    except InputError as reason:
        warn_of_input(f"{reason}, so it is not used; run `jaxava tie` again")
        return None
    for doubt in record.doubts:
        warn_of_input(doubt)
    return record


def sample_interval(project: Project, saved: TieRecord | None) -> float:
    """Of stacks that do not exist."""
    stated = {stack.dt for stack in project.stacks if stack.dt}
    if len(stated) > 1:
        raise InputError(f"stacks: their dt must be the same; got {sorted(stated)}")
    return stated.pop() if stated else _USUAL_INTERVAL if saved is None else _interval(saved)


def planned_tie(
    project: Project, dt: float, wells: Sequence[ProjectWell], saved: TieRecord | None, plan: Plan
) -> ProjectTie:
    """Another wavelet keeps each stack's S/N, so that one thing changes at a time."""
    angles = np.array([stack.angles for stack in project.stacks])
    by_wave = rows_by_wave(project.waves)
    stated = _stated.for_each_stack(project, _stated.load_wavelets(project))
    is_stated = all(x is not None for x in stated) or plan.peak_frequency is not None
    scale = np.array([stack.scale or np.nan for stack in project.stacks])
    levels, fits = _stated.noise_levels(project), {}
    if saved is not None:
        scale = saved.stacks["scale"].to_numpy()
        levels = np.where(np.isnan(levels), saved.noise.std, levels)
        fits = {fit.attrs["well"]: fit for fit in saved.fits}
    wells = [on_clock(x, fits[x.logs.name]) if x.logs.name in fits else x for x in wells]
    own, wavelets, origins = _wavelets(stated, by_wave, saved, plan, dt)

    series = reflectivities(wells, angles, step := dt / FINER, project.waves)
    known = synthetic_variance(series, own, step) * (scale / levels) ** 2
    ratios, ratio_note = _signal_to_noise(project, known, saved is not None, plan)
    scale = np.nan_to_num(scale, nan=1.0)
    std = np.abs(scale) * np.sqrt(synthetic_variance(series, wavelets, step) / ratios)
    if not (std > 0).all():
        raise InputError("the wells of the prior reflect nothing, so S/N means nothing; add wells")
    keeps_tie = saved is not None and plan.peak_frequency is None
    in_band = (_in_band(wavelets[rows], std[rows], dt) for rows in by_wave.values())
    colour = _stated.chosen_noise(
        project, saved.noise if saved and keeps_tie else Noise.joined(list(in_band))
    )
    noise = Noise.joined(
        [
            Noise(
                std[rows],
                stack_correlation=x.stack_correlation,
                time_correlation=x.time_correlation,
            )
            for rows, x in zip(by_wave.values(), colour._groups, strict=True)
        ]
    )
    labels = {
        wave: label_wavelets(angles[rows], wavelets[rows], dt, centred=False)
        for wave, rows in by_wave.items()
    }
    return ProjectTie(
        wells,
        wavelets,
        scale,
        noise,
        "given",
        fits if keeps_tie else {},
        saved.stacks if saved and keeps_tie else joined_waves(labels, fill=0),
        (*origins, ratio_note),
        {},
        is_stated,
        not keeps_tie or all(stack.scale for stack in project.stacks),
    )


def _wavelets(
    stated: list[Wavelet | None],
    by_wave: dict[str, slice],
    saved: TieRecord | None,
    plan: Plan,
    dt: float,
) -> tuple[list[Wavelet], list[Wavelet], list[str]]:
    """Each stack's own wavelet and the one to plan with, and whence the latter came.

    The plan's peak frequency is that of the PP stacks. PS stacks keep their ratio to it.
    """
    known = stated if saved is None else saved.wavelets(stated, _interval(saved))
    own: list[Wavelet] = []
    planned: list[Wavelet] = []
    origins = []
    for wave, rows in by_wave.items():
        the = f"The {wave.upper()}" if "ps" in by_wave else "The"
        wavelets, frequency = [x for x in known[rows] if x is not None], plan.peak_frequency
        if rows.start and not wavelets:
            frequency = _USUAL_PS_BAND * (frequency or _peak_frequency(own, dt))
            warn_of_input(
                f"nothing gives the PS stacks a wavelet, so theirs is taken to have "
                f"{_USUAL_PS_BAND:g} times the frequency of the PP stacks'; state one in [[stacks]]"
            )
        elif rows.start and frequency is not None:
            frequency *= _peak_frequency(wavelets, dt) / _peak_frequency(own, dt)
        if frequency is not None:
            planned += [_ricker(frequency, dt)] * (rows.stop - rows.start)
            origins.append(f"{the} wavelet is a Ricker of {frequency:.3g} Hz.")
        elif wavelets:
            planned += wavelets
            source = "s are the saved tie's" if stated[rows.start] is None else " is the project's"
            origins.append(f"{the} wavelet{source}.")
        else:
            raise InputError(
                "nothing gives a wavelet; pass --peak-frequency, add a [wavelet] to the project, "
                "or run `jaxava tie` if there are stacks"
            )
        own += wavelets or planned[rows]
    return own, planned, origins


def _peak_frequency(wavelets: Sequence[Wavelet], dt: float) -> float:
    """That of the Ricker wavelet which has their mean frequency, weighted by power."""
    summary = label_wavelets(np.zeros((len(wavelets), 2)), wavelets, dt, centred=False)
    power = (summary["spectrum"] ** 2).sum("angle")
    return float(np.average(summary["frequency"], weights=power)) / _MEAN_OF_A_RICKER


def _signal_to_noise(
    project: Project, known: np.ndarray, is_saved: bool, plan: Plan
) -> tuple[np.ndarray, str]:
    """Of each stack, and in a sentence. `known` is NaN where a scale or a noise is not."""
    if plan.signal_to_noise is not None:
        return np.full(len(known), plan.signal_to_noise), f"S/N is {plan.signal_to_noise:g}."
    assumed = project.noise.signal_to_noise
    ratios, missing = np.nan_to_num(known, nan=assumed), np.isnan(known)
    if np.isfinite(_stated.noise_levels(project)[missing]).any():
        warn_of_input(
            f"a stack's noise says nothing without its scale, so its S/N is taken as {assumed:g}; "
            "state the scale too, or pass --signal-to-noise"
        )
    if missing.all():
        return ratios, f"S/N is assumed to be {assumed:g}."
    if is_saved and project.noise.source == "neighbours":
        warn_of_input("no neighbouring traces are read, so the noise is the saved tie's")
    listed = ", ".join(f"{float(f'{x:.2g}'):g}" for x in ratios)
    source = "the saved tie" if is_saved else "the project's scales and noise"
    return ratios, f"By {source}, S/N is {listed}{', from near to far' * (len(ratios) > 1)}."


def _ricker(frequency: float, dt: float) -> Wavelet:
    if _BAND_OF_A_RICKER * frequency > 0.5 / dt:
        raise InputError(
            f"samples {1000 * dt:g} ms apart hold a peak frequency of at most "
            f"{0.5 / dt / _BAND_OF_A_RICKER:.0f} Hz; lower it, or give finer stacks or a smaller "
            "dt in [[stacks]]"
        )
    return ricker(float(frequency))


def _in_band(wavelets: Sequence[Wavelet], std: np.ndarray, dt: float) -> Noise:
    """Noise of the wavelets' own colour. White noise would lie largely outside their band."""
    half = int(np.ceil(max(np.abs(wavelet.reach()).max() for wavelet in wavelets) / dt))
    lags = dt * np.subtract.outer(np.arange(_SAMPLES), np.arange(-half, _SAMPLES + half))
    terms = np.array([wavelet(lags) for wavelet in wavelets], float)
    terms /= np.sqrt((terms**2).sum(axis=2).mean(axis=1))[:, None, None]
    return Noise(std, time_correlation=fit_colour([terms], [np.ones(_SAMPLES, bool)], dt))


def _interval(record: TieRecord) -> float:
    return round(float(record.stacks["lag"][1] - record.stacks["lag"][0]), 7)


def _contradiction(project: Project, record: TieRecord) -> str:
    """What the project states otherwise than the tie has it, if anything."""

    def differ(ours: np.ndarray, name: str) -> bool:
        theirs = record.stacks[name].to_numpy()
        if ours.shape != theirs.shape:
            return True
        return bool((np.abs(ours - theirs) > 1e-4 * np.abs(theirs).max()).any())

    angles = np.array([stack.angles for stack in project.stacks])
    if differ(angles.mean(axis=1), "angle"):
        return "angles"
    if project.waves != waves_of(record.stacks):
        return "waves"
    if differ(np.array([stack.scale or np.nan for stack in project.stacks]), "scale"):
        return "scales"
    given = _stated.for_each_stack(project, _stated.load_wavelets(project))
    lags = record.stacks["lag"].to_numpy()
    samples = np.array([np.nan * lags if x is None else x(lags) for x in given])
    # Zeros pad one wave's wavelets to the length of the other's.
    if differ(np.where(record.stacks["amplitude"] == 0, np.nan, samples), "amplitude"):
        return "wavelets"
    return ""
