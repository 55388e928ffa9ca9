"""A first window and its zones, from the logs of a well in the survey and from the horizons."""

import re
import warnings
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from jaxava._errors import InputError, InputWarning
from jaxava.io import Horizon, Segy
from jaxava.workflow._init._draft_well import DraftWell
from jaxava.workflow._init._sorting import FileEntry, Sorted
from jaxava.workflow._init._toml import Page
from jaxava.workflow._init._tops import nearest_top, top_of
from jaxava.workflow._project._reading import BLANK

_LONGEST = 0.2
_ABOUT_HORIZON = (-0.06, 0.12)
_BELOW_LAST = 0.04
# A zone's horizon must have picks at this share of the traces at which the window's has.
_LEAST_COVER = 0.9


@dataclass(frozen=True, eq=False)
class DraftHorizon:
    """A horizon, with its picks at some traces, and its time where the window is set."""

    item: FileEntry[Horizon]
    segy: Segy
    picks: np.ndarray
    time: float

    @property
    def name(self) -> str:
        return self.item.content.name

    def time_at(self, well: DraftWell) -> float:
        """Its pick at a well, or NaN."""
        if well.trace is not None:
            return float(_picks(self.item.content, self.segy, [well.trace])[0])
        x, y, horizon = well.stated("x"), well.stated("y"), self.item.content
        if x is None or y is None or horizon.x is None:
            return np.nan
        return float(horizon.sample(x=np.array([x]), y=np.array([y]))[0])


class DraftWindow(NamedTuple):
    """Its start and end at `well`, or at a typical trace if there is none, and its horizons."""

    span: tuple[float, float]
    horizons: list[DraftHorizon]
    well: DraftWell | None


class _Logged(NamedTuple):
    """The depths of a well that have its elastic logs within the record, and their times."""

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

    def merit(one: _Logged) -> tuple[bool, int, float]:
        return one.well.trace is not None, -len(one.well.lacking), np.ptp(one.times)

    return max(found, key=merit, default=None)


def _picks(horizon: Horizon, segy: Segy, rows: np.ndarray | list[int]) -> np.ndarray:
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        where = {name: getattr(segy, name)[rows] for name in ("inlines", "crosslines", "x", "y")}
        return horizon.sample(**where)


