"""A map project's amplitudes, on one grid and in their files' own units."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from jaxava._errors import InputError
from jaxava.workflow._inputs._stacks import Stacks
from jaxava.workflow._maps._cells import MapGrid
from jaxava.workflow._maps._picking import pick
from jaxava.workflow._maps._schema._shared import AttributeFile, MapProject, PickSection
from jaxava.workflow._messages import about, warn_of_input

_MOST_LOST = 0.1


@dataclass(frozen=True, eq=False)
class Amplitudes:
    """The data as they were read.

    Attributes:
        values: ``[input, row, column]``, with NaN for no data.
        notes: how each file was read, by its key in the project file.
    """

    cells: MapGrid
    values: np.ndarray
    notes: dict[str, list[str]]

    @property
    def outline(self) -> np.ndarray:
        """The cells that have data, and the holes that those enclose."""
        return np.asarray(ndimage.binary_fill_holes(np.isfinite(self.values).any(axis=0)))


def read_amplitudes(project: MapProject) -> Amplitudes:
    horizon = project.map.horizon
    found = _from_maps(project) if horizon is None else _from_stacks(project, horizon)
    for key, values in zip(project.inputs, found.values, strict=True):
        known = values[np.isfinite(values)]
        if not known.size:
            raise InputError(
                f"{key} is dead, muted or absent all along the horizon; check its times"
            )
        if known.min() == known.max():
            raise InputError(f"{key} is {known[0]:g} everywhere; check that it is the right file")
        if horizon is None and (zeros := np.mean(known == 0)) > _MOST_LOST:
            warn_of_input(f"{zeros:.0%} of {key} is exactly 0; if that marks holes, set null = 0")
    return found


def _from_maps(project: MapProject) -> Amplitudes:
    surfaces, maps = {}, []
    for key, section in project.inputs.items():
        assert isinstance(section, AttributeFile)
        with about(key):
            surfaces[key] = section.read("attribute")
    notes = {key: list(surface.notes) for key, surface in surfaces.items()}
    first = next(iter(surfaces))
    with about(first):
        cells = MapGrid.of(surfaces[first], project.map).placed_by(list(surfaces.values()))
    notes[first].append(
        "It sets the grid." if cells.numbered else "It sets the grid, whose lines count from 1."
    )
    for key, surface in surfaces.items():
        with about(key):
            maps.append(cells.sample(surface))
    return Amplitudes(cells, np.array(maps), notes)


def _from_stacks(project: MapProject, section: PickSection) -> Amplitudes:
    stacks = Stacks(project.stacks)
    with about("stacks"):
        cells = MapGrid.over(stacks.positions, stacks.places(stacks.positions), project.map)
    positions = cells.lines.reshape(-1, 2)
    with about("map.horizon"):
        horizon = section.read("time")
        cells = cells.placed_by([horizon])
        own = {k: x.reshape(cells.shape) for k, x in stacks.coordinates(positions).items()}
        times = cells.sample(horizon, cells.places or own).ravel() + section.shift
        if not ((times >= stacks.record[0]) & (times <= stacks.record[-1])).any():
            raise InputError(
                f"it runs from {np.nanmin(times):g} to {np.nanmax(times):g} s, and the stacks from "
                f"{stacks.record[0]:g} to {stacks.record[-1]:g} s; check `unit` and `shift`"
            )
    values, lags = pick(stacks, positions, times, section)

    notes = {key: list(x.notes) for key, x in zip(project.inputs, stacks.stacks, strict=True)}
    told = notes["map.horizon"] = [*horizon.notes, *stacks.notes]
    if section.pick == "time":
        told.append("The amplitudes were interpolated at its times.")
    elif np.isfinite(lags).any():
        where = "each stack" if section.stack == "each" else f"stacks[{section.stack}]"
        told.append(
            f"The amplitudes were read at the nearest {section.pick} of {where}, which lies "
            f"{1000 * np.nanmean(lags):+.1f} ± {1000 * np.nanstd(lags):.1f} ms from its times."
        )
    picked = np.isfinite(times) & (stacks.rows(positions) >= 0)
    if (lost := np.isnan(values[picked]).all(axis=1).sum() / max(picked.sum(), 1)) > _MOST_LOST:
        cause = "are dead or muted there"
        if section.pick != "time":
            cause += f", or have no {section.pick} within {section.search:g} s"
        warn_of_input(f"{lost:.0%} of the traces on the horizon {cause}, and count as missing")
    return Amplitudes(cells, values.T.reshape(-1, *cells.shape), notes)
