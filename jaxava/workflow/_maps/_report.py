"""The report of a run on a map, and the few lines that the command prints."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import ndimage

from jaxava.plots import plot_map_convergence, plot_map_fit, plot_maps, plot_ternary
from jaxava.plots._internal import facies_colours, new_figure, plain
from jaxava.results import Result
from jaxava.workflow._maps._calibration import with_noise
from jaxava.workflow._maps._export import quantities_of
from jaxava.workflow._maps._scale_figure import plot_scale, scale_rows
from jaxava.workflow._maps._study import MapStudy
from jaxava.workflow._maps._well_sites import at_wells
from jaxava.workflow._page import three_figures, write_page

_POINTS = 8000
_BINS = 60
_HELD = 0.9, 0.5
_MOST_WELLS_DRAWN = 8


def write_report(
    path: Path,
    title: str,
    study: MapStudy,
    result: Result,
    files: Sequence[Path],
    warnings: Sequence[str],
) -> None:
    """Draw the figures and fill in the page."""
    summary, model = result.summary, study.model
    write_page(
        path,
        "map.html.jinja",
        title=title,
        warnings=warnings,
        credit=study.project.credit,
        study=study,
        result=result,
        summary=summary,
        several=len(model.prior.facies) > 1,
        quantities=quantities_of(model, summary),
        cells=int(model.outline.sum()),
        holes=int((model.outline & np.isnan(study.calibration.data).all(axis=0)).sum()),
        wells=at_wells(summary),
        found=_found,
        scales=scale_rows(summary),
        levels=list(_levels(summary)),
        figures=dict(_figures(study, result)),
        files=[file.relative_to(path.parent).as_posix() for file in files],
    )


def _figures(study: MapStudy, result: Result) -> Iterator[tuple[str, Figure]]:
    summary = result.summary
    yield "maps", plot_maps(summary)
    yield "prior", plot_prior_against_data(study)
    yield "fit", plot_map_fit(summary)
    if "local_misfit" in summary:
        yield "local_misfit", plot_maps(summary, ["local_misfit"])
    if "scale_factor" in summary:
        yield "scale", plot_scale(result)
    if "cell_rhat" in summary:
        yield "convergence", plot_map_convergence(summary)
    if "gas" in result.groups.get("posterior", ()):
        wells = list(at_wells(summary).items())[:_MOST_WELLS_DRAWN]
        cells = {f"Well {name}": cell for name, cell in wells}
        for name in "gas", "oil":
            cells[f"Most {name}"] = summary.isel(summary[f"{name}_mean"].argmax(...))  # type: ignore[arg-type]
        places = {k: {dim: x[dim].item() for dim in study.model.dims} for k, x in cells.items()}
        yield "ternary", plot_ternary(result.posterior, places)


def _levels(summary: xr.Dataset) -> Iterator[tuple[str, float, float, float]]:
    """For each attribute: the noise, the spread of the data, and the RMS of the residuals."""
    for name in summary["attribute"].to_numpy():
        one = summary.sel(attribute=name)
        spread, left = one["observed"].std(), (one["residual"] ** 2).mean() ** 0.5
        yield str(name), float(one["noise_std"]), float(spread), float(left)


def in_words(result: Result) -> Iterator[str]:
    summary = result.summary
    size = f"{summary.sizes['inline']} × {summary.sizes['crossline']} cells"
    verdict = ""
    if "rhat_p99" in summary:
        verdict = (
            f": {'converged' if result.converged else 'NOT CONVERGED'}, with R-hat "
            f"{summary['rhat_p99'].item():.3f} at the 99th percentile and "
            f"{summary['cells_unconverged'].item()} of the cells unconverged"
        )
        verdict += "" if summary.get("scale_converged", True) else "; the scale has not converged"
    yield f"Map of {size} by {result.method}{verdict}"
    scales, noise = (
        ", ".join(three_figures(x) for x in summary[k].values) for k in ("scale", "noise_std")
    )
    yield f"Scale {scales}; noise {noise}; residuals {summary['misfit'].item():.2f} times the noise"
    for name, row in scale_rows(summary).items():
        (low, middle, high), prior = row["scale_factor"].values, row["scale_factor_prior"].values
        yield (
            f"Factor on the scale of {name}: {middle:.3f}, P10 to P90 {low:.3f} to {high:.3f} "
            f"(prior {prior[0]:.2f} to {prior[-1]:.2f})"
        )
    for name, cell in at_wells(summary).items():
        parts = [
            f"{quantity} {cell[f'{quantity}_p10']:.2f} to {cell[f'{quantity}_p90']:.2f} "
            f"(found {value:.2f})"
            for quantity in ("gas", "oil", "clay")
            if f"{quantity}_p10" in cell and (value := _found(cell, quantity)) is not None
        ]
        if cell.sizes["facies"] > 1:
            shares = zip(cell["facies"].values, cell["facies_probability"].values, strict=True)
            parts = [f"{facies} {share:.2f}" for facies, share in shares]
            parts[-1] += f" (found {facies})" if (facies := cell["well_facies"].item()) else ""
        role = "conditions the map" if cell["well_conditions"] else "held out"
        yield f"Well {name}, {role}" + ": " * bool(parts) + ", ".join(parts)


def _found(cell: xr.Dataset, quantity: str) -> float | None:
    """A well's own value, if it has one."""
    value = float(cell.get(f"well_{quantity}", np.nan))
    return None if np.isnan(value) else value


