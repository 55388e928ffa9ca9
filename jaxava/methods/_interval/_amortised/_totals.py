"""Sums down whole traces, which only draws can give an interval."""

import numpy as np

from jaxava.models import IntervalModel, PetrophysicalRock


def in_data_window(model: IntervalModel) -> np.ndarray:
    """``[sample]``: whether it lies among the data, and not in the model's padding."""
    first, last = model.seismic.times[[0, -1]] + np.array([-0.51, 0.51]) * model.prior.dt
    return np.asarray((model.times >= first) & (model.times <= last))


def totals_of(
    model: IntervalModel, names: tuple[str, ...], facies: np.ndarray, curves: np.ndarray
) -> dict[str, np.ndarray]:
    """From ``[..., sample]`` and ``[..., sample, curve]``.

    ``facies_thickness`` is ``[..., facies]``, in metres by each draw's own Vp, within the data's
    window. A `PetrophysicalRock` adds its own totals.
    """
    metres = curves[..., 0] * (in_data_window(model) * model.prior.dt / 2).astype(curves.dtype)
    each = [(metres * (facies == k)).sum(axis=-1) for k in range(len(model.prior.facies))]
    totals = {"facies_thickness": np.stack(each, axis=-1)}
    if isinstance(model.rock, PetrophysicalRock):
        totals |= model.rock._totals(dict(zip(names, np.moveaxis(curves, -1, 0), strict=True)))
    return {name: np.asarray(values, curves.dtype) for name, values in totals.items()}
