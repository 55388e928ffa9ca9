"""A well's reflectivity beside its gather."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage, signal

from jaxava._errors import InputError
from jaxava.models._tie._waves import WaveStacks, rows_by_wave
from jaxava.physics import Wavelet, zoeppritz_pp, zoeppritz_ps
from jaxava.physics._internal import checked_angles, checked_waves, quadrature
from jaxava.priors import Well

# Reflectivity and shifts are resolved this many times finer than the data.
FINER = 4
# The longest gap in the logs, in seconds, that a straight line may stand for.
_SHORT_GAP = 0.01
_COEFFICIENTS = {"pp": zoeppritz_pp, "ps": zoeppritz_ps}


def reflectivity_of(
    well: Well, angles: Any, times: np.ndarray, waves: str | Sequence[str] = "pp"
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Exact reflectivity ``[stack, time]`` at evenly spaced times.

    Gaps are bridged, and Vs alone follows the well's own power law of Vp. The imaginary part of a
    post-critical coefficient is folded in as the rotation that it gives the wavelet.

    Returns:
        The reflectivity; where Vp and density are logged; and where Vs is too. Short gaps count.
    """
    step = times[1] - times[0]
    cells = well.upscale(np.r_[times - step / 2, times[-1] + step / 2])
    index, whole, known = np.arange(len(cells.vp)), cells.usable, np.isfinite(cells.vp + cells.rho)
    vp, rho = (np.interp(index, index[x > 0], x[x > 0]) for x in (cells.vp, cells.rho))
    x, y = np.log(vp[whole]), np.log(cells.vs[whole])
    trend = vp ** np.clip(((x - x.mean()) * y).sum() / (((x - x.mean()) ** 2).sum() + 1e-9), 0, 2)
    predicted = trend * np.interp(index, index[whole], (cells.vs / trend)[whole])
    vs = np.where(whole, cells.vs, np.minimum(predicted, 0.75 * vp))
    elastic, ranges = np.array([vp, vs, rho])[:, None], checked_angles(angles)
    by_wave = rows_by_wave(checked_waves(waves, len(ranges)))
    exact = np.vstack([_stacked(elastic, ranges[rows], wave) for wave, rows in by_wave.items()])
    bridge = np.ones(round(_SHORT_GAP / step) + 1)
    known, whole = (ndimage.binary_closing(x, bridge) | x for x in (known, whole))
    folded = exact.real - signal.hilbert(exact.imag).imag
    return folded, known[:-1] & known[1:], whole[:-1] & whole[1:]


def _stacked(elastic: np.ndarray, ranges: np.ndarray, wave: str) -> np.ndarray:
    """Complex coefficients ``[stack, interface]``, from Vp, Vs and density ``[3, 1, cell]``."""
    if wave == "ps" and not ranges[:, 1].all():
        raise InputError("no wave is converted at 0°; give each PS stack its range of angles")
    nodes, weights = quadrature(ranges)
    interfaces = [*elastic[..., :-1], *elastic[..., 1:], np.asarray(nodes)[:, None]]
    exact = np.asarray(_COEFFICIENTS[wave](*interfaces)).astype(complex)
    return exact if weights is None else np.asarray(np.asarray(weights) @ exact)


