"""Images, and grids of them with fixed margins, which draw in half the time of a solved layout."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from jaxava._rounding import ceil_div
from jaxava.plots._style import NotebookFigure, facies_colours, plain

COLUMNS = 3
NO_DATA = "#dddddd"
# In inches. The top has room for a warning above the titles.
_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 12, 0.85, 0.85, 0.6, 0.55


class ImagePanel(NamedTuple):
    """One section or map. `ticks` names its values, if they are codes from 0."""

    title: str
    values: xr.DataArray
    style: dict[str, Any]
    ticks: Sequence[str] = ()
    is_truth: bool = False


def coded_colours(colours: Sequence[str] | np.ndarray) -> dict[str, Any]:
    """The style of an image of codes from 0, with one of the colours for each."""
    return {"cmap": ListedColormap(colours), "vmin": -0.5, "vmax": len(colours) - 0.5}


def facies_panel(title: str, codes: xr.DataArray, facies: xr.DataArray) -> ImagePanel:
    """An image of indices into `facies`, blank where they are negative."""
    names = [plain(name) for name in facies.to_numpy()]
    return ImagePanel(title, codes.where(codes >= 0), coded_colours(facies_colours(names)), names)


def panel_grid(count: int, height: float, *, shared: bool) -> tuple[Figure, np.ndarray]:
    """A figure and its `count` axes, in rows of `height` inches.

    Panels that do not share their axes have room for their labels.
    """
    rows = ceil_div(count, COLUMNS)
    across, down = (0.85, 0.55) if shared else (1.5, 0.85)
    tall = _TOP + rows * height - down + _BOTTOM
    wide = (_WIDTH - _LEFT - _RIGHT + across) / COLUMNS
    margins = {
        "left": _LEFT / _WIDTH,
        "right": 1 - _RIGHT / _WIDTH,
        "top": 1 - _TOP / tall,
        "bottom": _BOTTOM / tall,
        "wspace": across / (wide - across),
        "hspace": down / (height - down),
    }
    figure = NotebookFigure(figsize=(_WIDTH, tall))
    figure.set_layout_engine("none")  # whatever the user's default is
    grid = figure.subplots(
        rows, COLUMNS, sharex=shared, sharey=shared, squeeze=False, gridspec_kw=margins
    ).ravel()
    for axes in grid[count:]:
        axes.set_visible(False)
    return figure, grid[:count]


def colour_bar(image: AxesImage) -> Colorbar:
    """Just right of the image."""
    axes, figure = image.axes, image.axes.figure
    box = axes.get_position()
    place = figure.add_axes((box.x1 + 0.06 / _WIDTH, box.y0, 0.11 / _WIDTH, box.height))
    return figure.colorbar(image, cax=place, ticks=MaxNLocator(5))
