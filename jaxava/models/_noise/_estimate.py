"""The noise of gathers, from what neighbours do not share."""

import warnings

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from jaxava._errors import InputError, InputWarning
from jaxava.models._labels import with_axes_last
from jaxava.models._noise._gaussian import Noise
from jaxava.priors._internal import fit_correlation

_FEWEST_SAMPLES = 30
_MOST_LAGS = 20


def estimate_noise(
    gathers: ArrayLike,
    *,
    dt: float | None = None,
    stack_correlation: bool = False,
    time_correlation: str | None = None,
) -> Noise:
    """Noise from neighbouring gathers, taken to share their signal (Aleardi 2018, 19 and 20).

    Each gather is compared with the mean of the two beside it. If the noise is independent from
    trace to trace, ``(d[j − 1] − 2 d[j] + d[j + 1]) / √6`` has its covariance, and signal that
    changes steadily cancels. Rough geology raises the estimate; noise that neighbours share, as
    after migration or smoothing, is missed, so take every second or third trace of such data.

    Args:
        gathers: ``[trace, stack, time]`` in order along a line, or ``[inline, crossline, stack,
            time]``, where the direction with the smaller differences is used. NaN is skipped.
        dt: interval of the samples in seconds, for `time_correlation`.
        stack_correlation: whether to estimate the correlation between stacks too.
        time_correlation: a family, as in `FaciesPrior.fit`, to fit down the trace. "two-term"
            suits noise in the band of the wavelet.
    """
    if isinstance(gathers, xr.DataArray) and gathers.ndim > 2:
        gathers = with_axes_last(gathers)
        angles = np.ravel(gathers.coords.get("angle", []))
        if angles.dtype.kind in "iuf" and "wave" not in gathers.coords and any(np.diff(angles) < 0):
            message = "the gathers' angles do not rise, and the noise's levels keep their order"
            warnings.warn(f"{message}; a model must list its angles so too", InputWarning, 2)
    data: np.ndarray = np.ma.filled(np.ma.asarray(gathers, float), np.nan)
    if data.ndim not in (3, 4) or max(data.shape[:-2]) < 3 or np.isinf(data).any():
        raise InputError(
            "gathers must be [trace, stack, time] or [inline, crossline, stack, time], finite or "
            f"NaN, with three or more in a row; got shape {data.shape}"
        )
    if time_correlation is not None and not (dt is not None and 0 < dt < 0.1):
        raise InputError(f"time_correlation needs dt in seconds, such as 0.004; got {dt}")
    directions = [
        np.diff(data, 2, axis).reshape(-1, *data.shape[-2:]) / np.sqrt(6)
        for axis in range(data.ndim - 2)
    ]
    usable = [x for x in directions if np.isfinite(x).sum(axis=(0, 2)).min() >= _FEWEST_SAMPLES]
    if not usable:
        raise InputError(
            f"a stack has fewer than {_FEWEST_SAMPLES} samples that three neighbours all hold; "
            "give more traces or a longer window"
        )
    differences = min(usable, key=lambda x: float(np.nanmean(x**2)))
    std = np.sqrt(np.nanmean(differences**2, axis=(0, 2)))
    if (std <= 1e-6 * np.nanmax(np.abs(data), axis=(*range(data.ndim - 2), -1))).any():
        raise InputError("neighbouring gathers do not differ, so they show no noise; state a level")

    present, white = np.isfinite(differences), np.nan_to_num(differences / std[:, None])
    across = along = None
    if stack_correlation:
        products = np.einsum("nat,nbt->ab", white, white)
        # The trace of identity keeps stacks that overlap from making this singular.
        across = 0.999 * products / np.sqrt(np.outer(*[products.diagonal()] * 2))
        np.fill_diagonal(across, 1)
    if time_correlation is not None and dt is not None:
        lags = np.arange(1, min(_MOST_LAGS, data.shape[-1] // 2) + 1)
        measured = [
            np.vdot(white[..., n:], white[..., :-n])
            / max((present[..., n:] & present[..., :-n]).sum(), 1)
            for n in lags
        ]
        along = fit_correlation(dt * lags, measured, family=time_correlation)
    return Noise(std, stack_correlation=across, time_correlation=along)
