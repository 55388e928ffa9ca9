"""The tie of wells to the stacks of one wave."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from jaxava._errors import InputError
from jaxava.models._noise._gaussian import Noise
from jaxava.models._tie._align import Trial, align
from jaxava.models._tie._families import Scales, Shapes
from jaxava.models._tie._fit import fit, held_out, scale_errors
from jaxava.models._tie._labels import doubts_of, label_fit, label_wavelets
from jaxava.models._tie._site import FINER, TieSite, fine_kernels
from jaxava.models._tie._spectrum import Spectrum, blueness_of, wavelet_lags
from jaxava.models._tie._waves import POLARITIES, WaveStacks
from jaxava.physics import Wavelet
from jaxava.priors import Well

_PHASES = np.arange(-175.0, 181, 5)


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
        shifts: seconds to add to each well's times.
        fits: for each well, ``observed``, ``predicted`` and their ``correlation``, which is
            in-sample and so flatters; ``held_out_correlation``, of predictions for data that were
            left out of the fit; and ``correlation_by_shift``.
        summary: each wavelet's ``amplitude`` and ``spectrum`` with their ``_std``; ``scale_std``,
            the standard error of each scale that was fitted; the constant ``phase`` that fits
            best, in degrees; and the fit's ``degrees_of_freedom``. PS stacks beside PP stacks have
            their own ``ps_phase`` and ``ps_degrees_of_freedom``.
        doubts: the warnings that were given.
    """

    wavelets: tuple[Wavelet, ...]
    scale: np.ndarray
    noise: Noise
    wavelet_error: np.ndarray
    shifts: np.ndarray
    fits: tuple[xr.Dataset, ...]
    summary: xr.Dataset
    doubts: tuple[str, ...]


@dataclass(frozen=True)
class TieSettings:
    """The times of the gathers, and those options of `tie_wells` that hold for every stack."""

    times: np.ndarray
    max_shift: float
    length: float
    predict_vs: bool

    @property
    def dt(self) -> float:
        return float(self.times[1] - self.times[0])

    @property
    def shifts(self) -> np.ndarray:
        """Those to try, in steps of the fine grid."""
        reach = round(self.max_shift / (self.dt / FINER))
        return np.arange(-reach, reach + 1)

    def site(self, well: Well, gather: np.ndarray, stacks: WaveStacks) -> TieSite:
        """A well beside its gather of these stacks."""
        lags = wavelet_lags(self.length, self.dt)
        longest = max((np.abs(x.reach()).max() for x in stacks.wavelets), default=lags[-1])
        reach = self.max_shift + float(longest)
        return TieSite.of(well, gather, stacks, self.times, reach, self.predict_vs)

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
    wells: Sequence[Well], data: np.ndarray, stacks: WaveStacks, settings: TieSettings
) -> WellTie:
    """`data` is ``[well, stack, time]``, of these stacks alone."""
    dt, shifts, given, stated = settings.dt, settings.shifts, stacks.wavelets, stacks.scales
    step, reach, ranges = dt / FINER, int(shifts[-1]), stacks.ranges
    sites = [settings.site(well, gather, stacks) for well, gather in zip(wells, data, strict=True)]
    spectrum, kernels = settings.trial_wavelets(sites, data, stacks)
    trials = [Trial.of(site, *kernels, shifts) for site in sites]

    phases = np.array([0.0, 180.0]) if given else _PHASES
    if stacks.polarity is not None:
        phases = phases[POLARITIES[stacks.polarity] * np.cos(np.deg2rad(phases)) > 0.01]
    aligner = partial(
        align, shifts=shifts, phases=phases, signs=np.sign(stated), frequency=spectrum.centre
    )
    alignment = aligner(trials)
    if (wrong := np.flatnonzero(alignment.by_stack <= 0)).size:
        raise InputError(
            f"{stacks.name(int(wrong[0]))} ties with the opposite polarity to the other stacks, "
            "or to the one stated; check its file and angles, or state its wavelet and scale"
        )
    family = Scales(stated) if given else Shapes(spectrum, wavelet_lags(settings.length, dt))
    best = fit(trials, family, alignment, reach)

    sign = 1 if abs(alignment.phase) <= 90 else -1
    if given:
        wavelets, scales = given, best.mean[:, 0]
        summary = label_wavelets(ranges, given, dt, centred=False)
    else:
        scales = sign * np.abs(best.mean).max(axis=1)
        wavelets = [Wavelet(x, dt=dt) for x in best.mean / scales[:, None]]
        factor = best.factor / scales[:, None, None]
        summary = label_wavelets(ranges, wavelets, dt, centred=True, factor=factor)
    phase = (alignment.phase + 90 * (1 - sign) + 180) % 360 - 180
    scale_std = np.abs(scales) * scale_errors(best) * np.isnan(stated)
    summary = summary.assign(
        scale_std=("angle", scale_std), phase=phase, degrees_of_freedom=best.freedom
    )
    unseen = held_out(trials, family, aligner, best)
    fits = tuple(
        label_fit(site, ranges, best, well, unseen[well], step * shifts, alignment.by_shift[well])
        for well, site in enumerate(sites)
    )
    rival = alignment.rival if stacks.polarity is None and np.isnan(stated).all() else 0
    doubts = doubts_of(fits, sign, phase, rival, step * reach)
    spread = np.hstack([((rows.design @ best.factor) ** 2).sum(axis=2) for rows in best.rows])
    error, seconds = np.sqrt(spread.mean(axis=1)), step * np.array(best.shifts)
    return WellTie(tuple(wavelets), scales, best.noise, error, seconds, fits, summary, doubts)
