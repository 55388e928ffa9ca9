"""A map project's variogram, as stated or as fitted to its amplitudes."""

from typing import NamedTuple

import numpy as np

from jaxava._errors import InputError
from jaxava.priors import Variogram, fit_variogram, grid_variogram
from jaxava.workflow._maps._amplitudes import Amplitudes
from jaxava.workflow._maps._schema._shared import MapProject
from jaxava.workflow._messages import about

_MOST_LAGS = 40


class Continuity(NamedTuple):
    """The variogram, the cells' spacing in its unit, and both in words."""

    variogram: Variogram
    spacing: np.ndarray
    note: str


def find_continuity(project: MapProject, amplitudes: Amplitudes) -> Continuity:
    section, cells = project.variogram, amplitudes.cells
    smooth = project.map.model == "saturation"
    family = section.correlation or ("gaussian" if smooth else "exponential")
    # Without a nugget a Gaussian variogram leaves few unknowns, which the saturations rely on.
    nugget = 0.0 if smooth and section.nugget is None else section.nugget
    spacing, lengths, source = cells.steps.astype(float), section.lateral_length, "stated"
    unit = section.unit or ("lines" if lengths is None and cells.placement is None else "m")
    with about("variogram"):
        if unit == "m":
            if cells.placement is None:
                raise InputError('the map has no regular X and Y; use unit = "lines"')
            spacing *= np.linalg.norm(cells.placement.steps, axis=1)
        if lengths is None:
            lags = min(_MOST_LAGS, max(min(cells.shape) // 2, 1))
            try:
                # The two axes alone cannot tell lengths that are turned.
                steps = [[1, 0], [0, 1], [1, 1], [1, -1]] if section.azimuth else None
                measured = grid_variogram(
                    amplitudes.values[0], spacing=spacing, max_lag=lags, directions=steps
                )
                lengths = list(
                    fit_variogram(measured, family=family, azimuth=section.azimuth).lengths
                )
            except InputError:
                message = "none can be fitted to so small a map; give lateral_length"
                raise InputError(message) from None
            source = f"fitted to {next(iter(project.inputs))}"
        variogram = Variogram(family, lengths, azimuth=section.azimuth, nugget=nugget)
    turned = f"at an azimuth of {section.azimuth:g}° and across it"
    note = (
        f"The variogram is {family}, with a nugget of {variogram.nugget:g} and lengths ({source}) "
        f"of {' and '.join(f'{x:.4g}' for x in lengths)} {unit}, "
        f"{turned if section.azimuth else 'across the inlines and across the crosslines'}."
    )
    return Continuity(variogram, spacing, note)
