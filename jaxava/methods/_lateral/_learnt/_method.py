"""The learnt method with neighbours, and the plan that all tiles of a survey share."""

from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np
from scipy import special

from jaxava._errors import InputError
from jaxava._progress import Reporter
from jaxava.methods._interval._amortised._learning import Settings
from jaxava.methods._interval._amortised._method import Amortised
from jaxava.methods._interval._amortised._results import answers_of, apply_network
from jaxava.methods._interval._amortised._steering import Steering
from jaxava.methods._interval._method import Gathers
from jaxava.methods._lateral._learnt._evidence import Evidence
from jaxava.methods._lateral._learnt._fields import Fields
from jaxava.methods._lateral._learnt._hard_data import HardData
from jaxava.methods._lateral._learnt._kriging import WellKriging
from jaxava.methods._lateral._logs import logs_on
from jaxava.methods._lateral._options import LateralOptions, Traces, labelled_as_coupled
from jaxava.models import IntervalModel
from jaxava.priors._internal import TraceGrid
from jaxava.results import Result
from jaxava.results._internal import summarize_fit

# How many realisations are kept by default, up to so many traces and beyond.
_DRAWS, _MANY_TRACES, _DRAWS_OF_MANY = 50, 25_000, 10
# A kept network serves blends that lie so far beyond those that it was trained on.
_BEYOND = 0.05


@dataclass(frozen=True, kw_only=True, eq=False)
class Lateral(LateralOptions, Amortised):
    """The options of ``invert(..., method="lateral")``: `Amortised`, with neighbours' evidence.

    Each gather is blended with those of its neighbours along the layers, as far as the lateral
    prior makes them tell of the same rock with other noise. The network is trained on such blends,
    so it stays calibrated. Its draws are realisations that continue from trace to trace. They are
    approximate: each trace's are the network's, but how traces vary together is a model.

    It takes the options of `Amortised` too, but for `compare_with_mcmc`.

    Attributes:
        lateral_prior: a `LateralPrior`, or its arguments by name.
        wells: hard data, as pairs of a `Well` and its ``(inline, crossline)``. A deviated well has
            one such place for each of the model's times. Its times are the model's: true ones less
            the site's `time_shift`.
        spacing: the distance from one inline number to the next, and from one crossline number,
            for traces whose sites have no `xy`. Without either, distances are in line numbers.
        draws: how many realisations to keep: by default 50, or 10 of over 25,000 traces.
    """

    name: ClassVar[str] = "lateral"
    _is_continuous: ClassVar[bool] = True

    draws: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_lateral_options()
        if self.compare_with_mcmc:
            raise InputError(
                "MCMC of single traces has no neighbours, so compare_with_mcmc is for the method "
                "amortised; compare lateral with the method coupled"
            )

    def _for_survey(self, traces: int) -> tuple[Self, bool]:
        usual = _DRAWS if traces <= _MANY_TRACES else _DRAWS_OF_MANY
        return replace(self, draws=usual) if self.draws is None else self, True

    def _planned(self, model: IntervalModel, traces: Traces, report: Reporter) -> "PlannedLateral":
        """This method with its lateral prior complete, and ready to train for these traces."""
        grid, (prior, ratio) = traces.grid, self._measured(model, traces, report)
        options = {name: x for name, x in vars(self).items() if not name.startswith("_")}
        options["lateral_prior"] = prior
        method = PlannedLateral(**options, _grid=grid, _evidence=Evidence(grid, prior, ratio))
        return method._for_survey(len(grid))[0]

    def _run(self, model: IntervalModel, gathers: Gathers, report: Reporter) -> Result:
        traces = Traces(self._grid_of(model, gathers), gathers.data.__getitem__, gathers.take)
        method = self._planned(model, traces, report)._trained(model, gathers, report)
        method = method._with_wells(model, traces)._beside(gathers.positions, gathers.data)
        return method._run(model, gathers, report)


