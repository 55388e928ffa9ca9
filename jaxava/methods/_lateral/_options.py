"""What the two lateral methods take alike, and how they lay their traces out."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import numpy as np
import xarray as xr

from jaxava._checks import check_instance, check_positive, suggestion
from jaxava._errors import InputError
from jaxava.methods._cube._layout import PlacedWell
from jaxava.methods._interval._method import Gathers
from jaxava.models import IntervalModel
from jaxava.priors import LateralPrior
from jaxava.priors._internal import TraceGrid

# Of the wavelet's period.
_USUAL_JUMP = 1 / 3


@dataclass(frozen=True, kw_only=True, eq=False)
class LateralOptions:
    """Their meanings are in the docstrings of `Lateral` and `Coupled`."""

    lateral_prior: LateralPrior | Mapping[str, Any] = field(default_factory=LateralPrior)
    wells: Sequence[PlacedWell] = ()
    spacing: float | Sequence[float] = 1.0

    def _check_lateral_options(self) -> None:
        self._stated_prior()
        self._spacings()
        if not isinstance(self.wells, Sequence) or isinstance(self.wells, str):
            raise InputError("wells is a list of pairs, such as [(well, (inline, crossline))]")

    def _stated_prior(self) -> LateralPrior:
        if not isinstance(given := self.lateral_prior, Mapping):
            check_instance("lateral_prior", given, LateralPrior, "LateralPrior(lengths=500)")
            return given
        known = [one.name for one in fields(LateralPrior)]
        for name in given.keys() - known:
            advice = suggestion(str(name), known, f"it takes {', '.join(known)}")
            raise InputError(f"a lateral prior has no {name!r}; {advice}")
        return LateralPrior(**given)

    def _spacings(self) -> np.ndarray:
        given = self.spacing
        each: Any = list(given) if isinstance(given, Sequence | np.ndarray) else [given]
        if len(each) not in (1, 2):
            raise InputError("spacing is one number, or one for inlines and one for crosslines")
        for distance in each:
            check_positive("spacing", distance)
        return np.array([each[0], each[-1]], float)

    def _grid_of(self, model: IntervalModel, gathers: Gathers) -> TraceGrid:
        sites = gathers.sites or model._site[[0] * len(gathers.data)]
        return TraceGrid(
            gathers.positions,
            sites.xy,
            sites.horizons,
            sites.time_shift,
            ~np.isnan(gathers.data).all(axis=(1, 2)),
            jump=jump_of(self._stated_prior(), model),
            spacing=self._spacings(),
        )


def jump_of(prior: LateralPrior, model: IntervalModel) -> float:
    """In seconds, as stated or by default."""
    return prior.jump or round(_USUAL_JUMP * model._operator.response.period() * model.prior.dt, 3)


def labelled_as_coupled(
    summary: xr.Dataset, grid: TraceGrid, rows: np.ndarray, prior: LateralPrior, kind: str
) -> xr.Dataset:
    """With the traces' places, the prior that coupled them, and the `kind` of their draws."""
    places = {name: ("trace", x) for name, x in zip("xy", grid.places[rows].T, strict=True)}
    lines = zip(("inline", "crossline"), grid.lines[rows].T, strict=True)
    places |= {name: ("trace", x) for name, x in lines}
    places["time_shift"] = "trace", grid.shifts[rows]
    told = {"lateral_prior": json.dumps(asdict(prior)), "realisations": kind}
    return summary.assign_coords(places).assign_attrs(told)
