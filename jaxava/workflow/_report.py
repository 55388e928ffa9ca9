"""The report: one HTML file that needs no other."""

import base64
import io
from collections.abc import Sequence
from pathlib import Path

import jinja2
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from jaxava.models import IntervalModel, facies_responses
from jaxava.plots import plot_facies_responses, plot_section, plot_tie
from jaxava.plots._style import label_of
from jaxava.results import Result
from jaxava.workflow._study import Study
from jaxava.workflow._wells import ProjectWell

Comparison = tuple[ProjectWell, Result, xr.Dataset]


def score_wells(result: Result, wells: Sequence[ProjectWell]) -> list[Comparison]:
    """The wells with logs at an inverted trace, each with that trace's result and its scores.

    The scores leave out the padding, where the model reaches beyond the data.
    """
    summary, compared = result.summary, []
    inverted = np.column_stack([summary["inline"], summary["crossline"]])
    slack = float(summary["time"][1] - summary["time"][0]) / 100
    first, last = summary["data_time"].to_numpy()[[0, -1]] + [-slack, slack]
    for well in wells:
        times = well.logs.two_way_times()[well.logs.usable]
        if well.position is None or ((times > first) & (times < last)).sum() < 2:
            continue
        for index in np.flatnonzero((inverted == well.position).all(axis=1)):
            trace = result.trace(int(index))
            window = Result(trace.summary.sel(time=slice(first, last)), {})
            compared.append((well, trace, window.score(well.logs)))
    return compared


def write_report(
    path: Path,
    title: str,
    study: Study,
    result: Result,
    compared: Sequence[Comparison],
    from_logs: dict[int, Result],
    warnings: Sequence[str],
) -> None:
    """Draw the figures and fill in the page."""
    summary = result.summary
    shown = compared[0][1] if compared else result.trace(summary.sizes["trace"] // 2)
    sampled = "rhat_max" in summary
    worst = result.trace(int(np.argmax(summary["rhat_max"].to_numpy()))) if sampled else None
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("jaxava.workflow", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"png": _png, "figure": _three_figures, "label": label_of}
    page = environment.get_template("report.html.jinja").render(
        title=title,
        **vars(study),
        scales=np.asarray(study.model.seismic.scale),
        responses=_responses(study.model),
        from_logs=from_logs,
        result=result,
        summary=summary,
        compared=compared,
        warnings=warnings,
        shown=shown,
        worst=worst,
        section=_section(summary, shown.summary),
        plot_tie=plot_tie,
    )
    path.write_text(page, encoding="utf-8")


def _section(summary: xr.Dataset, through: xr.Dataset) -> tuple[str, Figure] | None:
    """The longer of the two lines through a trace, and its name."""
    lines = {
        (fixed, along): summary.isel(trace=(summary[fixed] == through[fixed].item()).to_numpy())
        for fixed, along in (("inline", "crossline"), ("crossline", "inline"))
    }
    (fixed, along), line = max(lines.items(), key=lambda item: item[1].sizes["trace"])
    if line.sizes["trace"] < 2:
        return None
    return f"{fixed} {int(through[fixed])}", plot_section(line, along=along)


def _responses(model: IntervalModel) -> Figure | None:
    several = len(model.prior.facies) > 1
    return plot_facies_responses(facies_responses(model)) if several else None


def _png(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=100)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def _three_figures(value: float) -> str:
    return np.format_float_positional(float(value), 3, fractional=False, trim="-")
