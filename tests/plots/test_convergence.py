import numpy as np
import xarray as xr

from jaxava.plots import plot_convergence


def test_an_infinite_rhat_is_drawn():
    summary = xr.Dataset(
        {"vp_rhat": ("time", [1.0, np.inf]), "vp_ess": ("time", [400.0, 2.0]), "thin": 1}
        | {f"autocorrelation_{name}": ("lag", [1.0, 0.5]) for name in ("slowest", "median")},
        {"time": [2.0, 2.004]},
    )
    axes = plot_convergence(summary, xr.Dataset({"lp": (("chain", "draw"), np.eye(2))})).axes[0]
    assert list(axes.lines[0].get_xdata()) == [1, 3] and axes.get_xlabel() == "R-hat, cut at 3"
