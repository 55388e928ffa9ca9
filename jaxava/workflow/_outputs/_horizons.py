"""The horizons as a result: their files, their maps and a few figures of each."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from jaxava._durable import replacing, writing
from jaxava.io import write_map
from jaxava.io._internal import KEPT
from jaxava.plots._internal import SurveyPanel, plain
from jaxava.results import Result
from jaxava.workflow._outputs._export import caveat
from jaxava.workflow._outputs._folder import RunFolder, file_names

_VARIABLES = ("mean", "std", "pick", "prior_std")


class InvertedHorizon(NamedTuple):
    """Milliseconds of two-way time ``[trace]``, with NaN at a trace that has no result."""

    name: str
    mean: np.ndarray
    std: np.ndarray
    pick: np.ndarray
    prior_std: np.ndarray

    @property
    def move(self) -> np.ndarray:
        """Positive where the horizon is later than its pick."""
        return np.asarray(self.mean - self.pick)

    def figures(self) -> list[float]:
        """The mean move, the largest, and the median spread after and before the inversion."""
        largest = self.move[np.nanargmax(np.abs(self.move))]
        spreads = [np.nanmedian(x) for x in (self.std, self.prior_std)]
        return [float(x) for x in (np.nanmean(self.move), largest, *spreads)]

    def panels(self) -> list[SurveyPanel]:
        name = plain(self.name[:24])
        return [
            SurveyPanel(f"{name}: mean (ms)", self.mean, "viridis_r", downward=True),
            SurveyPanel(f"{name}: spread (ms)", self.std, "cividis"),
            SurveyPanel(
                f"{name}: move from pick (ms)", self.move, "RdBu", centred=True, downward=True
            ),
        ]


def inverted_horizons(summary: xr.Dataset) -> Iterator[InvertedHorizon]:
    """One at a time, and none if the result has none."""
    for index in range(summary.sizes["horizon"] if "horizon_time_mean" in summary else 0):
        one = summary.isel(horizon=index)
        times = (1000 * one[f"horizon_time_{x}"].to_numpy().astype(float) for x in _VARIABLES)
        horizon = InvertedHorizon(str(one["horizon"].item()), *times)
        if np.isfinite(horizon.move).any():
            yield horizon


def write_horizons(folder: RunFolder, result: Result) -> list[Path]:
    """Tables of each horizon's mean, spread and move. Those that are there already are kept."""
    horizons, paths = list(inverted_horizons(result.summary)), []
    for stem, horizon in zip(file_names(x.name for x in horizons), horizons, strict=True):
        for kind, values, meaning in (
            ("mean", horizon.mean, "mean two-way time"),
            ("std", horizon.std, "standard deviation of its two-way time"),
            ("move", horizon.move, "mean less its pick"),
        ):
            title = f"{horizon.name[:100]}, {meaning} (ms)"
            paths.append(write_trace_map(folder, result, f"horizon_{stem}_{kind}", title, values))
    return paths


def write_trace_map(
    folder: RunFolder, result: Result, stem: str, title: str, values: np.ndarray
) -> Path:
    """A table of one number for each trace, unless it is there already."""
    summary, path = result.summary, folder.maps / f"{stem}.txt"
    places = {"inlines": summary["inline"], "crosslines": summary["crossline"]}
    if all(name in summary and summary[name].notnull().all() for name in "xy"):
        places |= {name: summary[name] for name in "xy"}
    if folder.ledger.claim([path]):
        with writing(folder.maps, kept=KEPT):
            folder.maps.mkdir(exist_ok=True)
            with replacing(path) as scratch:
                write_map(scratch, values.round(3), name=f"{title} {caveat(result)}", **places)  # type: ignore[arg-type]
    return path
