"""The tie of wells to angle stacks."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from jaxava._errors import InputError, InputWarning
from jaxava.models._labels import aligned
from jaxava.models._noise._gaussian import Noise
from jaxava.models._tie._align import Trial
from jaxava.models._tie._one_wave import TieSettings, WellTie, tie_wave
from jaxava.models._tie._waves import WaveStacks, joined_waves, stacks_by_wave
from jaxava.physics import Wavelet
from jaxava.physics._internal import even_times
from jaxava.priors import Well

MOST_STRETCH = 0.2


def tie_wells(
    wells: Well | Sequence[Well],
    gathers: ArrayLike,
    *,
    angles: Any,
    times: ArrayLike,
    waves: str | Sequence[str] = "pp",
    wavelet: Wavelet | Sequence[Wavelet | None] | None = None,
    scale: ArrayLike | None = None,
    polarity: str | None = None,
    ps_polarity: str | None = None,
    max_shift: float = 0.024,
    max_stretch: float = 0.0,
    nearby: Sequence[ArrayLike] | None = None,
    length: float = 0.25,
    predict_vs: bool = False,
) -> WellTie:
    """Polarity, a shift for each well, and each stack's wavelet, scale and noise.

    ``gather[s](t) = scale[s] (wavelet[s] * reflectivity[s])(t − shift) + noise`` is linear in the
    wavelet. Its Gaussian prior is centred on the seismic's spectrum at a constant phase, and the
    marginal likelihood says how far the logs allow it to depart from that. The noise counts the
    wavelet's degrees of freedom. A doubtful tie warns.

    PS stacks are in PP time, so the PP stacks place each well. The PS stacks are then tied there,
    with their own wavelets, polarity and noise.

    Args:
        wells: with two-way `times`.
        gathers: ``[stack, time]`` at each well. NaN is left out, which also sets a window.
        angles, times, waves: of the stacks, as for `Convolution`.
        wavelet: one for all stacks or one for each, to keep in place of an estimate. None for
            all the stacks of one wave has theirs estimated.
        scale: for each stack, to keep where it is not NaN. It needs `wavelet`.
        polarity: "normal" if a peak is an increase of impedance, or "reversed"; found by default.
        ps_polarity: the same for PS stacks, whose "normal" is the sign of `zoeppritz_ps`.
        max_shift: the largest shift of a well, in seconds.
        max_stretch: the largest change of a well's interval velocities, as a fraction such as
            0.05, by which its times may be smoothly stretched.
        nearby: for each well, gathers ``[trace, stack, time]`` near it, at which it may be tied in
            place of its own. Like a stretch, one is taken only if chance cannot explain its gain.
        length: of an estimated wavelet, in seconds.
        predict_vs: whether to tie where Vs is missing too, by the well's own relation of Vs to Vp.
            Otherwise such stretches reach the tie only through the wavelet's tails.
    """
    logs = [wells] if isinstance(wells, Well) else list(wells)
    grid = even_times(np.asarray(times), "times")
    parts = stacks_by_wave(
        angles, waves, wavelet, scale, polarity=polarity, ps_polarity=ps_polarity
    )
    ranges = np.concatenate([part.ranges for part in parts])
    each_wave = [part.wave for part in parts for _ in part.ranges]
    gathers, nearby = (aligned(x, ranges, grid, each_wave) for x in (gathers, nearby))
    data = _checked_gathers(gathers, (len(logs), parts[-1].rows.stop, len(grid)))
    if not 0 <= max_shift <= 0.5:
        raise InputError(f"max_shift is in seconds, at most 0.5; got {max_shift}")
    if not 0 <= max_stretch <= MOST_STRETCH:
        raise InputError(f"max_stretch is a fraction, at most {MOST_STRETCH}; got {max_stretch}")
    others = _checked_nearby(nearby, data)

    settings = TieSettings(grid, max_shift, length, predict_vs, max_stretch)
    rows = parts[0].rows
    first = tie_wave(logs, data[:, rows], [x[:, rows] for x in others], parts[0], settings)
    ties = {parts[0].wave: first}
    for stacks in parts[1:]:
        placed = [replace(well, times=x) for well, x in zip(logs, first.times, strict=True)]
        chosen = [
            own if (trace := int(fit.get("trace", -1))) < 0 else near[trace]
            for fit, own, near in zip(first.fits, data, others, strict=True)
        ]
        there = np.array(chosen)[:, stacks.rows]
        ties[stacks.wave] = tie_wave(placed, there, [None] * len(logs), stacks, settings)
    tie = _joined(ties)
    for doubt in tie.doubts:
        warnings.warn(doubt, InputWarning, stacklevel=2)
    return tie


def _joined(ties: dict[str, WellTie]) -> WellTie:
    parts = list(ties.values())
    by_well = zip(*(tie.fits for tie in parts), strict=True)
    fits = [joined_waves(dict(zip(ties, own, strict=True))) for own in by_well]
    return replace(
        parts[0],
        wavelets=tuple(wavelet for tie in parts for wavelet in tie.wavelets),
        scale=np.concatenate([tie.scale for tie in parts]),
        noise=Noise.joined([tie.noise for tie in parts]),
        wavelet_error=np.concatenate([tie.wavelet_error for tie in parts]),
        fits=tuple(fit.drop_vars("ps_shift", errors="ignore") for fit in fits),
        summary=joined_waves({wave: tie.summary for wave, tie in ties.items()}, fill=0),
        doubts=tuple(doubt for tie in parts for doubt in tie.doubts),
    )


def untiable_wells(
    wells: Sequence[Well],
    gathers: np.ndarray,
    *,
    angles: Any,
    times: np.ndarray,
    waves: Sequence[str],
    wavelet: Sequence[Wavelet | None] | None,
    max_shift: float,
    length: float,
    predict_vs: bool,
) -> dict[int, str]:
    """By index, why `tie_wells` would refuse a well. Ask again without them until none is left."""
    settings = TieSettings(times, max_shift, length, predict_vs)
    for stacks in stacks_by_wave(angles, waves, wavelet):
        if reasons := _untiable(wells, gathers[:, stacks.rows], stacks, settings):
            return reasons
    return {}


def _untiable(
    wells: Sequence[Well], gathers: np.ndarray, stacks: WaveStacks, settings: TieSettings
) -> dict[int, str]:
    sites, reasons = {}, {}
    for index, (well, gather) in enumerate(zip(wells, gathers, strict=True)):
        try:
            sites[index] = settings.site(well, gather, stacks)
        except InputError as refusal:
            reasons[index] = str(refusal)
    # The trial wavelet, and so the part of a log that counts, changes as wells are left out.
    while sites:
        kernels = settings.trial_wavelets(list(sites.values()), gathers[list(sites)], stacks)[1]
        for index, site in sites.items():
            try:
                Trial.of(site, *kernels, settings.shifts)
            except InputError as refusal:
                reasons[index] = str(refusal)
        if not sites.keys() & reasons.keys():
            break
        sites = {index: site for index, site in sites.items() if index not in reasons}
    return reasons


def _checked_gathers(gathers: ArrayLike, shape: tuple[int, int, int]) -> np.ndarray:
    data: np.ndarray = np.ma.filled(np.ma.asarray(gathers, float), np.nan)
    data = data[None] if data.ndim == 2 else data
    if data.shape != shape or np.isinf(data).any():
        raise InputError(
            f"gathers must be [well, stack, time] = {shape}, finite or NaN; got {data.shape}"
        )
    return data


def _checked_nearby(nearby: Sequence[ArrayLike] | None, data: np.ndarray) -> list[np.ndarray]:
    """A gather with a dead stack, of either wave, becomes dead in all."""
    if nearby is None:
        return [np.empty((0, *data.shape[1:]))] * len(data)
    arrays: list[np.ndarray] = [np.ma.filled(np.ma.asarray(x, float), np.nan) for x in nearby]
    if len(arrays) != len(data) or any(
        x.shape[1:] != data.shape[1:] or np.isinf(x).any() for x in arrays
    ):
        raise InputError(
            f"nearby is a list with an array [trace, stack, time] for each of the {len(data)} "
            f"wells, finite or NaN, whose gathers have the shape {data.shape[1:]}"
        )
    return [np.where(np.isnan(x).all(axis=2).any(axis=1)[:, None, None], np.nan, x) for x in arrays]