def _laid_on(item: FileEntry[Horizon], segy: Segy | None) -> DraftHorizon:
    if segy is None:
        raise InputError("there are no stacks to lay the horizon on")
    if item.content.domain != "time":
        raise InputError(f"its values are no two-way times, but {item.content.domain}s")
    named = re.findall(r"(?<![a-z])(depth|tvd|tvdss|time|twt)(?![a-z])", item.path.stem.lower())
    if named and not {"time", "twt"} & set(named):
        raise InputError(
            "its name says that it is in depth; add it to [[horizons]] if it is in time"
        )
    times = _picks(item.content, segy, np.arange(0, len(segy), len(segy) // 2000 + 1))
    if np.isnan(times).all():
        raise InputError("the horizon has no picks where the stacks are")
    if not segy.times[0] < np.nanmedian(times) < segy.times[-1]:
        raise InputError(f"the horizon lies at {np.nanmedian(times):.3f} s, outside the stacks")
    return DraftHorizon(item, segy, times, float(np.nanmedian(times)))


def _anchor(wells: list[DraftWell], horizons: list[DraftHorizon]) -> None:
    """Hang each well in the survey that has no checkshots on the first horizon in its logs."""
    for well in (well for well in wells if well.trace is not None and not well.checkshots):
        well.anchor = None
        for horizon in horizons:
            md, time = top_of(well, horizon.name), horizon.time_at(well)
            if md is not None and np.isfinite(time) and well.complete[0] <= md <= well.complete[-1]:
                well.anchor = well.anchor or (horizon.name, md, time)


def _chosen(
    horizons: list[DraftHorizon], wells: list[DraftWell], logged: _Logged | None
) -> list[DraftHorizon]:
    """The shallowest within the logs, which the window follows, and those not far below it."""
    span = (logged.times.min(), logged.times.max()) if logged else (0, np.inf)
    if logged is not None:
        picks = [(horizon, horizon.time_at(logged.well)) for horizon in horizons]
        horizons = [replace(x, time=time) if np.isfinite(time) else x for x, time in picks]
    within = [x for x in horizons if span[0] - 0.05 < x.time < span[1]]
    if logged is None:
        within = [x for x in within if any(top_of(well, x.name) for well in wells)] or within
    chosen = within[:1]
    for horizon in within[1:]:
        followed, thickness = chosen[0], horizon.picks - chosen[-1].picks
        if (
            horizon.time - followed.time < _LONGEST
            and np.isfinite(thickness).sum() >= _LEAST_COVER * np.isfinite(followed.picks).sum()
            and np.nanmedian(thickness) >= horizon.segy.dt
            and horizon.name not in [x.name for x in chosen]
        ):
            chosen.append(horizon)
    return chosen


def write_window(
    page: Page, files: Sorted, wells: list[DraftWell], segy: Segy | None
) -> DraftWindow | None:
    """Add the window with its horizons and zones, and return it unless it is left blank."""
    horizons = []
    for item in files.horizons:
        try:
            horizons.append(_laid_on(item, segy))
        except InputError as refusal:
            files.leave(item.path, refusal, item.well)
    horizons.sort(key=lambda horizon: horizon.time)
    _anchor(wells, horizons)
    logged = None if segy is None else _logged(wells, segy)
    chosen = _chosen(horizons, wells, logged)
    # An anchor can name only a horizon of the project.
    _anchor(wells, chosen)
    if logged is not None and segy is not None and not logged.well.is_timed:
        logged = _logged(wells, segy)
    for horizon in horizons:
        if horizon.item not in [x.item for x in chosen]:
            files.leave(
                horizon.item.path,
                f"the window does not follow this horizon, at {horizon.time:.3f} s; add it to"
                " [[horizons]] to follow it, or to bound a zone",
                horizon.item.well,
            )
    intro = "The two-way times to invert, in seconds."
    if chosen and segy is not None:
        _write_horizons(page, files, chosen, wells)
        level = chosen[0].time
        start = max(level + _ABOUT_HORIZON[0], segy.times[0])
        end = min(max(level + _ABOUT_HORIZON[1], chosen[-1].time + _BELOW_LAST), segy.times[-1])
        page.table("window", f"{intro} They count from the horizon, and are a first proposal.")
        page.key("horizon", chosen[0].name)
        page.key("start", np.ceil(round(1000 * (start - level), 6)) / 1000)
        page.key("end", np.floor(round(1000 * (end - level), 6)) / 1000)
    elif logged is not None and segy is not None:
        first, last = logged.times.min(), logged.times.max()
        samples = segy.times[(segy.times >= max(first, last - _LONGEST)) & (segy.times <= last)]
        start, end = samples[[0, -1]]
        page.table(
            "window",
            f"{intro} {logged.well.name} has its elastic logs from {first:.3f} to {last:.3f} s. "
            "Move the window to your target, and each well's top and base with it; a longer one "
            "is slower. Zones need [[horizons]], and none was found there.",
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
        return None
    return DraftWindow((start, end), chosen, logged.well if logged else None)


def likely_tops(window: DraftWindow | None, wells: list[DraftWell]) -> dict[str, str]:
    """For each horizon that no top's name matches, the top that lies nearest to it in time."""
    if window is None or window.well is None:
        return {}
    unmatched = [x for x in window.horizons if not any(top_of(well, x.name) for well in wells)]
    return {x.name: top for x in unmatched if (top := nearest_top(window.well, x.time))}


def _write_horizons(
    page: Page, files: Sorted, horizons: list[DraftHorizon], wells: list[DraftWell]
) -> None:
    for horizon in horizons:
        page.table("horizons", " ".join(horizon.item.content.notes), repeated=True)
        page.key("name", horizon.name)
        page.key("file", horizon.item.path)
        if horizon.item.is_part:
            page.key("horizon", horizon.item.well)
        tops = [f"{x.name} at {md:g} m" for x in wells if (md := top_of(x, horizon.name))]
        if tops or any(well.tops for well in wells):
            page.comment(f"The tables have its top in {', '.join(tops) or 'no well'}.")
            if not tops:
                files.unmatched.append(
                    f"No top has the name of the horizon {horizon.name}; give one in `horizons`"
                    " under [[tops]]."
                )
        what = f"horizon {horizon.item.well}".strip()
        files.use(horizon.item.path, f"{what}, taken to be in two-way time")
    page.table("zones", "Each zone has its own rock and shares of facies.", repeated=True)
    page.key("name", f"Above {horizons[0].name}")
    for horizon in horizons:
        page.table("zones", repeated=True)
        page.key("name", f"Below {horizon.name}")
        page.key("top", horizon.name)
