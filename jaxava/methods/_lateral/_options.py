"""What the two lateral methods take alike, and how they lay their traces out."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from jaxava._checks import check_instance, check_positive, suggestion
from jaxava._errors import InputError
from jaxava._progress import Progress, Reporter
from jaxava.methods._cube._layout import PlacedWell
from jaxava.methods._interval._amortised._examples import spread_over
from jaxava.methods._interval._method import Gathers
from jaxava.methods._lateral._estimate import Read, estimate_prior
from jaxava.methods._lateral._modes import SITES, modes_of
from jaxava.models import IntervalModel
from jaxava.priors import LateralPrior
from jaxava.priors._internal import TraceGrid

# Of the wavelet's period.
_USUAL_JUMP = 1 / 3


class Traces(NamedTuple):
    """A survey that need not be in memory.

    Attributes:
        read: from rows of the `grid` to their gathers' data.
        fetch: the same, as checked `Gathers`; it may leave out a trace that cannot be inverted.
    """

    grid: TraceGrid
    read: Read
    fetch: Callable[[np.ndarray], Gathers]


@dataclass(frozen=True, kw_only=True, eq=False)
class LateralOptions:
    """Their meanings are in the docstrings of `Lateral` and `Coupled`."""

    lateral_prior: LateralPrior | Mapping[str, Any] = field(default_factory=LateralPrior)
    wells: Sequence[PlacedWell] = ()
    spacing: float | Sequence[float] | None = None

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

    def _spacings(self) -> np.ndarray | None:
        if (given := self.spacing) is None:
            return None
        each: Any = list(given) if isinstance(given, Sequence | np.ndarray) else [given]
        if len(each) not in (1, 2):
            raise InputError("spacing is one number, or one for inlines and one for crosslines")
        for distance in each:
            check_positive("spacing", distance)
        return np.array([each[0], each[-1]], float)

    def _grid_of(self, model: IntervalModel, gathers: Gathers) -> TraceGrid:
        sites = gathers.sites or model._site[[0] * len(gathers.data)]
        # A window that is shifted follows a horizon, whether or not the model knows of it.
        horizons = sites.horizons if sites.horizons.size else sites.time_shift[:, None]
        return TraceGrid(
            gathers.positions,
            sites.xy,
            horizons,
            sites.time_shift,
            ~np.isnan(gathers.data).all(axis=(1, 2)),
            jump=jump_of(self._stated_prior(), model),
            spacing=self._spacings(),
        )

    def _measured(
        self, model: IntervalModel, traces: Traces, report: Reporter, rows: np.ndarray | None = None
    ) -> tuple[LateralPrior, float]:
        """The whole lateral prior, and the power of the signal over that of the noise.

        What is not stated is measured at and beside some of these `rows`; by default of all.
        """
        report(Progress(0, 1, "measuring how rock and noise vary laterally"))
        grid, stated = traces.grid, self._stated_prior()
        rows = np.arange(len(grid)) if rows is None else rows
        if not (live := rows[grid.is_live[rows]]).size:
            raise InputError("no gather has any sample but NaN, so there is nothing to couple")
        modes = modes_of(model, traces.fetch(live[spread_over(len(live), SITES)]))
        prior = estimate_prior(stated, grid, live, traces.read, model.seismic.times, modes)
        return replace(prior, jump=jump_of(stated, model)), float(f"{modes.ratios[0]:.2g}")


def jump_of(prior: LateralPrior, model: IntervalModel) -> float:
    """In seconds, as stated or by default."""
    return prior.jump or round(_USUAL_JUMP * model._operator.response.period() * model.prior.dt, 3)


def labelled_as_coupled(
    summary: xr.Dataset, grid: TraceGrid, rows: np.ndarray, prior: LateralPrior, kind: str
) -> xr.Dataset:
    """With the traces' places, the prior that coupled them, and the `kind` of their draws."""
    places = {"time_shift": grid.shifts[rows]}
    places |= dict(zip(("inline", "crossline"), grid.lines[rows].T, strict=True))
    if grid.has_coordinates:
        places |= dict(zip("xy", grid.places[rows].T, strict=True))
    return summary.assign_coords({name: ("trace", x) for name, x in places.items()}).assign_attrs(
        lateral_prior=json.dumps(asdict(prior)),
        lateral_unit="m" if grid.has_coordinates else "lines",
        realisations=kind,
    )