@dataclass(frozen=True, kw_only=True, eq=False)
class PlannedLateral(Lateral):
    """It inverts any traces of its grid, once it is trained and has their `_margin`."""

    _grid: TraceGrid
    _evidence: Evidence
    _hard_data: HardData | None = None
    _near: tuple[np.ndarray, np.ndarray] | None = None

    def __post_init__(self) -> None:
        """Its options were checked before it was planned."""

    def _settings(self) -> Settings:
        return replace(super()._settings(), blends=self._evidence.usual_blends())

    def _check_network(self, model: IntervalModel) -> None:
        super()._check_network(model)
        if self.network is not None:
            (low, high), blends = self.network.settings["blends"], self._evidence.usual_blends()
            if ((blends < np.subtract(low, _BEYOND)) | (blends > np.add(high, _BEYOND))).any():
                raise InputError(
                    "the network was trained for another lateral prior or spacing of traces, in "
                    "which neighbours told less or differed less; leave it out to train one"
                )

    def _margin(self, positions: np.ndarray) -> np.ndarray:
        return np.asarray(self._grid.lines[self._evidence.margin(self._grid.rows(positions))])

    def _beside(self, positions: np.ndarray, gathers: np.ndarray) -> Self:
        order = np.argsort(rows := self._grid.rows(positions))
        is_sorted = (np.diff(order) == 1).all()
        return replace(self, _near=(rows[order], gathers if is_sorted else gathers[order]))

    def _with_wells(self, model: IntervalModel, traces: Traces) -> Self:
        """With what the wells tell beyond the trained network's answers at their traces."""
        assert self.network is not None
        logs = logs_on(self._grid, self.wells, model, self.network._names)
        if not logs.rows.size:
            return self
        gathers = traces.fetch(logs.rows)
        logs = logs.at(self._grid.rows(gathers.positions))
        near = self._evidence.margin(logs.rows)
        blended = self._evidence.blended(gathers, model.seismic.times, near, traces.read(near))
        answers = answers_of(self.network, model, blended, 0, None)[0]
        kriging = WellKriging(self._grid, self._stated_prior(), logs, model.times)
        hard_data = HardData.of(logs, kriging, self._fields(model), self.network._names, answers)
        if self.draws:
            unlogged = logs._replace(curves=np.nan * logs.curves)
            steer = partial(
                replace(self, _hard_data=hard_data._replace(logs=unlogged))._steering, model
            )
            curves = answers_of(self.network, model, blended, self.draws, steer)[0].curves
            hard_data = hard_data.with_residuals(self.network._learnt.encoder, curves)
        return replace(self, _hard_data=hard_data)

    def _without_wells(self) -> Self:
        """This method for the summaries alone, from the stacks alone."""
        return replace(self, _hard_data=None, draws=0)

    def _fields(self, model: IntervalModel) -> Fields:
        """Pseudo-wells are only as sure as their few wells. A model's own prior is given."""
        assert self.network is not None
        wells = 0
        if model.stratigraphy is not None and self.network.settings["pseudo_wells"]:
            wells = model.stratigraphy._logs.well_count
        return Fields(self._stated_prior(), 1 / (wells + 1) if wells else 0.0)

    def _steering(self, model: IntervalModel, gathers: Gathers) -> Steering:
        assert self.network is not None
        grid, rows = self._grid, self._grid.rows(gathers.positions)
        slots = grid.slots(rows, model.times, len(model.times))
        count = len(model.prior.facies) - 1 + len(self.network._names)
        draw = partial(self._fields(model).normals, grid.places[rows], self.draws or 0)
        normals = draw([gathers.seed, 0], slots, count)
        if self._hard_data is None:
            return Steering(normals)
        reach = special.ndtr(draw([gathers.seed, 1], 0 * slots[:, :1], 1)[:, 0, :, 0])
        return Steering(normals, self._hard_data.pull(rows, reach))

    def _run(self, model: IntervalModel, gathers: Gathers, report: Reporter) -> Result:
        assert self.network is not None and self._near is not None
        rows, seismic = self._grid.rows(gathers.positions), model.seismic
        blended = self._evidence.blended(gathers, seismic.times, *self._near)
        steer = partial(self._steering, model)
        result = apply_network(self.network, model, blended, self.draws or 0, report, steer)
        summary, predicted = result.summary, result.summary["predicted"].to_numpy()
        summary.update(summarize_fit(gathers.data, predicted, seismic.angles, seismic.times))
        summary["noise_kept"] = "trace", blended.blends[:, 2].astype(np.float32)  # type: ignore[index]
        if self._hard_data is not None:
            summary = self._hard_data.honoured(summary, rows)
        summary = labelled_as_coupled(
            summary, self._grid, rows, self._stated_prior(), "approximate"
        )
        return Result(summary, result.groups)
