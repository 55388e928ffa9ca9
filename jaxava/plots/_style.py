"""Labels, units and colours that all figures share."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

# Label, and the factor from SI to the unit shown.
_QUANTITIES = {
    "vp": ("Vp (m/s)", 1.0),
    "vs": ("Vs (m/s)", 1.0),
    "rho": ("Density (kg/m³)", 1.0),
    "p_impedance": ("P impedance (10⁶ kg/m²s)", 1e-6),
    "s_impedance": ("S impedance (10⁶ kg/m²s)", 1e-6),
    "vp_vs": ("Vp/Vs", 1.0),
    "porosity": ("Porosity", 1.0),
    "sw": ("Water saturation", 1.0),
    "vsh": ("Shale volume", 1.0),
}
# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#8c8c8c", "#56b4e9", "#d55e00", "#009e73", "#e69f00", "#0072b2", "#cc79a7", "#f0e442")
_NOT_POSTERIORS = {
    "ensemble": "An ensemble, not a posterior: its spread is not a probability",
    "estimate": "One best fit, not a posterior: it shows none of its uncertainty",
}
CURVES = ("porosity", "sw", "vsh", "vp", "vs", "rho")
UNKNOWN = "unknown_probability"
TIME_LABEL = "Two-way time (s)"


class NotebookFigure(Figure):
    """A figure that shows itself in a notebook without pyplot, which would keep it alive."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def new_figure(width: float, height: float) -> Figure:
    return NotebookFigure(figsize=(width, height), layout="constrained")


def label_of(quantity: str) -> tuple[str, float]:
    """The axis label of a quantity, and the factor that takes its values to that unit."""
    return _QUANTITIES.get(quantity, (plain(quantity), 1.0))


def plain(text: Any) -> str:
    """A user's text, safe from Matplotlib's mathematics and from its hiding of "_" labels."""
    return "\u200b" * str(text).startswith("_") + str(text).replace("$", r"\$")


def facies_colours(names: Sequence[Any] | np.ndarray) -> np.ndarray:
    """RGBA ``[facies, 4]``."""
    if len(names) <= len(_COLOURS):
        return np.array([to_rgba(colour) for colour in _COLOURS[: len(names)]])
    return colormaps["turbo"](np.linspace(0, 1, len(names)))


def edges(centres: np.ndarray) -> np.ndarray:
    """The edges of evenly spaced cells."""
    half = (centres[1] - centres[0]) / 2
    return np.r_[centres - half, centres[-1] + half]


def mark_unconverged(figure: Figure, summary: xr.Dataset) -> None:
    """A picture outlives its report, so it carries its own warning."""
    failed = "converged" in summary and not summary["converged"].all()
    if title := _NOT_POSTERIORS.get(summary.attrs.get("kind", "")):
        figure.suptitle(title + " (NOT CONVERGED)" * failed, color="firebrick")
    elif failed:
        title = "NOT CONVERGED: these are not yet posterior probabilities"
        figure.suptitle(title, color="firebrick")
