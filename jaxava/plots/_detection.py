"""How often each facies is found in simulations, by the thickness of its beds."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator, PercentFormatter, StrMethodFormatter

from jaxava._errors import InputError
from jaxava._rounding import ceil_div
from jaxava.plots._style import facies_colours, new_figure, plain

_NEEDED = {"found", "prior_found", "seconds", "metres", "confusion"}
_WITH_SEISMIC: dict = {"marker": "o", "lw": 2.2, "label": "With the seismic"}
_PRIOR_ALONE: dict = {"marker": "o", "ls": "--", "lw": 1.2, "mfc": "white", "label": "Prior alone"}
# The labels and the steps in a decade: of time, and of metres, whose labels are longer.
_TICKS = ("{x:g}", (1, 2, 5)), ("{x:g} m", (1, 3))
# The confusion of more facies than this has no room for its numbers.
_MOST_NUMBERED = 8


def plot_feasibility(feasibility: xr.Dataset) -> Figure:
    """How often each facies is found against bed thickness, and what it is taken for.

    A sample is found if its true facies is the likeliest. Thickness is in two-way time, and in
    metres at the facies' mean velocity. The dashed line is the prior alone.

    Args:
        feasibility: `Network.feasibility`, or the ``scores`` of `assess_feasibility`.
    """
    if not isinstance(feasibility, xr.Dataset) or _NEEDED - set(map(str, feasibility)):
        raise InputError("plot_feasibility takes the dataset network.feasibility")
    names = feasibility["facies"].to_numpy()
    rows = ceil_div(len(names) + 1, 4)
    columns = ceil_div(len(names) + 1, rows)
    figure = new_figure(0.5 + 3.1 * columns, 0.5 + 3.6 * rows)
    times = 1000 * np.append(feasibility["seconds"], feasibility["thickness"])
    for index, colour in enumerate(facies_colours(names)):
        axes = figure.add_subplot(rows, columns, index + 1)
        axes.set(xscale="log", xlim=(np.nanmin(times) / 1.3, np.nanmax(times) * 1.3))
        _draw_facies(axes, feasibility.isel(facies=index), colour)
        if index % columns == 0:
            axes.set_ylabel("How often it is found")
    _draw_confusion(figure.add_subplot(rows, columns, len(names) + 1), feasibility["confusion"])
    lines = [Line2D([], [], color="0.2", **style) for style in (_WITH_SEISMIC, _PRIOR_ALONE)]
    figure.legend(handles=lines, loc="outside lower center", ncols=2, frameon=False)
    return figure


def _draw_facies(axes: Axes, facies: xr.Dataset, colour: np.ndarray) -> None:
    beds = facies.dropna("thickness", subset=["found"])
    axes.plot(1000 * beds["seconds"], beds["found"], color=colour, zorder=3, **_WITH_SEISMIC)
    axes.plot(1000 * beds["seconds"], beds["prior_found"], color=colour, **_PRIOR_ALONE)
    axes.axhline(0.5, color="0.8", lw=0.8, zorder=0)
    axes.set(ylim=(-0.04, 1.04), xlabel="Bed thickness (ms, two-way)")
    axes.set_title(plain(facies["facies"].item()), fontweight="bold")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    scales = [axes.xaxis]
    if beds.sizes["thickness"]:
        factor = float((beds["metres"] / beds["seconds"]).mean()) / 1000
        both_ways = lambda x: x * factor, lambda x: x / factor
        top = axes.secondary_xaxis("top", functions=both_ways)
        scales.append(top.xaxis)
    else:
        axes.text(0.5, 0.6, "Too rare to judge", ha="center", transform=axes.transAxes)
    for scale, (text, ticks) in zip(scales, _TICKS, strict=False):
        scale.set_major_locator(LogLocator(subs=ticks))
        scale.set_minor_locator(NullLocator())
        scale.set_major_formatter(StrMethodFormatter(text))
        scale.set_tick_params(labelsize="small")


def _draw_confusion(axes: Axes, confusion: xr.DataArray) -> None:
    shares = confusion.transpose("facies", "taken_for").to_numpy()
    names = [plain(name) for name in confusion["facies"].to_numpy()]
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    if len(names) <= _MOST_NUMBERED:
        for (row, column), share in np.ndenumerate(shares):
            text = f"{share:.0%}" if shares[row].any() else ""
            ink = "white" if share > 0.6 else "black"
            axes.text(column, row, text, color=ink, ha="center", va="center", fontsize="small")
    axes.set_xticks(range(len(names)), names, rotation=30, ha="right", fontsize="small")
    axes.set_yticks(range(len(names)), names, fontsize="small")
    axes.set(xlabel="Taken for", ylabel="True facies")
    axes.set_title("Beds of all thicknesses", fontsize="medium")
