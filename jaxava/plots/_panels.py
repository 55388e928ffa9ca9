"""Grids of images with fixed margins, which draw in half the time of a solved layout."""

import numpy as np
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from jaxava.plots._style import NotebookFigure

NO_DATA = "#dddddd"
# In inches. The top has room for a warning above the titles.
_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 12, 0.85, 0.85, 0.6, 0.55


def panel_grid(
    rows: int, columns: int, height: float, *, shared: bool
) -> tuple[Figure, np.ndarray]:
    """Rows of `height` inches. Panels that do not share their axes have room for their labels."""
    across, down = (0.85, 0.55) if shared else (1.5, 0.85)
    tall = _TOP + rows * height - down + _BOTTOM
    wide = (_WIDTH - _LEFT - _RIGHT + across) / columns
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
    options = {"sharex": shared, "sharey": shared, "squeeze": False, "gridspec_kw": margins}
    return figure, figure.subplots(rows, columns, **options)  # type: ignore[call-overload]


def colour_bar(image: AxesImage) -> Colorbar:
    """Just right of the image."""
    axes, figure = image.axes, image.axes.figure
    box = axes.get_position()
    place = figure.add_axes((box.x1 + 0.06 / _WIDTH, box.y0, 0.11 / _WIDTH, box.height))
    return figure.colorbar(image, cax=place, ticks=MaxNLocator(5))
