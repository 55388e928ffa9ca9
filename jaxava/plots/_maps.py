"""Maps of a result along a horizon."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from jaxava._errors import InputError
from jaxava._rounding import ceil_div
from jaxava.plots._panels import ImagePanel, facies_panel
from jaxava.plots._style import label_of, mark_unconverged, new_figure, plain

_WIDTH = 3.0
_MOST_COLUMNS = 4
_SHARE = {"vmin": 0, "vmax": 1}


def plot_maps(
    summary: xr.Dataset, names: Sequence[str] | None = None, *, truth: xr.Dataset | None = None
) -> Figure:
    """Facies probabilities, and each quantity's mean and P90 − P10. Unconverged cells are hatched.

    Args:
        summary: of a map's result.
        names: the summary's maps to draw instead. ``<quantity>_spread`` is P90 − P10.
        truth: maps by quantity, and ``facies_index``, to draw beside the default ones.
    """
    if names is not None:
        chosen = [names] if isinstance(names, str) else names
        return _draw(summary, _wrapped([x for name in chosen for x in _panels(summary, name)]))
    rows, known = [], xr.Dataset() if truth is None else truth
    if summary.sizes["facies"] > 1:
        facies = _panels(summary, "facies_probability") + _panels(summary, "most_probable_facies")
        if "facies_index" in known:
            true = facies[-1]._replace(title="True facies", is_truth=True)
            facies.append(true._replace(values=known["facies_index"]))
        rows += _wrapped(facies)
    every = [str(name).removesuffix("_mean") for name in summary if str(name).endswith("_mean")]
    quantities = _fractions(summary) or every
    for first in range(0, len(quantities), _MOST_COLUMNS):
        group = quantities[first : first + _MOST_COLUMNS]
        means = [_panels(summary, f"{name}_mean")[0] for name in group]
        if all(name in known for name in group):
            rows.append([_true(name, known[name], x) for name, x in zip(group, means, strict=True)])
        rows += [means, [_panels(summary, f"{name}_spread")[0] for name in group]]
    return _draw(summary, rows)


def plot_map_fit(summary: xr.Dataset) -> Figure:
    """Observed and predicted data and their difference, for up to four attributes."""
    count, rows = summary.sizes["attribute"], []
    for index in np.unique(np.linspace(0, count - 1, _MOST_COLUMNS).round().astype(int)):
        one = summary[["observed", "predicted", "residual"]].isel(attribute=index)
        name, reach = plain(one["attribute"].item()), _range(abs(one["residual"]))["vmax"]
        shared = _range(one["observed"] if one["observed"].count() else one["predicted"])
        styles = shared, shared, {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}
        pairs = zip(one.items(), styles, strict=True)
        rows.append([ImagePanel(f"{name}, {kind}", x, style) for (kind, x), style in pairs])
    return _draw(summary, rows, hatched=False)


def plot_map_convergence(summary: xr.Dataset) -> Figure:
    """Each cell's worst R-hat and least ESS."""
    if "cell_rhat" not in summary:
        raise InputError("this result has no chains whose convergence to show")
    return _draw(summary, [_panels(summary, "cell_rhat") + _panels(summary, "cell_ess")])


def _fractions(summary: xr.Dataset) -> list[str]:
    return [str(name) for name in np.atleast_1d(summary.attrs.get("fractions", []))]


