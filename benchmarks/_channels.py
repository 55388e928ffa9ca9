"""Turbidite channels in shale, some holding gas, like the section of Aleardi (2021)."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from jaxava.priors import Well

FACIES = ("shale", "brine sand", "gas sand")
DT, SPACING = 0.002, 25.0
TIMES = 2.0 + DT * np.arange(132)
# Vp, Vs and density. As in the paper, all three fall from shale to brine sand to gas sand.
_TYPICAL = np.array([[3050, 1600, 2420], [2820, 1500, 2270], [2520, 1460, 2130]])
_SPREAD = np.array([[0.035, 0.05, 0.012], [0.035, 0.045, 0.015], [0.04, 0.045, 0.02]])
_CORRELATION = np.array([[1, 0.8, 0.5], [0.8, 1, 0.4], [0.5, 0.4, 1]])
_SKEW = np.array([-0.12, 0.12, 0.12])
_CHANNELS_PER_KM = 6.5
_GAS_SHARE = 0.4


class Earth(NamedTuple):
    """Facies ``[inline, crossline, time]``, and Vp, Vs and density with one more axis in front."""

    facies: np.ndarray
    elastic: np.ndarray

    def well(self, inline: int, crossline: int) -> Well:
        vp, vs, rho = self.elastic[:, inline, crossline]
        facies = np.array(FACIES)[self.facies[inline, crossline]]
        return Well(vp=vp, vs=vs, rho=rho, times=TIMES, facies=facies, name=f"at {crossline}")


def channel_sands(inlines: int, crosslines: int, *, seed: int) -> Earth:
    """Channels 400 to 1,200 m wide and 12 to 30 ms thick, which wind across the inlines.

    They have flat tops and rounded bases, and are folded with their shale. Some hold gas down to a
    level contact. Within each facies the properties are skewed, and vary over 6 ms and 150 m.
    """
    generator = np.random.default_rng(seed)
    y, x, t = np.ix_(SPACING * np.arange(inlines), SPACING * np.arange(crosslines), TIMES)
    length = SPACING * crosslines
    fold = -0.012 * np.sin(2 * np.pi * x / 3500 + generator.uniform(0, 2 * np.pi)) + 4e-6 * y
    facies = np.zeros((inlines, crosslines, len(TIMES)), int)
    count = round(_CHANNELS_PER_KM * length / 1000)
    tops = TIMES[0] + np.ptp(TIMES) * (np.arange(count) + generator.random(count)) / count - 0.01
    for top, charged in zip(tops, generator.permutation(count) < _GAS_SHARE * count, strict=True):
        width, thickness = generator.uniform(400, 1200), generator.uniform(0.012, 0.030)
        axis = generator.uniform(0, length) + 200 * np.sin(y / 300 + generator.uniform(0, 7))
        below = t - top - fold - generator.normal(0, 6e-6) * (x - axis)
        inside = (below >= 0) & (below < thickness * (1 - (2 * (x - axis) / width) ** 2))
        facies[inside] = 1
        if charged and inside[0].any():
            contact = np.quantile(np.broadcast_to(t[0], inside[0].shape)[inside[0]], 0.8)
            facies[inside & (t <= contact)] = 2

    # A Gaussian filter of width σ makes the correlation exp(−(h / 2σ)²).
    widths = np.array([0, 150 / SPACING, 150 / SPACING, 0.006 / DT]) / 2
    white = generator.standard_normal((3, inlines + 24, crosslines + 24, len(TIMES) + 24))
    smooth = ndimage.gaussian_filter(white, widths, mode="wrap")
    fields = smooth / smooth.std() * 0.97**0.5 + white * 0.03**0.5
    scores = np.einsum("ij,j...->...i", np.linalg.cholesky(_CORRELATION), fields)
    skew = _SKEW[facies][..., None]
    skewed = np.expm1(skew * scores[:inlines, :crosslines, : len(TIMES)]) / skew
    return Earth(facies, np.moveaxis(_TYPICAL[facies] * np.exp(_SPREAD[facies] * skewed), -1, 0))
