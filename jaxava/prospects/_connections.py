"""The chances that wells and points lie in one body, over all realisations."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from jaxava._errors import InputError
from jaxava._rounding import ceil_div
from jaxava.prospects._area import traces_inside
from jaxava.prospects._bodies import Bodies, Contacts, bed_tops
from jaxava.prospects._realisations import Realisations
from jaxava.prospects._statistics import statistics_of


class Places(NamedTuple):
    """By name, the trace of each well and point at each sample, or −1; and the polygon's traces."""

    wells: dict[str, np.ndarray]
    points: dict[str, np.ndarray]
    is_inside: np.ndarray

    @classmethod
    def of(
        cls, draws: Realisations, wells: Any, points: Any, polygons: list[np.ndarray] | None
    ) -> "Places":
        if not (isinstance(wells, Mapping) and isinstance(points, Mapping)):
            raise InputError('wells and points are given by name, as in {"A": (inline, crossline)}')
        grid = draws.grid
        return cls(
            {name: _track(draws, f"well {name}", place) for name, place in wells.items()},
            {name: _point(draws, f"point {name}", place) for name, place in points.items()},
            np.ones(len(grid), bool) if polygons is None else traces_inside(polygons, grid.places),
        )


def connections_of(
    draws: Realisations, parts: Iterable[tuple[slice, np.ndarray]], places: Places
) -> xr.Dataset:
    """From runs of traces, with the metres ``[trace, draw, sample]`` that make the bodies."""
    traces, samples = len(draws.shifts), len(draws.times)
    cells = np.zeros((draws.count, traces, ceil_div(samples, 8)), np.uint8)
    beds = np.zeros((draws.count, traces), np.int16)
    sizes: list[list[np.ndarray]] = [[] for _ in range(draws.count)]
    for rows, metres in parts:
        for draw, own in enumerate(metres.swapaxes(0, 1)):
            tops = bed_tops(own > 0)
            cells[draw, rows], beds[draw, rows] = np.packbits(own > 0, axis=1), tops.sum(axis=1)
            counted = (own * places.is_inside[rows, None]).ravel()
            sizes[draw].append(
                np.add.reduceat(counted, np.flatnonzero(tops)) if tops.any() else counted[:0]
            )

    contacts, count = Contacts(draws.grid, draws.times), len(places.wells)
    reached, joined = np.zeros((count, traces), np.int32), np.zeros((count, len(places.points)))
    shares, meets = np.zeros((2, count, draws.count))
    numbers, largest = np.zeros((2, draws.count))
    for draw in range(draws.count):
        bodies = contacts.bodies(cells[draw], beds[draw])
        volumes = np.bincount(bodies.of_beds, np.concatenate(sizes[draw]))
        volumes = volumes / (volumes.sum() or 1)
        numbers[draw], largest[draw] = np.count_nonzero(volumes), volumes.max(initial=0)
        at_points = [_met(bodies, track) for track in places.points.values()]
        for well, track in enumerate(places.wells.values()):
            met = _met(bodies, track)
            reached[well] += bodies.reach(met)
            joined[well] += [np.isin(theirs, met).any() for theirs in at_points]
            shares[well, draw], meets[well, draw] = volumes[met].sum(), met.size > 0

    found = draws.labels().assign_coords(well=list(places.wells), point=list(places.points))
    found["chance"] = ("well", "trace"), np.where(draws.is_live, reached / draws.count, np.nan)
    found["point_chance"] = ("well", "point"), joined / draws.count
    found["well_chance"] = "well", meets.mean(axis=1)
    for name, values in (
        ("bodies", numbers),
        ("largest_share", largest),
        ("connected_share", shares),
    ):
        found[name] = ("well", "draw")[-values.ndim :], values
        found.update(statistics_of(name, found[name]))
    return found


def _met(bodies: Bodies, track: np.ndarray) -> np.ndarray:
    samples = np.flatnonzero(track >= 0)
    rows, which = np.unique(track[samples], return_inverse=True)
    met = bodies.at(rows, len(track))[which, samples]
    return np.unique(met[met >= 0])


def _track(draws: Realisations, what: str, place: Any) -> np.ndarray:
    times = draws.summary["time"].to_numpy()
    try:
        lines = np.broadcast_to(np.asarray(place, float), (len(times), 2))
    except (TypeError, ValueError):
        raise InputError(
            f"{what}: give an inline and a crossline, or one pair for each of the result's "
            f"{len(times)} times"
        ) from None
    rows = draws.grid.nearest(lines[np.isin(times, draws.times)])
    if not ((rows >= 0) & draws.is_live[rows]).any():
        raise InputError(f"{what} lies at no trace that has a result")
    return rows


def _point(draws: Realisations, what: str, place: Any) -> np.ndarray:
    if np.shape(place) not in ((2,), (3,)):
        raise InputError(f"{what}: give an inline and a crossline, and perhaps a time in seconds")
    rows = _track(draws, what, place[:2])
    if len(place) == 2:
        return rows
    times = draws.times + draws.shifts[rows[0]]
    sample = np.abs(times - place[2]).argmin()
    if not abs(times[sample] - place[2]) <= times[1] - times[0]:
        raise InputError(
            f"{what} lies at {place[2]:g} s, and the window there runs from {times[0]:g} to "
            f"{times[-1]:g} s"
        )
    return np.where(np.arange(len(rows)) == sample, rows, -1)
