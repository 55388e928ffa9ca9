"""The tie of wells to the stacks of one wave."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from jaxava._errors import InputError
from jaxava.models._noise._gaussian import Noise
from jaxava.models._tie import _doubts
from jaxava.models._tie._align import Alignment, Trial
from jaxava.models._tie._families import Scales, Shapes
from jaxava.models._tie._fit import Fit, fit, held_out, scale_errors
from jaxava.models._tie._labels import label_fit, label_placing, label_wavelets
from jaxava.models._tie._placing import Placer, tied_times
from jaxava.models._tie._site import FINER, TieSite, fine_kernels
from jaxava.models._tie._spectrum import Spectrum, blueness_of, wavelet_lags
from jaxava.models._tie._waves import POLARITIES, WaveStacks
from jaxava.physics import Wavelet
from jaxava.priors import Well

_PHASES = np.arange(-175.0, 181, 5)
# The log likelihood ratio that suffices to blame a stated polarity for a tie that is in doubt.
_SUPPORTING = 0.5


@dataclass(frozen=True)
class WellTie:
    """What wells say of the stacks: ``Convolution(tie.wavelets, scale=tie.scale, ...)``.

    Attributes:
        wavelets: one for each stack. Estimated ones have a peak of 1.
        scale: for each stack; negative if the polarity is reversed.
        noise: what the logs do not explain, which includes their own errors. That of the PS stacks
            is independent of that of the PP stacks.
        wavelet_error: for each stack, the RMS uncertainty of the synthetic that is due to that of
            wavelet and scale, in the data's unit.
        shifts: seconds to add to each well's times, after any stretch.
        fits: for each well, ``observed``, ``predicted`` and their ``correlation``, which is
            in-sample and so flatters; ``held_out_correlation``, of predictions for data that were
            left out of the fit; and ``correlation_by_shift``. A well that was stretched has
            ``stretch``, the seconds added at each ``well_time``. One that had `nearby` gathers has
            ``trace``, the index of the one that was taken, or -1 for its own.
        summary: each wavelet's ``amplitude`` and ``spectrum`` with their ``_std``; ``scale_std``,
            the standard error of each scale that was fitted; the constant ``phase`` that fits
            best, in degrees; and the fit's ``degrees_of_freedom``. PS stacks beside PP stacks have
            their own ``ps_phase`` and ``ps_degrees_of_freedom``.
        doubts: the warnings that were given.
        times: of each well's samples on the seismic's clock, stretched and shifted.
    """

    wavelets: tuple[Wavelet, ...]
    scale: np.ndarray
    noise: Noise
    wavelet_error: np.ndarray
    shifts: np.ndarray
    fits: tuple[xr.Dataset, ...]
    summary: xr.Dataset
    doubts: tuple[str, ...]
    times: tuple[np.ndarray, ...] = ()


@dataclass(frozen=True)
class TieSettings:
    """The times of the gathers, and those options of `tie_wells` that hold for every stack."""

    times: np.ndarray
    max_shift: float
    length: float
    predict_vs: bool
    max_stretch: float = 0.0

    @property
    def dt(self) -> float:
        return float(self.times[1] - self.times[0])

    @property
    def shifts(self) -> np.ndarray:
        """Those to try, in steps of the fine grid."""
        reach = round(self.max_shift / (self.dt / FINER))
        return np.arange(-reach, reach + 1)

    def site(
        self, well: Well, gather: np.ndarray, stacks: WaveStacks, nearby: np.ndarray | None = None
    ) -> TieSite:
        """A well beside its gather of these stacks."""
        lags = wavelet_lags(self.length, self.dt)
        longest = max((np.abs(x.reach()).max() for x in stacks.wavelets), default=lags[-1])
        reach = self.max_shift + float(longest)
        return TieSite.of(well, gather, stacks, self.times, reach, self.predict_vs, nearby)

    def trial_wavelets(
        self, sites: list[TieSite], data: np.ndarray, stacks: WaveStacks
    ) -> tuple[Spectrum, tuple[np.ndarray, np.ndarray]]:
        """The data's spectrum, and kernels of the given wavelets or else of a zero-phase one."""
        step = self.dt / FINER
        levelled = data / np.maximum(np.nanstd(data, axis=(0, 2), keepdims=True), 1e-300)
        spectrum = Spectrum.of(levelled, self.dt)
        if not stacks.wavelets:
            logged = np.hstack([np.where(x.logged, x.reflectivity, np.nan) for x in sites])
            spectrum = Spectrum.of(levelled, self.dt, blueness_of(logged, step, spectrum))
        return spectrum, fine_kernels(stacks.wavelets or [spectrum.wavelet(self.length)], step)


