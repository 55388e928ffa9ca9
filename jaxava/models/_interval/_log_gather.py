"""The gather that a well's logs make, at their own resolution."""

import equinox as eqx
import numpy as np

from jaxava.physics import Convolution
from jaxava.priors import Well
from jaxava.priors._internal import grid_over

# The operator is dense, so long logs are taken in pieces. Each must reach into the window.
_PIECE = 4000


def log_gather(well: Well, seismic: Convolution) -> np.ndarray:
    """``[stack, time]`` without noise. Gaps in Vp, Vs/Vp and density are bridged, and ends held."""
    own = well.two_way_times()
    curves = well.vp, np.where(well.usable, well.vs / well.vp, np.nan), well.rho
    reach = max(np.abs(wavelet.reach()).max() for wavelet in seismic.wavelets)
    step = max(float(np.median(np.diff(own))), 2.5 * reach / _PIECE)
    grid = grid_over(seismic.times[[0, -1]] + [-reach, reach], step)
    gather = np.zeros((len(seismic.angles), len(seismic.times)))
    for above in np.array_split(np.arange(len(grid) - 1), len(grid) // _PIECE + 1):
        times = grid[above[0] : above[-1] + 2]
        fine = Convolution(
            seismic.wavelets,
            angles=seismic.angle_ranges,
            times=seismic.times,
            model_times=times,
            scale=seismic.scale,
            reflectivity=seismic.reflectivity,
            waves=seismic.waves,
        )
        vp, ratio, rho = (np.interp(times, own[x > 0], x[x > 0]) for x in curves)
        gather += np.asarray(eqx.filter_jit(fine)(vp, vp * ratio, rho))
    return gather
