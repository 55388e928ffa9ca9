"""The tie of wells to angle stacks."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from jaxava._errors import InputError, InputWarning
from jaxava.models._noise._gaussian import Noise
from jaxava.models._tie._align import Trial, align
from jaxava.models._tie._families import Scales, Shapes
from jaxava.models._tie._fit import fit, held_out
from jaxava.models._tie._labels import doubts_of, label_fit, label_wavelets
from jaxava.models._tie._site import FINER, TieSite, fine_kernels
from jaxava.models._tie._spectrum import Spectrum, blueness_of, wavelet_lags
from jaxava.physics import Wavelet
from jaxava.physics._internal import checked_angles, even_times
from jaxava.priors import Well

_PHASES = np.arange(-175.0, 181, 5)
POLARITIES = {"normal": 1, "reversed": -1}


@dataclass(frozen=True)
class WellTie:
    """What wells say of the stacks: ``Convolution(tie.wavelets, scale=tie.scale, ...)``.

    Attributes:
        wavelets: one for each stack. Estimated ones have a peak of 1.
        scale: for each stack; negative if the polarity is reversed.
        noise: what the logs do not explain, which includes their own errors.
        wavelet_error: for each stack, the RMS uncertainty of the synthetic that is due to that of
            wavelet and scale, in the data's unit.
        shifts: seconds to add to each well's times.
        fits: for each well, ``observed``, ``predicted`` and their ``correlation``, which is
            in-sample and so flatters; ``held_out_correlation``, of predictions for data that were
            left out of the fit; and ``correlation_by_shift``.
        summary: each wavelet's ``amplitude`` and ``spectrum`` with their ``_std``; the constant
            ``phase`` that fits best, in degrees; and the fit's ``degrees_of_freedom``.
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


def tie_wells(
    wells: Well | Sequence[Well],
    gathers: ArrayLike,
    *,
    angles: Any,
    times: ArrayLike,
    wavelet: Wavelet | Sequence[Wavelet] | None = None,
    scale: ArrayLike | None = None,
    polarity: str | None = None,
    max_shift: float = 0.024,
    length: float = 0.25,
    predict_vs: bool = False,
) -> WellTie:
    """Polarity, a shift for each well, and each stack's wavelet, scale and noise.

    ``gather[s](t) = scale[s] (wavelet[s] * reflectivity[s])(t − shift) + noise`` is linear in the
    wavelet. Its Gaussian prior is centred on the seismic's spectrum at a constant phase, and the
    marginal likelihood says how far the logs allow it to depart from that. The noise counts the
    wavelet's degrees of freedom. A doubtful tie warns.

    Args:
        wells: with two-way `times`.
        gathers: ``[stack, time]`` at each well. NaN is left out, which also sets a window.
        angles, times: of the stacks, as for `Convolution`.
        wavelet: one for all stacks or one for each, to keep in place of an estimate.
        scale: for each stack, to keep where it is not NaN. It needs `wavelet`.
        polarity: "normal" if a peak is an increase of impedance, or "reversed"; found by default.
        max_shift: the largest shift of a well, in seconds.
        length: of an estimated wavelet, in seconds.
        predict_vs: whether to tie where Vs is missing too, by the well's own relation of Vs to Vp.
            Otherwise such stretches reach the tie only through the wavelet's tails.
    """
    logs = [wells] if isinstance(wells, Well) else list(wells)
    grid, ranges = even_times(np.asarray(times), "times"), checked_angles(angles)
    data = _checked_gathers(gathers, (len(logs), len(ranges), len(grid)))
    given = _checked_wavelets(wavelet, len(ranges))
    stated = _checked_scales(scale, given, len(ranges))
    if polarity not in (None, *POLARITIES):
        raise InputError(f'polarity is "normal" or "reversed"; got {polarity!r}')
    if not 0 <= max_shift <= 0.5:
        raise InputError(f"max_shift is in seconds, at most 0.5; got {max_shift}")

    dt = float(grid[1] - grid[0])
    step, lags = dt / FINER, wavelet_lags(length, dt)
    reach = round(max_shift / step)
    shifts = np.arange(-reach, reach + 1)
    sites = [
        TieSite.of(well, gather, ranges, grid, max_shift + _longest_lag(given, lags), predict_vs)
        for well, gather in zip(logs, data, strict=True)
    ]
    spectrum, kernels = _trial_wavelets(sites, data, given, length, dt)
    trials = [Trial.of(site, *kernels, shifts) for site in sites]

    phases = np.array([0.0, 180.0]) if given else _PHASES
    if polarity is not None:
        phases = phases[POLARITIES[polarity] * np.cos(np.deg2rad(phases)) > 0.01]
    aligner = partial(
        align, shifts=shifts, phases=phases, signs=np.sign(stated), frequency=spectrum.centre
    )
    alignment = aligner(trials)
    if (wrong := np.flatnonzero(alignment.by_stack <= 0)).size:
        raise InputError(
            f"stacks[{wrong[0] + 1}] ties with the opposite polarity to the other stacks, or to "
            "the one stated; check its file and angles, or state its wavelet and scale"
        )
    family = Scales(stated) if given else Shapes(spectrum, lags)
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
    summary = summary.assign(phase=phase, degrees_of_freedom=best.freedom)
    unseen = held_out(trials, family, aligner, best)
    fits = tuple(
        label_fit(site, ranges, best, well, unseen[well], step * shifts, alignment.by_shift[well])
        for well, site in enumerate(sites)
    )
    rival = alignment.rival if polarity is None and np.isnan(stated).all() else 0
    doubts = doubts_of(fits, sign, phase, rival, step * reach)
    for doubt in doubts:
        warnings.warn(doubt, InputWarning, stacklevel=2)
    spread = np.hstack([((rows.design @ best.factor) ** 2).sum(axis=2) for rows in best.rows])
    error, seconds = np.sqrt(spread.mean(axis=1)), step * np.array(best.shifts)
    return WellTie(tuple(wavelets), scales, best.noise, error, seconds, fits, summary, doubts)


