"""What a well's fit does to the well, and what is shown of it."""

from dataclasses import replace

import numpy as np
import xarray as xr

from jaxava.models._internal import tied_times
from jaxava.workflow._inputs._project_well import ProjectWell
from jaxava.workflow._study._tie._stand_ins import completed

# The variables of a fit that say by how many lines its well was moved.
MOVES = "inline_move", "crossline_move"


def on_clock(well: ProjectWell, fit: xr.Dataset) -> ProjectWell:
    """The well, stretched and shifted as its fit says."""
    return replace(well, logs=replace(well.logs, times=tied_times(fit, well.logs.two_way_times())))


def at_tied_trace(well: ProjectWell, fit: xr.Dataset) -> ProjectWell:
    """The well with its whole path moved in the survey, if it ties at a trace nearby."""
    if MOVES[0] not in fit:
        return well
    assert well.position is not None and well.lines is not None
    move = np.array([int(fit[key]) for key in MOVES])
    return replace(well, position=well.position + move, lines=well.lines + move)


def with_logs(fit: xr.Dataset, well: ProjectWell) -> xr.Dataset:
    """The fit with the logs, depths, tops and drift of a well that is on the seismic's clock."""
    logs, times = completed(well.logs), fit["data_time"].to_numpy()
    own, cells = (
        logs.two_way_times(),
        logs.upscale(np.linspace(times[0], times[-1], 2 * len(times) - 1)),
    )
    curves = {"p_impedance": cells.vp * cells.rho, "vp_vs": cells.vp / cells.vs}
    curves["md"] = np.interp(cells.two_way_times(), own, well.md, left=np.nan, right=np.nan)
    fit = fit.assign_coords(log_time=cells.times)
    fit = fit.assign({name: ("log_time", x) for name, x in curves.items()})
    if well.tops:
        at_tops = well.time_at(np.array(list(well.tops.values())))
        fit = fit.assign(top_time=xr.DataArray(at_tops, {"top": list(well.tops)}))
    if well.drift is None or logs.depth is None:
        return fit
    depths, drift = well.drift.T
    at = np.interp(depths, logs.depth, own, left=np.nan, right=np.nan)
    near = (at >= times[0]) & (at <= times[-1])
    return fit.assign(drift=xr.DataArray(drift[near], {"shot_time": at[near]}))


def adjustments(fit: xr.Dataset) -> list[str]:
    """Sentences on the move and the stretch that were made, if any."""
    sentences = []
    if MOVES[0] in fit:
        inlines, crosslines = (int(fit[key]) for key in MOVES)
        sentences.append(
            f"It is moved {float(fit['distance']):.0f} m ({inlines:+d} in inline and "
            f"{crosslines:+d} in crossline), to the best of {int(fit['traces_tried'])} traces "
            "nearby."
        )
    if "stretch" in fit:
        delays = fit["stretch"].to_numpy()
        changes = 1 / (1 + np.diff(delays) / np.diff(fit["well_time"])) - 1
        largest = np.abs(changes).max()
        limit = ", all that max_stretch allows" * bool(largest > 0.99 * fit["max_stretch"])
        sentences.append(
            f"It is stretched by {1000 * delays.min():+.1f} to {1000 * delays.max():+.1f} ms, "
            f"which changes its interval velocities by up to {largest:.1%}{limit}."
        )
    return sentences
