"""A synthetic horizon with the size, depths and prior of Alvheim.

The prior means are from the code of Auestad, Mai, Spremić and Eidsvik. Depths and wells are ours.
"""

import numpy as np
from _problems import SHARED

from jaxava.models import MapModel, MapWell, saturation_model
from jaxava.priors import Variogram

SHAPE = (248, 178)
# Row, column and widths in cells, and height in m, of the structural highs; then what they hold.
_HIGHS = (
    (45, 70, 26, 22, 95, "gas"),
    (100, 95, 30, 20, 105, "gas"),
    (170, 95, 34, 28, 100, "gas"),
    (222, 150, 22, 24, 110, "oil"),
)


def prior_means() -> dict[str, np.ndarray]:
    columns = np.loadtxt(SHARED / "data" / "alvheim" / "AlvheimPrior.csv", unpack=True)
    return dict(zip(("depth", "x_clay", "x_gas", "x_oil"), columns, strict=True))


def depth_map() -> np.ndarray:
    """Four highs that rise above the cement depth from a rolling plain, 2,090 to 2,225 m deep."""
    row, column = np.indices(SHAPE)
    heights = [
        height * np.exp(-(((row - i) / along) ** 2 + ((column - j) / across) ** 2) / 2)
        for i, j, along, across, height, _ in _HIGHS
    ]
    plain = 2205 + 12 * np.sin(row / 19 + column / 31) + 8 * np.cos(column / 13 - row / 43)
    return plain - np.linalg.norm(heights, 3, axis=0) * (plain - 2095) / 105


def alvheim_model(rows: slice = slice(None), columns: slice = slice(None)) -> MapModel:
    """The whole horizon or a part of it, with a well on each high."""
    kept = np.arange(SHAPE[0])[rows], np.arange(SHAPE[1])[columns]
    wells = []
    for number, (row, column, *_, fluid) in enumerate(_HIGHS, 1):
        if kept[0][0] <= row <= kept[0][-1] and kept[1][0] <= column <= kept[1][-1]:
            sign = 1 if fluid == "gas" else -1
            cell = int(np.abs(kept[0] - row).argmin()), int(np.abs(kept[1] - column).argmin())
            values = {"x_gas": 4.0 * sign, "x_oil": -4.0 * sign}
            wells.append(MapWell(f"{fluid} {number}", *cell, values=values))
    return saturation_model(
        depth_map()[rows, columns],
        prior_means(),
        variogram=Variogram("gaussian", 15 * np.sqrt(2), nugget=0.0),
        spacing=(rows.step or 1, columns.step or 1),
        wells=wells,
        coordinates={"inline": 4 * kept[0], "crossline": 4 * kept[1]},
    )


def small_area() -> MapModel:
    """30 × 30 cells around one well: every other cell, so the correlation length is 7.5 cells."""
    return alvheim_model(slice(140, 200, 2), slice(65, 125, 2))