@dataclass(frozen=True)
class TieSite:
    """A gather, and a well's reflectivity on a finer grid that runs `pad` steps beyond both ends.

    Shifts are counted in steps of that grid; a positive one makes the well later.

    Attributes:
        nearby: other gathers ``[trace, stack, time]`` at which the well may be tied.
        trace: which of them `data` is, or -1 for the well's own.
        delays: by how many steps a stretch has moved each point of the fine grid, if any has.
        absorbed: the share of the noise's variance that this stretch is expected to have fitted.
    """

    name: str
    data: np.ndarray
    times: np.ndarray
    reflectivity: np.ndarray
    logged: np.ndarray
    pad: int
    predicts_vs: bool
    nearby: np.ndarray
    trace: int = -1
    delays: np.ndarray | None = None
    absorbed: float = 0.0

    @classmethod
    def of(
        cls,
        well: Well,
        gather: np.ndarray,
        stacks: WaveStacks,
        times: np.ndarray,
        reach: float,
        predict_vs: bool,
        nearby: np.ndarray | None = None,
    ) -> "TieSite":
        """`reach` is the largest shift plus the wavelet's longest lag, in seconds."""
        if well.times is None:
            raise InputError(f"well {well.name} has no two-way times, and a tie needs them")
        if well._lacking:
            raise InputError(
                f"well {well.name} has no {' or '.join(well._lacking)}, and a tie needs it; "
                "predict it, or leave the well out"
            )
        live = np.flatnonzero(np.isfinite(gather).all(axis=0))
        if live.size < 2:
            raise InputError(f"well {well.name}: its gather has no samples live in every stack")
        step = (times[1] - times[0]) / FINER
        nearby = np.empty((0, *gather.shape)) if nearby is None else nearby
        gather, times, nearby = (x[..., live[0] : live[-1] + 1] for x in (gather, times, nearby))
        own = well.times[well.usable]
        if ((own > times[0]) & (own < times[-1])).sum() < 2:
            raise InputError(
                f"well {well.name}: its logs ({own[0]:.3f} to {own[-1]:.3f} s) lie outside the "
                f"seismic that is tied ({times[0]:.3f} to {times[-1]:.3f} s); check its times"
            )
        pad = int(np.ceil(reach / step)) + FINER
        fine = times[0] + step * np.arange(-pad, FINER * (len(times) - 1) + pad + 1)
        reflectivity, logged, whole = reflectivity_of(well, stacks.ranges, fine, stacks.wave)
        predicts = predict_vs and (logged != whole).any()
        data = np.where(np.isfinite(gather).all(axis=0), gather, np.nan)
        logged = logged if predict_vs else whole
        return cls(well.name, data, times, reflectivity, logged, pad, bool(predicts), nearby)

    @property
    def step(self) -> float:
        """Of the fine grid, in seconds."""
        return float(self.times[1] - self.times[0]) / FINER

    @property
    def is_adjusted(self) -> bool:
        """Whether the well has been moved or stretched."""
        return self.trace >= 0 or self.delays is not None

    def delayed(self, delays: np.ndarray) -> "TieSite":
        """With each reflection later by so many steps, and shared between the two beside it."""
        count = len(delays)
        places = np.arange(count) + delays
        below, share = np.divmod(np.clip(places, -1, count) + 1, 1)
        slots, weights = np.r_[below, below + 1].astype(int), np.r_[1 - share, share]
        moved = [np.bincount(slots, weights * np.r_[x, x], count + 3) for x in self.reflectivity]
        logged = np.interp(np.arange(count), places, self.logged) > 0.5
        return replace(self, reflectivity=np.array(moved)[:, 1:-2], logged=logged, delays=delays)

    def index(self, shift: int | np.ndarray) -> np.ndarray:
        """The place of each datum on the fine grid: ``[time]``, or ``[shift, time]``."""
        return np.add.outer(self.pad - shift, FINER * np.arange(len(self.times)))

    def complete(self, early: float, late: float) -> np.ndarray:
        """Where on the fine grid the logs hold every reflection within these lags of a wavelet."""
        missing = np.r_[0, np.cumsum(~self.logged)]
        at = np.arange(len(self.logged))
        first, last = at - round(late / self.step), at - round(early / self.step) + 1
        return missing.take(last, mode="clip") == missing.take(first, mode="clip")

    def convolved(self, kernels: np.ndarray) -> np.ndarray:
        """The reflectivity through centred kernels ``[stack or 1, lag]`` on the fine grid."""
        whole = signal.fftconvolve(self.reflectivity, kernels, axes=1)
        return whole[:, kernels.shape[1] // 2 :][:, : len(self.logged)]

    @cached_property
    def band_limited(self) -> np.ndarray:
        """The response, on the fine grid, to a wavelet of one sample at the data's interval."""
        count = len(self.logged)
        return self.convolved(np.sinc(np.arange(-count, count + 1) / FINER)[None])


def fine_kernels(wavelets: list[Wavelet], step: float) -> tuple[np.ndarray, np.ndarray]:
    """Centred lags, and the analytic signals ``[wavelet, lag]`` of wavelets at them."""
    half = int(np.ceil(max(np.abs(wavelet.reach()).max() for wavelet in wavelets) / step))
    lags = step * np.arange(-2 * half, 2 * half + 1)
    return lags, np.array([wavelet.analytic(lags) for wavelet in wavelets], complex)
