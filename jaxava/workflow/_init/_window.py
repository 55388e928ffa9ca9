"""A first window, from the logs of a well in the survey and from the horizons."""

import warnings
from typing import NamedTuple

import numpy as np

from jaxava._errors import InputError, InputWarning
from jaxava.io import Horizon, Segy
from jaxava.workflow._init._sorting import FileEntry, Sorted
from jaxava.workflow._init._toml import Page
from jaxava.workflow._init._well_entries import DraftWell
from jaxava.workflow._project._reading import BLANK

_LONGEST = 0.2
_ABOUT_HORIZON = (-0.06, 0.12)
_MARGIN = 150.0  # m; reflections from this far outside the window reach into it


class _Logged(NamedTuple):
    """The depths of a well that have all three logs and lie within the record, and their times."""

    well: DraftWell
    md: np.ndarray
    times: np.ndarray


def _logged(wells: list[DraftWell], segy: Segy) -> _Logged | None:
    """The longest, from a well in the survey if there is one."""
    found = []
    for well in wells:
        md = well.complete
        if (times := well.times(md)) is not None:
            inside = (times >= segy.times[0]) & (times <= segy.times[-1])
            if inside.any() and np.ptp(times[inside]) > 10 * segy.dt:
                found.append(_Logged(well, md[inside], times[inside]))
    return max(found, key=lambda one: (one.well.trace is not None, np.ptp(one.times)), default=None)


def _level(item: FileEntry[Horizon], segy: Segy, trace: int | None) -> float:
    """A horizon's time at a trace, or else its median over the survey."""
    if item.content.domain != "time":
        raise InputError(f"its values are no two-way times, but {item.content.domain}s")
    rows = np.r_[trace or 0, : len(segy) : len(segy) // 2000 + 1]
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        where = {name: getattr(segy, name)[rows] for name in ("inlines", "crosslines", "x", "y")}
        times = item.content.sample(**where)
    if np.isnan(times).all():
        raise InputError("the horizon has no picks where the stacks are")
    if not segy.times[0] < np.nanmedian(times) < segy.times[-1]:
        raise InputError(f"the horizon lies at {np.nanmedian(times):.3f} s, outside the stacks")
    return float(np.nanmedian(times) if trace is None or np.isnan(times[0]) else times[0])


def write_window(page: Page, files: Sorted, wells: list[DraftWell], segy: Segy | None) -> None:
    """Add the window and the horizon that it follows, and cut the wells to its depths."""
    logged = None if segy is None else _logged(wells, segy)
    levels = {}
    for item in files.horizons:
        try:
            if segy is None:
                raise InputError("there are no stacks to lay the horizon on")
            levels[item] = _level(item, segy, logged.well.trace if logged else None)
        except InputError as refusal:
            files.leave(item.path, refusal)
    span = (logged.times.min(), logged.times.max()) if logged else (0, np.inf)
    within = [item for item in levels if span[0] - 0.05 < levels[item] < span[1]]
    followed = min(within, key=levels.__getitem__, default=None)
    for item in levels:
        if item is not followed:
            files.leave(
                item.path,
                f"the window does not follow this horizon, at {levels[item]:.3f} s; add it to"
                " [[horizons]] to follow it, or to bound a zone",
            )
    intro = "The two-way times to invert, in seconds."
    if followed is not None and segy is not None:
        page.table("horizons", " ".join(followed.content.notes), repeated=True)
        page.key("name", followed.content.name)
        page.key("file", followed.path)
        files.use(followed.path, "horizon, taken to be in two-way time")
        start = max(levels[followed] + _ABOUT_HORIZON[0], segy.times[0])
        end = min(levels[followed] + _ABOUT_HORIZON[1], segy.times[-1])
        page.table("window", f"{intro} They count from the horizon, and are a first proposal.")
        page.key("horizon", followed.content.name)
        page.key("start", np.ceil(round(1000 * (start - levels[followed]), 6)) / 1000)
        page.key("end", np.floor(round(1000 * (end - levels[followed]), 6)) / 1000)
    elif logged is not None and segy is not None:
        samples = segy.times[
            (segy.times >= max(span[0], span[1] - _LONGEST)) & (segy.times <= span[1])
        ]
        start, end = samples[[0, -1]]
        page.table(
            "window",
            f"{intro} {logged.well.name} has Vp, Vs and density from {span[0]:.3f} to "
            f"{span[1]:.3f} s. Move the window to your target; a longer one is slower.",
        )
        page.key("start", start)
        page.key("end", end)
    else:
        record = (
            "" if segy is None else f" The stacks run from {segy.times[0]:g} to {segy.times[-1]:g}."
        )
        page.table("window", f"{intro} No horizon or checkshots suggest any.{record}")
        page.key("start", BLANK)
        page.key("end", BLANK)
        return
    if logged is not None:
        _cut(wells, logged.well.vertical(np.interp([start, end], logged.times, logged.md)))


def _cut(wells: list[DraftWell], depths: np.ndarray) -> None:
    """Rock far above or below the window would mislead the prior."""
    top, base = depths[0] - _MARGIN, depths[1] + _MARGIN
    for well in wells:
        log = well.log.content
        vertical, complete = well.vertical(log.depth), well.vertical(well.complete)
        inside = log.depth[(vertical >= top) & (vertical <= base)]
        count = np.sum((complete >= top) & (complete <= base))
        if count >= 100 and inside.size < log.depth.size:
            well.top, well.base = 10 * np.floor(inside[0] / 10), 10 * np.ceil(inside[-1] / 10)
