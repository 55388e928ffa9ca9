"""A background model from the wells."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from jaxava._errors import InputError
from jaxava.priors import Trend, Well
from jaxava.priors._well import grid_over


def background_of(wells: Sequence[Well], dt: float, frequency: float) -> Trend:
    """The wells' logs averaged at equal times, through a Gaussian that halves `frequency` (Hz)."""
    for well in wells:
        if well.times is None:
            raise InputError(
                f"well {well.name} has no checkshots, and a background needs its times"
            )
    grid = grid_over(np.sort(np.concatenate([w.two_way_times()[w.usable] for w in wells])), dt)
    cells = [well.upscale(grid) for well in wells]
    logs = np.log([np.where(c.usable, [c.vp, c.vs, c.rho], np.nan) for c in cells])
    width = np.sqrt(np.log(2) / 2) / (np.pi * frequency * dt)
    total, count = (
        ndimage.gaussian_filter1d(x.sum(axis=0, dtype=float), width, mode="constant")
        for x in (np.nan_to_num(logs), np.isfinite(logs))
    )
    known = count[0] > 0.1
    return Trend(grid[known], total[:, known] / count[:, known])
