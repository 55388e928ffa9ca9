"""Whether the seismic can tell rocks apart: templates, and the reflections of each facies."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxava.plots._style import facies_colours, label_of, new_figure, plain


def plot_rock_template(
    template: xr.Dataset, *, logs: Any = None, facies: Sequence[str] = ()
) -> Figure:
    """Vp/Vs against P impedance, with lines of equal saturation and of equal porosity.

    Args:
        template: ``vp``, ``vs`` and ``rho`` on ``[vsh, sw, porosity]``, as `models.rock_template`
            makes it. The cleanest rock gets the whole net, the others their wettest line.
        logs: a `Well`, or anything with `vp`, `vs`, `rho` and perhaps `facies`, drawn as points.
        facies: names in the order of a prior's, so that each has the colour of the other figures.
    """
    figure = new_figure(8.5, 5.5)
    axes = figure.subplots()
    label, factor = label_of("p_impedance")
    if logs is not None:
        _draw_logs(axes, logs, factor, facies)
    grid = template.transpose("vsh", "sw", "porosity")
    x, y = (grid["vp"] * grid["rho"] * factor).to_numpy(), (grid["vp"] / grid["vs"]).to_numpy()
    axes.plot(x[0], y[0], color="0.4", lw=0.6)
    for row, sw in reversed(list(enumerate(grid["sw"].to_numpy()))):
        colour = colormaps["plasma"](0.8 - 0.75 * row / max(x.shape[1] - 1, 1))
        name = f"Vsh {float(grid['vsh'][0]):g}, Sw {sw:g}"
        axes.plot(x[0, row], y[0, row], ".-", color=colour, mec="0.3", mew=0.4, label=name)
    for row, vsh in enumerate(grid["vsh"].to_numpy()[1:], 1):
        name = f"Vsh {vsh:g}, Sw {float(grid['sw'][-1]):g}"
        axes.plot(
            x[row, -1], y[row, -1], ".-", color=str(0.6 - 0.6 * row / (len(x) - 1)), label=name
        )
    for row, column in np.ndindex(len(x), x.shape[2]):
        point = x[row, -1, column], y[row, -1, column]
        text = f"{float(grid['porosity'][column]):g}"
        axes.annotate(text, point, (3, 4), textcoords="offset points", fontsize="small")
    axes.set(xlabel=label, ylabel="Vp/Vs")
    axes.set_title("Numbers are porosities", fontsize="medium")
    figure.legend(loc="outside right upper", frameon=False)
    return figure


def plot_facies_responses(responses: xr.Dataset) -> Figure:
    """Each facies' reflection against angle, with its P10 to P90 band, and its AVA cloud.

    Args:
        responses: ``reflectivity``, ``intercept`` and ``gradient`` by facies and draw, as
            `models.facies_responses` makes them. A ``reflectivity_ps`` gets a panel of its own.
    """
    kinds = {"reflectivity": "Reflection coefficient"}
    if "reflectivity_ps" in responses:
        kinds = {"reflectivity": "PP coefficient", "reflectivity_ps": "PS coefficient"}
    figure = new_figure(7 + 3 * len(kinds), 4.8)
    *panels, clouds = figure.subplots(1, len(kinds) + 1)
    names = responses["facies"].to_numpy()
    for name, colour in zip(names, facies_colours(names), strict=True):
        one = responses.sel(facies=name)
        for curves, kind in zip(panels, kinds, strict=True):
            low, middle, high = one[kind].quantile([0.1, 0.5, 0.9], "draw")
            label = plain(name) if curves is panels[0] else None
            curves.fill_between(one["angle"], low, high, color=colour, alpha=0.2, lw=0)
            curves.plot(one["angle"], middle, color=colour, lw=2, label=label)
        clouds.scatter(one["intercept"], one["gradient"], 7, color=colour, alpha=0.5, lw=0)
    for axes in *panels, clouds:
        axes.axhline(0, color="black", lw=0.5)
    clouds.axvline(0, color="black", lw=0.5)
    for curves, quantity in zip(panels, kinds.values(), strict=True):
        curves.set(xlabel="Angle of incidence (°)", ylabel=f"{quantity}: P10, P50, P90")
        curves.margins(x=0)
    clouds.set(xlabel="Intercept", ylabel="Gradient")
    title = f"Below {plain(responses.attrs['above'])}" if "above" in responses.attrs else None
    figure.legend(loc="outside lower center", ncols=6, frameon=False, title=title)
    return figure


def _draw_logs(axes: Axes, logs: Any, factor: float, order: Sequence[str]) -> None:
    vp, vs, rho = (np.asarray(getattr(logs, name), float) for name in ("vp", "vs", "rho"))
    given = getattr(logs, "facies", None)
    facies = np.full(vp.shape, "logs") if given is None else np.asarray(given).astype(str)
    names = [name for name in dict.fromkeys([*order, *np.unique(facies)]) if name]
    for name, colour in zip(names, facies_colours(names), strict=True):
        own = (facies == name) & (vs > 0)
        points = vp[own] * rho[own] * factor, vp[own] / vs[own]
        axes.scatter(*points, 9, color=colour, alpha=0.6, lw=0, label=plain(name), rasterized=True)
