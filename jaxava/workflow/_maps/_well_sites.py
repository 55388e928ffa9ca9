"""Wells on a map, and the rest of what either model takes from a project's rocks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import xarray as xr

from jaxava.models import CellModel, MapPrior, MapWell
from jaxava.workflow._maps._cells import MapGrid
from jaxava.workflow._messages import warn_of_input
from jaxava.workflow._project._schema._well_sections import PlacedWellSection

_UNLIKELY = 0.1


@dataclass(frozen=True, eq=False)
class WellOnMap:
    """A well of a map project.

    Attributes:
        cell: its row and column, if it lies on the map.
        facies, values: what it found at the horizon; the values by the result's quantities.
        observation: what the map is conditioned on, unless the well is held out.
    """

    name: str
    cell: tuple[int, int] | None
    facies: str | None = None
    values: dict[str, float] = field(default_factory=dict)
    observation: MapWell | None = None
    notes: tuple[str, ...] = ()


def distinct_name(name: str | None, number: int, earlier: Sequence[WellOnMap]) -> str:
    name = name or str(number)
    return f"{name} ({number})" if any(site.name == name for site in earlier) else name


def find_cell(
    section: PlacedWellSection,
    name: str,
    cells: MapGrid,
    outline: np.ndarray,
    xy: np.ndarray | None = None,
) -> tuple[int, int] | None:
    """The well's cell, by its lines or else by `xy` or its own X and Y."""
    if section.inline is not None:
        cell = cells.locate(np.array([section.inline, section.crossline]), by_lines=True)
    elif xy is not None or section.x is not None:
        cell = cells.locate(np.array([section.x, section.y]) if xy is None else xy, by_lines=False)
    else:
        return None
    if cell is None or not outline[cell]:
        warn_of_input(f"well {name} lies outside the map, so it neither conditions nor tests it")
        return None
    return cell


def mark_wells(summary: xr.Dataset, sites: Sequence[WellOnMap], couples_cells: bool) -> xr.Dataset:
    """The summary with every well on the map, held out or not, and what each found."""
    summary = summary.drop_dims("well", errors="ignore")
    if not (placed := [site for site in sites if site.cell is not None]):
        return summary
    rows, columns = np.array([site.cell for site in placed]).T
    # A method that inverts each cell alone takes a well's facies, but not its values.
    found = {
        "inline": summary["inline"].to_numpy()[rows],
        "crossline": summary["crossline"].to_numpy()[columns],
        "conditions": [bool(x.observation and (couples_cells or x.facies)) for x in placed],
        "facies": [site.facies or "" for site in placed],
    }
    for name in dict.fromkeys(name for site in placed for name in site.values):
        found[name] = [site.values.get(name, np.nan) for site in placed]
    summary = summary.assign_coords(well=[site.name for site in placed])
    return summary.assign({f"well_{name}": ("well", values) for name, values in found.items()})


def at_wells(summary: xr.Dataset) -> dict[str, xr.Dataset]:
    """By well, the summary of its cell. The variables ``well_*`` hold what it found."""
    found = {}
    for index, name in enumerate(summary["well"].to_numpy() if "well" in summary.dims else ()):
        one = summary.isel(well=index)
        lines = {dim: one[f"well_{dim}"].item() for dim in ("inline", "crossline")}
        found[str(name)] = one.sel(lines).compute()
    return found


def check_held_out(summary: xr.Dataset) -> None:
    """Warn of each well whose facies the map all but rules out."""
    for name, cell in at_wells(summary).items():
        if (facies := cell["well_facies"].item()) in cell["facies"].to_numpy().tolist():
            share = cell["facies_probability"].sel(facies=facies).item()
            if share < _UNLIKELY:
                warn_of_input(
                    f"well {name} found {facies}, to which the map gives a probability of only "
                    f"{share:.2f}; check the scale, the noise and the prior before trusting it"
                )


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
