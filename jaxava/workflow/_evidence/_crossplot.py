"""The data of the elastic crossplots: the prior's rock of each facies, and the wells' logs."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from jaxava.plots._internal import Crossplot
from jaxava.priors import Well
from jaxava.results._internal import FACIES_INDEX
from jaxava.workflow._evidence._scored_wells import SHOWN_VP_VS, ScoredWell

_AXES = "p_impedance", "vp_vs"


def crossplot_at(well: ScoredWell) -> Crossplot:
    """A logged facies is the prior's at those samples, and any other that of the window."""
    samples, names = well.samples, list(well.samples.posterior["facies"].to_numpy())
    labels = samples.truth.get(FACIES_INDEX, np.nan * samples.truth["vp"]).to_numpy()
    labels = np.zeros(len(labels)) if len(names) == 1 else labels
    window = well.windows[0].draws
    clouds = _clouds(window, window.attrs["facies"])
    for index, name in enumerate(names):
        rock = _points(samples.rock.isel(time=labels == index))
        if np.isfinite(rock).any():
            clouds[name] = rock
    logs = _points(samples.truth.assign(vp_vs=samples.truth[SHOWN_VP_VS]))
    return Crossplot(f"Well {well.name}", clouds, logs, labels)


def crossplot_of_prior(
    wells: Sequence[Well], draws: xr.Dataset, facies: Sequence[str]
) -> Crossplot:
    """Upscaled wells over their whole range, and the draws of a typical trace."""
    points = [np.stack([x.vp * x.rho, x.vp / x.vs]) for x in wells]
    logs = np.hstack([np.empty((2, 0)), *points])
    return Crossplot(
        "All wells in the prior", _clouds(draws, facies), logs, facies_codes(wells, facies)
    )


def facies_codes(wells: Sequence[Well], facies: Sequence[str]) -> np.ndarray:
    """Of all their samples, with −1 for none of the facies."""
    labels = [
        x for well in wells for x in ([""] * len(well.vp) if well.facies is None else well.facies)
    ]
    codes = {name: number for number, name in enumerate(facies)}
    return np.array([codes.get(name, -1 if len(facies) > 1 else 0) for name in labels], int)


def _clouds(draws: xr.Dataset, facies: Sequence[str]) -> dict[str, np.ndarray]:
    points, labels = _points(draws), draws[FACIES_INDEX].to_numpy().ravel()
    return {name: points[:, labels == index] for index, name in enumerate(facies)}


def _points(curves: xr.Dataset) -> np.ndarray:
    return np.stack([curves[name].to_numpy().ravel() for name in _AXES])