def untiable_wells(
    wells: Sequence[Well],
    gathers: np.ndarray,
    *,
    angles: Any,
    times: np.ndarray,
    wavelets: Sequence[Wavelet],
    max_shift: float,
    length: float,
    predict_vs: bool,
) -> dict[int, str]:
    """By index, why `tie_wells` would refuse a well. It accepts the others together."""
    ranges, dt = checked_angles(angles), float(times[1] - times[0])
    given, reach = _checked_wavelets(wavelets or None, len(ranges)), round(max_shift * FINER / dt)
    lag, shifts = (
        max_shift + _longest_lag(given, wavelet_lags(length, dt)),
        np.r_[-reach : reach + 1],
    )
    sites, reasons = {}, {}
    for index, (well, gather) in enumerate(zip(wells, gathers, strict=True)):
        try:
            sites[index] = TieSite.of(well, gather, ranges, times, lag, predict_vs)
        except InputError as refusal:
            reasons[index] = str(refusal)
    # The trial wavelet, and so the part of a log that counts, changes as wells are left out.
    while sites:
        kernels = _trial_wavelets(list(sites.values()), gathers[list(sites)], given, length, dt)[1]
        for index, site in sites.items():
            try:
                Trial.of(site, *kernels, shifts)
            except InputError as refusal:
                reasons[index] = str(refusal)
        if not sites.keys() & reasons.keys():
            break
        sites = {index: site for index, site in sites.items() if index not in reasons}
    return reasons


def _longest_lag(given: list[Wavelet], lags: np.ndarray) -> float:
    return float(max(np.abs(x.reach()).max() for x in given) if given else lags[-1])


def _trial_wavelets(
    sites: list[TieSite], data: np.ndarray, given: list[Wavelet], length: float, dt: float
) -> tuple[Spectrum, tuple[np.ndarray, np.ndarray]]:
    """The data's spectrum, and the kernels of the given wavelets or else of a zero-phase one."""
    step = dt / FINER
    levelled = data / np.maximum(np.nanstd(data, axis=(0, 2), keepdims=True), 1e-300)
    spectrum = Spectrum.of(levelled, dt)
    if not given:
        logged = np.hstack([np.where(site.logged, site.reflectivity, np.nan) for site in sites])
        spectrum = Spectrum.of(levelled, dt, blueness_of(logged, step, spectrum))
    return spectrum, fine_kernels(given or [spectrum.wavelet(length)], step)


def _checked_gathers(gathers: ArrayLike, shape: tuple[int, int, int]) -> np.ndarray:
    data: np.ndarray = np.ma.filled(np.ma.asarray(gathers, float), np.nan)
    data = data[None] if data.ndim == 2 else data
    if data.shape != shape or np.isinf(data).any():
        raise InputError(
            f"gathers must be [well, stack, time] = {shape}, finite or NaN; got {data.shape}"
        )
    return data


def _checked_wavelets(wavelet: Wavelet | Sequence[Wavelet] | None, stacks: int) -> list[Wavelet]:
    if wavelet is None:
        return []
    given = [wavelet] if isinstance(wavelet, Wavelet) else list(wavelet)
    if len(given) not in (1, stacks):
        raise InputError(f"{len(given)} wavelets for {stacks} stacks; give one, or one for each")
    return given * (stacks // len(given))


def _checked_scales(scale: ArrayLike | None, given: list[Wavelet], stacks: int) -> np.ndarray:
    stated = np.asarray(np.nan if scale is None else scale, float).ravel()
    if stated.size not in (1, stacks) or np.isinf(stated).any() or (stated == 0).any():
        raise InputError(f"scale is a number other than zero, or one for each stack; got {scale!r}")
    if not given and not np.isnan(stated).all():
        raise InputError("a scale belongs to a wavelet; give the wavelet too, or neither")
    return np.broadcast_to(stated, stacks)
