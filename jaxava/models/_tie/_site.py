"""A well's reflectivity beside its gather."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage, signal

from jaxava._errors import InputError
from jaxava.physics import Wavelet, zoeppritz_pp
from jaxava.physics._convolution import _angle_ranges, _quadrature
from jaxava.priors import Well

# Reflectivity and shifts are resolved this many times finer than the data.
FINER = 4
# Seconds: a gap in the logs that is bridged, and so little of all three logs that Vs is predicted.
_SHORT_GAP = 0.01
_SHORT_LOG = 0.3


def reflectivity_of(
    well: Well, angles: Any, times: np.ndarray, *, predict_vs: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Exact reflectivity ``[stack, time]`` at evenly spaced times, and where the logs give it.

    Gaps are bridged by straight lines, and only short ones count as logged. The imaginary part of
    a post-critical coefficient is folded in as the rotation that it gives the wavelet.
    """
    step = times[1] - times[0]
    cells = well.upscale(np.r_[times - step / 2, times[-1] + step / 2])
    index, known, vs = np.arange(len(cells.vp)), cells.usable, cells.vs
    if predict_vs and known.sum() > 2:
        slope = np.clip(np.polyfit(np.log(cells.vp[known]), np.log(vs[known]), 1)[0], 0, 2)
        trend = cells.vp**slope
        predicted = trend * np.interp(index, index[known], (vs / trend)[known])
        vs = np.where(known, vs, np.minimum(predicted, 0.75 * cells.vp))
        known = np.isfinite(cells.vp + cells.rho)
    elastic = [np.interp(index, index[known], x[known])[None] for x in (cells.vp, vs, cells.rho)]
    nodes, weights = _quadrature(_angle_ranges(angles))
    vp, vs, rho = elastic
    above, below = (vp[:, :-1], vs[:, :-1], rho[:, :-1]), (vp[:, 1:], vs[:, 1:], rho[:, 1:])
    exact = np.asarray(zoeppritz_pp(*above, *below, np.asarray(nodes)[:, None]), complex)
    exact = exact if weights is None else np.asarray(weights) @ exact
    logged = ndimage.binary_closing(known, np.ones(round(_SHORT_GAP / step) + 1)) | known
    return exact.real - signal.hilbert(exact.imag).imag, logged[:-1] & logged[1:]


@dataclass(frozen=True)
class Site:
    """A gather, and a well's reflectivity on a finer grid that runs `pad` steps beyond both ends.

    Shifts are counted in steps of that grid; a positive one makes the well later.
    """

    name: str
    data: np.ndarray
    times: np.ndarray
    reflectivity: np.ndarray
    logged: np.ndarray
    pad: int
    predicts_vs: bool

    @classmethod
    def of(
        cls,
        well: Well,
        gather: np.ndarray,
        angles: Any,
        times: np.ndarray,
        reach: float,
        predict_vs: bool | None,
    ) -> "Site":
        """`reach` is the largest shift plus the wavelet's longest lag, in seconds."""
        if well.times is None:
            raise InputError(f"well {well.name} has no two-way times, and a tie needs them")
        live = np.flatnonzero(np.isfinite(gather).all(axis=0))
        if live.size < 2:
            raise InputError(f"well {well.name}: its gather has no samples live in every stack")
        step = (times[1] - times[0]) / FINER
        gather, times = gather[:, live[0] : live[-1] + 1], times[live[0] : live[-1] + 1]
        own = well.times[well.usable]
        if ((own > times[0]) & (own < times[-1])).sum() < 2:
            raise InputError(
                f"well {well.name}: its logs ({own[0]:.3f} to {own[-1]:.3f} s) lie outside the "
                f"seismic that is tied ({times[0]:.3f} to {times[-1]:.3f} s); check its times"
            )
        pad = int(np.ceil(reach / step)) + FINER
        fine = times[0] + step * np.arange(-pad, FINER * (len(times) - 1) + pad + 1)
        reflectivity, logged = reflectivity_of(well, angles, fine)
        predicts = False
        if predict_vs or (predict_vs is None and logged[pad:-pad].sum() * step < _SHORT_LOG):
            longer = reflectivity_of(well, angles, fine, predict_vs=True)
            if predicts := bool((longer[1].sum() - logged.sum()) * step > _SHORT_GAP):
                reflectivity, logged = longer
        data = np.where(np.isfinite(gather).all(axis=0), gather, np.nan)
        return cls(well.name, data, times, reflectivity, logged, pad, predicts)

    @property
    def step(self) -> float:
        """Of the fine grid, in seconds."""
        return float(self.times[1] - self.times[0]) / FINER

    def index(self, shift: int | np.ndarray) -> np.ndarray:
        """The place of each datum on the fine grid: ``[time]``, or ``[shift, time]``."""
        return np.add.outer(self.pad - shift, FINER * np.arange(len(self.times)))

    def complete(self, early: float, late: float) -> np.ndarray:
        """Where on the fine grid the logs hold every reflection within these lags of a wavelet."""
        missing = np.r_[0, np.cumsum(~self.logged)]
        at = np.arange(len(self.logged))
        first, last = at - round(late / self.step), at - round(early / self.step) + 1
        return np.asarray(missing.take(last, mode="clip") == missing.take(first, mode="clip"))

    def convolved(self, kernels: np.ndarray) -> np.ndarray:
        """The reflectivity through centred kernels ``[stack or 1, lag]`` on the fine grid."""
        whole = signal.fftconvolve(self.reflectivity, kernels, axes=1)
        return np.asarray(whole[:, kernels.shape[1] // 2 :][:, : len(self.logged)])

    def band_limited(self) -> np.ndarray:
        """The response, on the fine grid, to a wavelet of one sample at the data's interval."""
        count = len(self.logged)
        return self.convolved(np.sinc(np.arange(-count, count + 1) / FINER)[None])


def fine_kernels(wavelets: list[Wavelet], step: float) -> tuple[np.ndarray, np.ndarray]:
    """Centred lags, and the analytic signals ``[wavelet, lag]`` of wavelets at them."""
    half = int(np.ceil(max(np.abs(wavelet.reach()).max() for wavelet in wavelets) / step))
    lags = step * np.arange(-2 * half, 2 * half + 1)
    return lags, np.array([wavelet.analytic(lags) for wavelet in wavelets], complex)