def _panels(summary: xr.Dataset, name: str) -> list[ImagePanel]:
    style: dict[str, Any]
    if name == "facies_probability":
        maps = summary[name].transpose("facies", ...)
        return [ImagePanel(f"P({plain(one['facies'].item())})", one, _SHARE) for one in maps]
    if name == "most_probable_facies":
        return [facies_panel("Most probable", summary[name], summary["facies"])]
    quantity, _, kind = name.rpartition("_")
    if kind == "spread" and f"{quantity}_p90" in summary:
        values, kind = summary[f"{quantity}_p90"] - summary[f"{quantity}_p10"], "P90 − P10"
    elif name in summary and set(summary[name].dims) == set(summary.attrs["map_dims"]):
        values = summary[name]
    else:
        raise InputError(f"the result has no map {name!r}; try, say, <quantity>_mean or _spread")
    if name == "local_misfit":
        style = {"cmap": "RdBu_r", "vmin": 0, "vmax": 2}
        return [ImagePanel("Local residuals over the noise", values, style)]
    label, factor = (
        ("Worst" if kind == "rhat" else "Least", 1.0) if quantity == "cell" else label_of(quantity)
    )
    if kind == "rhat":
        style = {"cmap": "inferno_r", "vmin": 1, "vmax": 1.1}
        return [ImagePanel(f"{label} R-hat", values.clip(max=2), style)]
    if kind == "ess":
        norm = LogNorm(10, max(float(values.max().fillna(0)), 100))
        return [ImagePanel(f"{label} ESS", values.clip(min=1), {"cmap": "inferno", "norm": norm})]
    values = factor * values.astype(float)
    style = _SHARE if quantity in _fractions(summary) else _range(values)
    if kind in ("P90 − P10", "std"):
        style = style | {"cmap": "magma", "vmin": 0}
    return [ImagePanel(f"{label}, {plain(kind)}" if quantity else plain(name), values, style)]


def _true(name: str, values: xr.DataArray, mean: ImagePanel) -> ImagePanel:
    label, factor = label_of(name)
    return ImagePanel(f"{label}, true", factor * values, mean.style, is_truth=True)


def _range(values: xr.DataArray) -> dict[str, Any]:
    finite = values.to_numpy()[np.isfinite(values.to_numpy())]
    low, high = np.quantile(finite, [0.002, 0.998]) if finite.size else (0.0, 1.0)
    return {"vmin": low, "vmax": high}


def _wrapped(panels: list[ImagePanel]) -> list[list[ImagePanel]]:
    if not panels:
        raise InputError("name at least one map to draw")
    width = ceil_div(len(panels), ceil_div(len(panels), _MOST_COLUMNS))
    return [panels[first : first + width] for first in range(0, len(panels), width)]


def _draw(summary: xr.Dataset, rows: list[list[ImagePanel]], *, hatched: bool = True) -> Figure:
    """The first dimension runs across the page, and the second up it."""
    across, up = summary.attrs["map_dims"]
    hatched = hatched and "unconverged" in summary and bool(summary["unconverged"].any())
    aspect = np.clip(summary.sizes[up] / summary.sizes[across], 0.4, 1.6)
    columns = max(map(len, rows))
    figure = new_figure(columns * (_WIDTH + 0.7) + 0.5, len(rows) * (_WIDTH * aspect + 0.4) + 0.7)
    grid = figure.subplots(len(rows), columns, sharex=True, sharey=True, squeeze=False)
    for row, panels in zip(grid, rows, strict=True):
        for axes, panel in zip(row, panels, strict=False):
            _draw_panel(axes, summary, panel, hatched and not panel.is_truth)
        for axes in row[len(panels) :]:
            axes.set_axis_off()
        row[0].set_ylabel(plain(up))
    for axes in grid[-1]:
        axes.set_xlabel(plain(across))
    if hatched:
        figure.supxlabel("Hatched cells have not converged", fontsize="small")
    mark_unconverged(figure, summary)
    return figure


def _draw_panel(axes: Axes, summary: xr.Dataset, panel: ImagePanel, hatched: bool) -> None:
    across, up = summary.attrs["map_dims"]
    x, y = summary[across].to_numpy(), summary[up].to_numpy()
    style: Mapping[str, Any] = {"shading": "nearest", "rasterized": True} | panel.style
    mesh = axes.pcolormesh(x, y, panel.values.transpose(up, across).to_numpy(), **style)
    bar = axes.figure.colorbar(mesh, ax=axes, fraction=0.05, pad=0.02)
    if panel.ticks:
        bar.set_ticks(range(len(panel.ticks)), labels=panel.ticks)
    if hatched and min(len(x), len(y)) > 1:
        failed = summary["unconverged"].transpose(up, across).to_numpy().astype(float)
        marks = axes.contourf(x, y, failed, [0.5, 1.5], colors="none", hatches=["////"])
        marks.set(edgecolor="red", linewidth=0.6)
    if "well" in summary.dims:
        places = summary[f"well_{across}"], summary[f"well_{up}"]
        axes.plot(*places, "o", markersize=5, markerfacecolor="white", markeredgecolor="black")
    axes.set_title(panel.title, fontsize="medium")
