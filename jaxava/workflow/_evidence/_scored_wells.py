"""A well's logs beside the result at its trace, and beside the prior alone."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from jaxava._padding import in_window
from jaxava.models import IntervalModel
from jaxava.plots._internal import plot_beside_prior
from jaxava.priors import Well
from jaxava.results import Result
from jaxava.results._internal import FACIES_INDEX, has_result, in_true_time, label_truth, score
from jaxava.workflow._evidence._before_wells import before_its_well, recorded_wells
from jaxava.workflow._evidence._prior_alone import draw_prior, summarize_prior
from jaxava.workflow._inputs._project_wells import ProjectWell
from jaxava.workflow._study._assembly import Study

_DRAWS = 512
SHOWN_VP_VS = "shown_vp_vs"
ELASTIC_CURVES = ("vp", "vs", "rho", "p_impedance", "vp_vs")
_SCORES_OF_THE_PRIOR = ("rms_error", "correlation", "coverage80", "brier", "confusion")


class Samples(NamedTuple):
    """Curves along `time`, which is no longer a coordinate, since several windows may be joined.

    Attributes:
        posterior, prior: `facies_probability`, and each quantity's mean, P10 and P90.
        truth: the upscaled logs. A predicted Vs is no truth, and is kept only in `SHOWN_VP_VS`.
        rock: elastic draws of the prior, given the logged facies; NaN where there is none.
    """

    posterior: xr.Dataset
    prior: xr.Dataset
    truth: xr.Dataset
    rock: xr.Dataset

    @classmethod
    def joined(cls, parts: Sequence["Samples"]) -> "Samples":
        if len(parts) == 1:
            return parts[0]
        return cls(*(xr.concat(x, "time", data_vars="all") for x in zip(*parts, strict=True)))

    def scores(self) -> xr.Dataset:
        """As from `Result.score`, with those of the prior alone as ``prior_brier`` and so on."""
        ours, theirs = score(self.posterior, self.truth), score(self.prior, self.truth)
        return ours.assign({f"prior_{x}": theirs[x] for x in _SCORES_OF_THE_PRIOR if x in theirs})


class WellWindow:
    """One inversion at a well. The result and the logs are on one clock.

    Args:
        facies: all that are scored. One that the model's prior lacks has no chance.
    """

    def __init__(
        self, model: IntervalModel, result: Result, logs: Well, facies: Sequence[str]
    ) -> None:
        self.result, summary = result, result.summary
        times, own = {"time": summary["time"].to_numpy()}, model.prior.facies
        inside = {"time": summary["time"].isin(in_window(summary)["time"]).to_numpy()}
        draws = draw_prior(model, _DRAWS)
        self.draws = draws[[*ELASTIC_CURVES, FACIES_INDEX]].isel(inside)
        self.draws.attrs = {"facies": own}
        self._prior = summarize_prior(model, draws).assign_coords(times)
        posterior, prior = (_curves(x, facies) for x in (summary, self._prior))
        truth = label_truth(logs, posterior)

        codes = {facies.index(name): number for number, name in enumerate(own)}
        labels = truth.get(FACIES_INDEX, np.nan * truth["vp"])
        logged = np.array([codes.get(x, np.nan) for x in labels.to_numpy()])
        self._truth = (
            truth.assign({FACIES_INDEX: ("time", logged)}) if FACIES_INDEX in truth else truth
        )
        logged = np.zeros(len(logged)) if len(facies) == 1 else logged
        rock = draw_prior(model, _DRAWS, facies=logged)[list(ELASTIC_CURVES)]
        rock = rock.where(xr.DataArray(np.isfinite(logged), dims="time"))
        truth = truth.assign({SHOWN_VP_VS: truth["vp_vs"]})
        if getattr(logs, "vs_scatter", None) is not None:
            is_logged = ~(np.asarray(logs.upscale(times["time"]).vs_scatter) > 0)
            truth.update(
                truth[["vs", "s_impedance", "vp_vs"]].where(xr.DataArray(is_logged, dims="time"))
            )
        parts = posterior, prior, truth, rock
        self.samples = Samples(*(x.isel(inside).drop_vars("time") for x in parts))

    def plot(self) -> Figure:
        """The posterior down the trace, with the prior and the logs."""
        draws = self.result.groups.get("posterior")
        return plot_beside_prior(self.result.summary, self._prior, draws, self._truth, None)


@dataclass(frozen=True, eq=False)
class ScoredWell:
    """A well, the inversions at it, and what it gave them."""

    well: ProjectWell
    windows: list[WellWindow]
    in_prior: bool
    in_tie: bool
    is_hard_data: bool = False

    @property
    def name(self) -> str:
        return self.well.logs.name

    @property
    def trace(self) -> Result:
        return self.windows[0].result

    @cached_property
    def samples(self) -> Samples:
        return Samples.joined([window.samples for window in self.windows])

    @cached_property
    def scores(self) -> xr.Dataset:
        return self.samples.scores().assign(in_prior=self.in_prior, in_tie=self.in_tie)


def pooled(wells: Sequence[ScoredWell]) -> Samples:
    """All their samples together, without the draws."""
    return Samples.joined([x.samples._replace(rock=x.samples.rock.isel(draw=[0])) for x in wells])


def score_wells(study: Study, result: Result) -> list[ScoredWell]:
    """The wells with logs at an inverted trace, in true time."""
    summary, scored = result.summary, []
    positions = np.column_stack([summary["inline"], summary["crossline"]])
    inverted = has_result(summary.get("status", 0))
    hard = json.loads(summary.attrs.get("hard_wells", "[]"))
    recorded = recorded_wells(summary)
    for well in study.wells:
        if well.position is None:
            continue
        for index in np.flatnonzero((positions == well.position).all(axis=1) & inverted):
            trace, logs = in_true_time(result.trace(int(index))), well.logs
            if logs.name in recorded:
                trace = before_its_well(trace, recorded[logs.name])
            window, times = in_window(trace.summary), logs.two_way_times()[logs._covered]
            first, last = window["time"].to_numpy()[[0, -1]]
            inside = times[(times >= first) & (times <= last)]
            if inside.size and np.ptp(inside) >= 2 * (last - first) / window.sizes["time"]:
                one = WellWindow(
                    study.model_at(well.position), trace, logs, study.model.prior.facies
                )
                is_hard = logs.name in hard and logs.name not in recorded
                roles = well.section.prior, logs.name in study.tie.fits, is_hard
                scored.append(ScoredWell(well, [one], *roles))
    return scored


def _curves(summary: xr.Dataset, facies: Sequence[str]) -> xr.Dataset:
    whole = summary.reset_coords(drop=True)
    names = [name for name in whole if str(name).endswith(("_mean", "_p10", "_p90"))]
    curves = whole[[name for name in names if whole[name].dims == ("time",)]]
    probability = whole["facies_probability"].reindex(facies=list(facies), fill_value=0)
    return curves.assign(facies_probability=probability.transpose("time", "facies"))
