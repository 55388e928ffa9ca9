"""A petrophysical prior with a stratigraphy."""

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxava._checks import check_dt
from jaxava._errors import InputWarning
from jaxava.models._rock._petrophysical import PetrophysicalRock
from jaxava.models._rock._petrophysical_fit import (
    Choice,
    check_petrophysical_wells,
    petrophysical_series,
)
from jaxava.physics._internal import Free
from jaxava.priors import FaciesPrior, Stratigraphy, Well
from jaxava.priors._internal import FRACTIONS, Depth, Series, fit_at_wells

# A facies with fewer samples than this has its rock model fitted to all facies together.
_FEWEST_FOR_A_ROCK = 20
PETROPHYSICAL_OPTIONS: dict[str, Any] = {
    "marginals": "gaussian",
    "properties": PetrophysicalRock.PROPERTIES,
}


def fit_petrophysical_stratigraphy(
    wells: Well | Sequence[Well],
    *,
    dt: float,
    rock: Choice | Mapping[Any, Choice] = "linear",
    calibrate: Free = (),
    depth: Depth | None = None,
    min_porosity: float = 0.1,
    max_vsh: float = 0.4,
    interval: Sequence[float] | None = None,
    **options: Any,
) -> tuple[FaciesPrior, Stratigraphy, PetrophysicalRock]:
    """`fit_petrophysics`, with facies and properties that depend on the place among the horizons.

    A well that lacks porosity, Sw or Vsh gives those that it has, with a warning.

    Args:
        wells, dt, rock, calibrate, depth, min_porosity, max_vsh, interval: as in
            `fit_petrophysics`. Unless `depth` is one number, the rock follows each site's depths.
        **options: those of `priors.fit_stratigraphy`; `marginals` defaults to "gaussian".

    Returns:
        The prior, its stratigraphy and its rock, for `IntervalModel`.
    """
    check_dt(dt)
    sources = [wells] if isinstance(wells, Well) else list(wells)
    series, fitted = tolerant_series(
        sources,
        timed=options.get("trend") == "linear",
        dt=dt,
        rock=rock,
        calibrate=calibrate,
        depth=depth,
        kept=options.get("facies"),
        min_porosity=min_porosity,
        max_vsh=max_vsh,
        interval=interval,
    )
    options = PETROPHYSICAL_OPTIONS | options
    return *fit_at_wells(sources, series, dt=dt, **options), fitted


def tolerant_series(
    wells: Sequence[Well], *, timed: bool, **options: Any
) -> tuple[list[Series], PetrophysicalRock]:
    """`petrophysical_series`, which here gets by without some curves and with scarce facies."""
    lacking = [[name for name in FRACTIONS if _is_empty(getattr(x, name))] for x in wells]
    check_petrophysical_wells(
        [well for well, names in zip(wells, lacking, strict=True) if not names] or wells,
        timed=timed,
    )
    filled = []
    for well, names in zip(wells, lacking, strict=True):
        if names:
            lack = f"well {well.name} has no {' or '.join(names)}"
            warnings.warn(f"{lack}, so no rock model is fitted to it", InputWarning, stacklevel=3)
        filled.append(dataclasses.replace(well, **dict.fromkeys(names, np.nan * well.vp)))
    return petrophysical_series(filled, partial=True, fewest=_FEWEST_FOR_A_ROCK, **options)


def _is_empty(curve: np.ndarray | None) -> bool:
    return curve is None or bool(np.isnan(curve).all())