def plot_prior_against_data(study: MapStudy) -> Figure:
    """A histogram of each of the first and last attribute, and a crossplot if there are two."""
    model, facies = study.model, study.predicted.facies
    data, draws = study.calibration.data, with_noise(study.predicted, model.noise)
    names, rows = list(model.forward.attributes), np.eye(len(data))
    if len(data) > 1 and names != ["intercept", "gradient"]:
        squares = np.sin(np.radians([np.mean(one.angles) for one in study.project.by_angle])) ** 2
        names, rows = ["intercept", "gradient"], np.linalg.pinv(np.vander(squares, 2, True))
    data, draws = np.tensordot(rows, data, 1), rows @ draws
    known = data[:, np.isfinite(data).all(axis=0)]
    limits = np.quantile(np.hstack([known, draws]), [0.0005, 0.9995], axis=1).T
    several = len(model.prior.facies) > 1
    colours = facies_colours(model.prior.facies) if several else ["#0072b2"]

    figure = new_figure(11, 4.6)
    layout = [["both", 0], ["both", 1]] if len(names) > 1 else [[0]]
    axes = figure.subplot_mosaic([[str(key) for key in row] for row in layout])
    for index, name in enumerate(names):
        panel = axes[str(index)]
        bins = np.linspace(limits[index, 0], limits[index, 1], _BINS).tolist()
        parts = [draws[index, facies == number] for number in range(len(colours))]
        panel.hist(
            parts, bins, stacked=True, density=True, color=list(colours), alpha=0.7, rwidth=1
        )
        if known.size:
            panel.hist(known[index], bins, density=True, histtype="step", color="black")
        panel.set(xlabel=plain(name.capitalize()), yticks=[])
    if len(names) > 1:
        panel, shown = axes["both"], known[:, :: known.shape[1] // _POINTS + 1]
        size = np.clip(150 / np.sqrt(shown.shape[1] + 1), 2.5, 6)
        panel.plot(*shown, ".", color="black", markersize=size, alpha=0.4, markeredgewidth=0)
        for number, colour in enumerate(colours):
            counts, edges = np.histogramdd(draws[:, facies == number].T, _BINS, limits.tolist())
            density = ndimage.gaussian_filter(counts, 1.2)
            ranked = np.sort(density, axis=None)[::-1]
            levels = np.unique(
                ranked[np.searchsorted(ranked.cumsum(), np.multiply(_HELD, ranked.sum()))]
            )
            centres = [(edge[1:] + edge[:-1]) / 2 for edge in edges]
            panel.contour(*centres, density.T, levels, colors=[colour])
        for site in study.rocks.sites:
            if site.cell is not None and np.isfinite(point := data[:, *site.cell]).all():
                panel.plot(*point, "o", color="white", markeredgecolor="black")
                panel.annotate(plain(site.name), tuple(point), (5, 5), textcoords="offset points")
        panel.set(xlabel="Intercept", ylabel="Gradient", xlim=limits[0], ylim=limits[1])
    labels = [*map(plain, model.prior.facies if several else ["prior"]), "data"]
    lines = [Line2D([], [], color=colour) for colour in (*colours, "black")]
    figure.legend(lines, labels, loc="outside upper center", ncols=6, frameon=False)
    return figure
