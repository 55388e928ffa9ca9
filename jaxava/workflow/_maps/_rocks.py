"""What either model takes from a project, before the amplitudes are scaled."""

from typing import NamedTuple

import numpy as np

from jaxava.models import CellModel, MapPrior
from jaxava.workflow._maps._well_sites import WellOnMap


class MapRocks(NamedTuple):
    """The prior, the physics and the wells.

    Attributes:
        outline: the cells that get a result.
        table: the prior's numbers for the report, as a row of headings and further rows.
        notes: what the prior holds, in sentences.
        files: how each file was read, by its key in the project file.
        maps: those that the model was given, by name.
    """

    prior: MapPrior
    forward: CellModel
    outline: np.ndarray
    sites: list[WellOnMap]
    table: list[list[str]]
    notes: list[str]
    files: dict[str, list[str]]
    maps: dict[str, np.ndarray]
