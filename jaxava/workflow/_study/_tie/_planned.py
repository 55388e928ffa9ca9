"""Wavelets, scales and noise for which no trace is read: stated, saved or supposed."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path

import numpy as np

from jaxava._errors import InputError, NewerFormatError
from jaxava.models import Noise
from jaxava.models._internal import FINER, fit_colour, label_wavelets
from jaxava.physics import Wavelet, ricker
from jaxava.workflow._inputs._project_wells import ProjectWell
from jaxava.workflow._messages import warn_of_input
from jaxava.workflow._project._schema._project import Project
from jaxava.workflow._study._tie import _stated
from jaxava.workflow._study._tie._record import TieRecord, path_beside, read_content
from jaxava.workflow._study._tie._tie import ProjectTie
from jaxava.workflow._study._tie._without_wells import reflectivities, synthetic_variance

_USUAL_INTERVAL = 0.004
_PEAK_FREQUENCIES, _SIGNAL_TO_NOISE = (1, 1000), (0.001, 1000)
# A Ricker wavelet has next to nothing above so many times its peak frequency.
_BAND_OF_A_RICKER = 2.5
# A wavelet's colour is fitted over so many samples.
_SAMPLES = 64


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
    own, origin = _stated.load_wavelets(project), "The wavelet is the project's."
    is_stated = bool(own) or plan.peak_frequency is not None
    scale = np.array([stack.scale or np.nan for stack in project.stacks])
    levels, fits = _stated.noise_levels(project), {}
    if saved is not None:
        if not own:
            own = [Wavelet(x, dt=_interval(saved)) for x in saved.stacks["amplitude"].to_numpy()]
            origin = "The wavelets are the saved tie's."
        scale = saved.stacks["scale"].to_numpy()
        levels = np.where(np.isnan(levels), saved.noise.std, levels)
        fits = {fit.attrs["well"]: fit for fit in saved.fits}
    shifts = {name: float(fit["shift"]) for name, fit in fits.items()}
    wells = [x.shifted(shifts[x.logs.name]) if x.logs.name in fits else x for x in wells]
    wavelets = own
    if plan.peak_frequency is not None:
        wavelets = [_ricker(plan.peak_frequency, dt)]
        origin = f"The wavelet is a Ricker of {plan.peak_frequency:g} Hz."
    if not wavelets:
        raise InputError(
            "nothing gives a wavelet; pass --peak-frequency, add a [wavelet] to the project, or "
            "run `jaxava tie` if there are stacks"
        )
    own, wavelets = (x * (len(angles) // len(x)) for x in (own or wavelets, wavelets))

    series = reflectivities(wells, angles, step := dt / FINER)
    known = synthetic_variance(series, own, step) * (scale / levels) ** 2
    ratios, ratio_note = _signal_to_noise(project, known, saved is not None, plan)
    scale = np.nan_to_num(scale, nan=1.0)
    std = np.abs(scale) * np.sqrt(synthetic_variance(series, wavelets, step) / ratios)
    if not (std > 0).all():
        raise InputError("the wells of the prior reflect nothing, so S/N means nothing; add wells")
    keeps_tie = saved is not None and plan.peak_frequency is None
    colour = _stated.chosen_noise(
        project, saved.noise if saved and keeps_tie else _in_band(wavelets, std, dt)
    )
    noise = Noise(
        std, stack_correlation=colour.stack_correlation, time_correlation=colour.time_correlation
    )
    summary = label_wavelets(angles, wavelets, dt, centred=False)
    return ProjectTie(
        wells,
        wavelets,
        scale,
        noise,
        "given",
        fits if keeps_tie else {},
        saved.stacks if saved and keeps_tie else summary,
        (origin, ratio_note),
        {},
        is_stated,
        not keeps_tie or all(stack.scale for stack in project.stacks),
    )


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
    if differ(np.array([stack.scale or np.nan for stack in project.stacks]), "scale"):
        return "scales"
    given, lags = _stated.load_wavelets(project), record.stacks["lag"].to_numpy()
    if given and differ(
        np.array([x(lags) for x in given] * (len(angles) // len(given))), "amplitude"
    ):
        return "wavelets"
    return ""
