"""Warnings of a stated scale or noise that the stacks themselves belie."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

# The factors by which a stated noise may differ from a tie's residual, and exceed the whole data.
_FROM_RESIDUAL, _OVER_DATA = 2.0, 1.5
# And that by which the prior's wells may be brighter or fainter than the window.
_FROM_PRIOR = 4.0


def doubts_of_noise(levels: np.ndarray, fits: Sequence[xr.Dataset]) -> Iterator[str]:
    """Of stated `levels`, against what the logs leave unexplained at their best scale."""
    data, synthetic = (np.hstack([x[name] for x in fits]) for name in ("observed", "predicted"))
    data = np.where(np.isnan(synthetic), np.nan, data)
    slopes = np.nansum(data * synthetic, axis=1) / np.nansum(synthetic**2, axis=1)
    residual = np.sqrt(np.nanmean((data - slopes[:, None] * synthetic) ** 2, axis=1))
    if listed := _listed(levels > _FROM_RESIDUAL * residual, levels, "leaves", residual):
        yield (
            f"a stated noise is far above the tie's residual: {listed}. The result will then "
            "follow the prior and miss what the stacks show; lower it, or remove it to use the "
            "tie's"
        )
    if listed := _listed(levels < residual / _FROM_RESIDUAL, levels, "leaves", residual):
        yield (
            f"a stated noise is far below the tie's residual: {listed}. Unless the logs are at "
            "fault, noise will be taken for rock and the result will be too sure; raise it, or "
            "remove it to use the tie's"
        )


def doubts_without_wells(
    scales: np.ndarray, levels: np.ndarray, data: np.ndarray, reflected: np.ndarray
) -> Iterator[str]:
    """Of what is stated where no well is tied.

    Args:
        scales: by stack, and NaN where none is stated.
        levels: of the noise, whether stated, estimated or assumed.
        data: the RMS of the window.
        reflected: that of the synthetics of the prior's wells, at a scale of 1.
    """
    signal = np.sqrt(np.maximum(data**2 - levels**2, 0))
    expected = np.abs(scales) * reflected
    wrong = (expected > _FROM_PRIOR * data) | (expected < signal / _FROM_PRIOR)
    matched = np.sign(scales) * np.where(signal > 0, signal, data) / np.maximum(reflected, 1e-300)
    if listed := _listed(wrong, scales, "suggests", matched):
        yield (
            "a stated scale is far from the one at which the prior's wells reflect as strongly as "
            f"the window: {listed}. Contrasts will be the wrong size; correct it for a wavelet "
            "whose peak is 1, or remove it and state the polarity"
        )
    if listed := _listed(levels > _OVER_DATA * data, levels, "has an RMS of only", data):
        yield (
            f"a stated noise is larger than the data that hold it: {listed}. The result will then "
            "follow the prior and miss what the stacks show; give it in the file's amplitudes"
        )


def _listed(wrong: np.ndarray, stated: np.ndarray, verb: str, found: np.ndarray) -> str:
    return "; ".join(
        f"stacks[{x + 1}] states {stated[x]:g} and {verb} {float(f'{found[x]:.3g}'):g}"
        for x in np.flatnonzero(wrong)
    )