def tie_wave(
    wells: Sequence[Well],
    data: np.ndarray,
    nearby: Sequence[np.ndarray | None],
    stacks: WaveStacks,
    settings: TieSettings,
) -> WellTie:
    """`data` is ``[well, stack, time]``, of these stacks alone, as are each well's `nearby`.

    PS stacks that follow PP stacks take the wells as they are placed already.
    """
    dt, step, given = settings.dt, settings.dt / FINER, stacks.wavelets
    shifts, max_stretch = settings.shifts, settings.max_stretch
    if stacks.rows.start:
        shifts, max_stretch = np.zeros(1, int), 0.0
    sites = [settings.site(w, x, stacks, n) for w, x, n in zip(wells, data, nearby, strict=True)]
    spectrum, kernels = settings.trial_wavelets(sites, data, stacks)
    unplaced = [Trial.of(site, *kernels, shifts) for site in sites]

    phases = _phases(stacks, stacks.polarity)
    placer = Placer(shifts, phases, np.sign(stacks.scales), spectrum.centre, max_stretch)
    trials, alignment = placer.place(unplaced, [True] * len(sites))
    if wrong := np.flatnonzero(alignment.by_stack <= 0).tolist():
        raise InputError(
            f"{stacks.name(wrong[0])} ties with the opposite polarity to the other stacks, or to "
            "the one stated; check any stated polarity and sign of a scale, and which file has "
            "which angles, or state its wavelet and scale"
        )
    family = Scales(stacks.scales) if given else Shapes(spectrum, wavelet_lags(settings.length, dt))
    best = fit(trials, family, alignment, int(shifts[-1]))
    wavelets, scales, summary = _wavelets(best, stacks, alignment.phase, dt)

    unseen = held_out(unplaced, family, placer, [x.site.is_adjusted for x in trials], best)
    fits = []
    for well, site in enumerate(trial.site for trial in trials):
        scan = step * shifts, alignment.by_shift[well]
        labelled = label_fit(site, stacks.ranges, best, well, unseen[well], *scan)
        fits.append(label_placing(labelled, site, max_stretch))
    symptoms = [
        *_doubts.doubts_of_fit(fits, stacks, float(summary["phase"]), step * int(shifts[-1])),
    ]
    # A cause is given alone, since its symptoms would send the user elsewhere.
    doubts = _causes(trials, placer, alignment, stacks, settings, has_symptoms=bool(symptoms))
    if not doubts:
        doubts = symptoms
        if stacks.polarity is None and np.isnan(stacks.scales).all():
            doubts += _doubts.doubts_of_found_polarity(
                stacks, _sign(alignment.phase), alignment.rival
            )
        doubts += [*_doubts.doubts_of_order(best, stacks), *_doubts.doubts_of_scales(best, stacks)]

    spread = np.hstack([((rows.design @ best.factor) ** 2).sum(axis=2) for rows in best.rows])
    return WellTie(
        tuple(wavelets),
        scales,
        best.noise,
        np.sqrt(spread.mean(axis=1)),
        step * np.array(best.shifts),
        tuple(fits),
        summary,
        tuple(doubts),
        tuple(tied_times(x, well.two_way_times()) for x, well in zip(fits, wells, strict=True)),
    )


def _phases(stacks: WaveStacks, polarity: str | None) -> np.ndarray:
    """Those to try, in degrees."""
    phases = np.array([0.0, 180.0]) if stacks.wavelets else _PHASES
    if polarity is None:
        return phases
    return np.asarray(phases[POLARITIES[polarity] * np.cos(np.deg2rad(phases)) > 0.01])


def _sign(phase: float) -> int:
    return 1 if abs(phase) <= 90 else -1


def _wavelets(
    best: Fit, stacks: WaveStacks, phase: float, dt: float
) -> tuple[list[Wavelet], np.ndarray, xr.Dataset]:
    """The wavelets, scales and summary of a fit whose trial wavelet had this phase."""
    sign = _sign(phase)
    if stacks.wavelets:
        wavelets, scales = stacks.wavelets, best.mean[:, 0]
        summary = label_wavelets(stacks.ranges, wavelets, dt, centred=False)
    else:
        scales = sign * np.abs(best.mean).max(axis=1)
        wavelets = [Wavelet(x, dt=dt) for x in best.mean / scales[:, None]]
        factor = best.factor / scales[:, None, None]
        summary = label_wavelets(stacks.ranges, wavelets, dt, centred=True, factor=factor)
    summary = summary.assign(
        scale_std=("angle", np.abs(scales) * scale_errors(best) * np.isnan(stacks.scales)),
        phase=(phase + 90 * (1 - sign) + 180) % 360 - 180,
        degrees_of_freedom=best.freedom,
    )
    return wavelets, scales, summary


def _causes(
    trials: Sequence[Trial],
    placer: Placer,
    alignment: Alignment,
    stacks: WaveStacks,
    settings: TieSettings,
    *,
    has_symptoms: bool,
) -> list[str]:
    """Doubts of a stated polarity, or of PS stacks' times, where the wells tie better without."""
    needed = alignment.merit + (_SUPPORTING if has_symptoms else _doubts.OVERRULING)
    if stacks.polarity is not None or np.isfinite(stacks.scales).any():
        others = [other.align(trials) for other in placer.opposites(_phases(stacks, None))]
        if (best := max(others, key=lambda x: x.merit)).merit > needed:
            correlations = (float(x.by_stack.mean()) for x in (alignment, best))
            return [_doubts.wrong_polarity(stacks, *correlations)]
    if stacks.rows.start:
        loose = replace(placer, shifts=settings.shifts).align(trials)
        if loose.merit > alignment.merit + _doubts.OVERRULING + len(trials):
            return [_doubts.misregistered(settings.dt / FINER * np.array(loose.shifts))]
    return []
