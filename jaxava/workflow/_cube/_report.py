"""What the report shows of an ensemble."""

import json
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from jaxava._padding import in_window
from jaxava._rounding import ceil_div
from jaxava.methods._internal import CubeLayout, along_well
from jaxava.plots import plot_section, plot_trace
from jaxava.plots._internal import (
    plot_facies_steps,
    plot_fit_section,
    plot_history,
    plot_spread_reduction,
)
from jaxava.results import Result
from jaxava.results._internal import label_truth, score
from jaxava.workflow._outputs._views import Views
from jaxava.workflow._study._assembly import Study
from jaxava.workflow._study._hard_wells import placed_wells

_LONGEST_SECTION = 600
_STEPS = ("Analytic step", "Ensemble")


class WellScores(NamedTuple):
    """Both steps' `scores` along one well, by the step's name. A hard well has no figure."""

    name: str
    hard: bool
    in_prior: bool
    traces: int
    scores: dict[str, xr.Dataset]
    figure: Figure | None


def report_part(study: Study, result: Result) -> dict[str, Any]:
    """The template of this part of the report, and its context."""
    summary, groups = result.summary, result.groups
    first = groups["first_step"].assign_coords(data_time=summary["data_time"])
    compared = _compare(study, summary, first)
    rows, fixed, along = _line(study, summary)
    line = summary.isel(trace=rows).load()
    figures = {}
    if len(rows) > 1:
        inside = in_window(line)
        figures = {
            "properties": plot_section(inside, along=along),
            "spread": plot_spread_reduction(inside, along=along),
            "fit": plot_fit_section(line, along=along),
        }
        if summary.sizes["facies"] > 1:
            before = in_window(first.isel(trace=rows))
            figures["facies"] = plot_facies_steps(inside, before, along=along)
    kept = np.unique(groups["realisations"]["iteration"])
    part = {
        "confusion": _confusions(in_window(summary), in_window(first)),
        "settings": json.loads(summary.attrs["settings"]),
        "draws": groups["realisations"].sizes["draw"],
        "kept": kept,
        "last": groups["history"].isel(iteration=-1),
        "history": plot_history(summary, groups["history"], kept),
        "line": f"{fixed} {int(line[fixed][0])}",
        "figures": figures,
        "compared": compared,
    }
    views = Views(study, result)
    return {"part_template": "geostatistical.html.jinja", "part": part, "views": views}


def _confusions(summary: xr.Dataset, first: xr.Dataset) -> dict[str, np.ndarray]:
    """By step, counts ``[true, found]`` over the cells whose truth is known and not hard data."""
    if "true_facies" not in summary:
        return {}
    true, count = summary["true_facies"].to_numpy().astype(int), summary.sizes["facies"]
    counted, matrices = (true >= 0) & ~summary["hard_data"].to_numpy(), {}
    for step, cube in zip(_STEPS, (first, summary), strict=True):
        pairs = count * true[counted] + cube["most_probable_facies"].to_numpy()[counted].astype(int)
        matrices[step] = np.bincount(pairs, minlength=count**2).reshape(count, count)
    return matrices


def _line(study: Study, summary: xr.Dataset) -> tuple[np.ndarray, str, str]:
    """The traces of the longer line through a well, or else the middle; its axes."""
    positions, names = study.positions, ("inline", "crossline")
    counts = summary["hard_data"].sum("time").to_numpy()
    for well in study.wells:
        counts = counts + (well.position is not None and (positions == well.position).all(axis=1))
    through = positions[counts.argmax() if counts.any() else len(positions) // 2]
    lines = [np.flatnonzero(positions[:, axis] == through[axis]) for axis in (0, 1)]
    fixed = int(len(lines[1]) > len(lines[0]))
    rows = lines[fixed][:: ceil_div(len(lines[fixed]), _LONGEST_SECTION)]
    return rows, names[fixed], names[1 - fixed]


def _compare(study: Study, summary: xr.Dataset, first: xr.Dataset) -> list[WellScores]:
    """Each well against the cells that it passes through, within the window."""
    layout, hard = CubeLayout.of(study.positions), json.loads(summary.attrs["hard_wells"])
    in_prior = {well.logs.name: well.section.prior for well in study.wells}
    inside = summary["time"].isin(in_window(summary)["time"]).to_numpy()
    compared = []
    for name, placed in placed_wells(study).items():
        traces, logs = along_well(placed, layout, study.model.times)
        samples = np.flatnonzero(inside & (traces >= 0))
        if logs is None or logs.usable[samples].sum() < 2:
            continue
        before, after = (_along(cube, traces, samples) for cube in (first, summary))
        truth = label_truth(placed[0], after)
        scores = dict(zip(_STEPS, (score(before, truth), score(after, truth)), strict=True))
        figure = None
        if name not in hard:
            middle = summary.isel(trace=traces[samples[len(samples) // 2]])
            fit = middle[["observed", "predicted", "residual", "converged"]].reset_coords(drop=True)
            figure = plot_trace(after.assign(fit), truth=truth)
        crossed = len(set(traces[samples]))
        compared.append(WellScores(name, name in hard, in_prior[name], crossed, scores, figure))
    return compared


def _along(cube: xr.Dataset, traces: np.ndarray, samples: np.ndarray) -> xr.Dataset:
    """One curve down the well from each variable, NaN where the well is outside the traces."""
    curves = cube[
        [k for k, x in cube.items() if k != "true_facies" and {"trace", "time"} <= set(x.dims)]
    ]
    crossed, which = np.unique(traces[samples[0] : samples[-1] + 1], return_inverse=True)
    curves = curves.reset_coords(drop=True).isel(trace=crossed.clip(0)).load()
    curves = curves.isel(time=slice(samples[0], samples[-1] + 1))
    picked = curves.isel(trace=xr.DataArray(which, dims="time"))
    return picked.where(xr.DataArray(crossed[which] >= 0, dims="time"))
