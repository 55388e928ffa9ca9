"""A map project's amplitudes, on one grid and in their files' own units."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from jaxava._errors import InputError
from jaxava.workflow._inputs._stacks import Stacks
from jaxava.workflow._maps._cells import MapGrid
from jaxava.workflow._maps._schema._shared import AttributeFile, MapProject, PickSection
from jaxava.workflow._messages import about, warn_of_input

# Samples on either side of a time that its Lanczos kernel reaches.
_REACH = 6
_STEPS_PER_SAMPLE = 16
_WEIGHTS_AT_ONCE = 2**22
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
    stacks.check_angles(positions, (times - stacks.record[0]) / stacks.dt, 1)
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


def pick(
    stacks: Stacks, positions: np.ndarray, times: np.ndarray, section: PickSection
) -> tuple[np.ndarray, np.ndarray]:
    """Amplitudes ``[trace, stack]`` at or near `times`, and how much later each was read.

    Both are NaN where a time is NaN, a trace is dead or muted there, or the search finds nothing.
    """
    steps = 0 if section.pick == "time" else int(section.search / stacks.dt * _STEPS_PER_SAMPLE) + 1
    offsets = np.arange(-steps, steps + 1) / _STEPS_PER_SAMPLE
    before = int(np.ceil(offsets[-1])) + _REACH
    count, samples = 2 * before + 1, (times - stacks.record[0]) / stacks.dt
    size, parts = max(_WEIGHTS_AT_ONCE // (count * len(offsets)), 1), []
    for start in range(0, len(positions), size):
        block = slice(start, start + size)
        first = np.floor(samples[block]) - before
        windows = stacks.cut(positions[block], first, count)
        at = np.nan_to_num(samples[block] - first, nan=before)[:, None] + offsets
        values = _between_samples(windows, at)
        chosen = _extrema(values, section) if steps else np.zeros(values.shape[:2], int)
        found = np.take_along_axis(values, chosen[..., None], axis=-1)[..., 0]
        parts.append(np.where((chosen < 0) | np.isnan(found), np.nan, [found, offsets[chosen]]))
    amplitudes, lags = np.concatenate(parts, axis=1)
    return amplitudes, lags * stacks.dt


def _between_samples(windows: np.ndarray, at: np.ndarray) -> np.ndarray:
    """``[trace, stack, point]`` at fractional samples ``[trace, point]``."""
    lag = np.arange(windows.shape[-1])[:, None] - at[:, None]
    weights = np.where(np.abs(lag) < _REACH, np.sinc(lag) * np.sinc(lag / _REACH), 0)
    weights /= weights.sum(axis=1, keepdims=True)
    # Further off, a mute or the record's end has little weight, and counts as silence.
    touched = np.isnan(windows).astype(float) @ (np.abs(lag) < 2) > 0
    return np.where(touched, np.nan, np.nan_to_num(windows) @ weights)


def _extrema(values: np.ndarray, section: PickSection) -> np.ndarray:
    """The point ``[trace, stack]`` of the peak or trough nearest to the middle one, or -1."""
    signed = values if section.pick == "peak" else -values
    inner, found = signed[..., 1:-1], np.zeros(values.shape, bool)
    found[..., 1:-1] = (inner > 0) & (inner >= signed[..., :-2]) & (inner > signed[..., 2:])
    points = values.shape[-1]
    distance = np.where(found, np.abs(np.arange(points) - points // 2), points)
    nearest = np.where(found.any(axis=-1), distance.argmin(axis=-1), -1)
    if isinstance(section.stack, int):
        return np.broadcast_to(nearest[:, section.stack - 1, None], nearest.shape)
    return nearest
