"""The wells of a draft: each log with the checkshots, survey and wellhead of the same name."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from jaxava.io import Segy, WellLog
from jaxava.io._internal import ASSUMED_CODE_PAGE, Wellhead, likeness, words
from jaxava.workflow._init._draft_well import DraftWell
from jaxava.workflow._init._sorting import FileEntry, Sorted
from jaxava.workflow._init._toml import Page
from jaxava.workflow._project._reading import BLANK

_NEAR = 40.0  # m from a trace; the tie has the last word


def gather_wells(files: Sorted, segy: Segy | None) -> list[DraftWell]:
    wells: list[DraftWell] = []
    candidates = [DraftWell(item) for item in files.logs]
    # A well that lacks a curve gives the others, as long as some well has a density.
    needed = ["vp"] + ["rho"] * all("rho" in well.lacking for well in candidates)
    for well in sorted(candidates, key=lambda well: (len(well.lacking), -well.complete.size)):
        part = well.log.well * well.log.is_part
        lacking = well.lacking if set(needed) & set(well.lacking) else []
        twin = next((w for w in wells if not lacking and _are_one(w.log, well.log)), None)
        if lacking:
            advice = "if it has one under another name, add the well and set `curves`"
            files.leave(well.log.path, f"the log has no {' or '.join(lacking)}; {advice}", part)
        elif well.complete.size < 10:
            files.leave(well.log.path, "vp, vs and rho hardly exist at the same depths", part)
        elif twin is not None:
            files.leave(
                well.log.path, f"{twin.log.path.name} holds the same well, with as much of it", part
            )
        else:
            wells.append(well)
    wells.sort(key=candidates.index)
    for well in wells:
        files.use(well.log.path, f"logs of {well.name}")
    _attach(files, wells, files.checkshots, "checkshots", "checkshots")
    _attach(files, wells, files.deviations, "deviation", "deviation survey")
    # A table of wellheads is to be trusted before the header of a log.
    _attach(files, wells, sorted(files.wellheads, key=lambda i: not i.is_part), "head", "wellhead")
    if segy is not None:
        for well in wells:
            well.trace = _trace(well, segy)
    return wells


def _are_one(one: FileEntry[WellLog], other: FileEntry[WellLog]) -> bool:
    """Whether two logs have one name or one sonic. A well given twice would count twice."""
    if one.well and one.well == other.well:
        return True
    ours, theirs = np.asarray(one.content.vp), np.asarray(other.content.vp)
    theirs = np.interp(one.content.depth, other.content.depth, theirs, np.nan, np.nan)
    both = np.isfinite(ours + theirs)
    if both.sum() < 50 or not np.ptp(ours[both]):
        return False
    return bool(np.mean(np.abs(ours[both] / theirs[both] - 1) < 1e-3) > 0.8)


def _owner(item: FileEntry, wells: Sequence[DraftWell]) -> DraftWell | None:
    """The one well that is named by the file's content, or else its name, or else its folder."""
    if own := [well for well in wells if well.log.path == item.path]:
        return own[0]
    stated = item.well not in ("", item.path.stem)
    names = [item.well] + ([] if item.is_part else [item.path.stem])
    names += [] if stated or words(item.path.stem) else [item.path.resolve().parent.name]
    for name in names:
        scores = [
            max(
                likeness(well.name, name),
                0 if well.log.is_part else likeness(well.log.path.stem, name),
            )
            for well in wells
        ]
        if any(scores):
            return wells[int(np.argmax(scores))] if scores.count(max(scores)) == 1 else None
    return wells[0] if len(wells) == 1 and not stated and not words(item.path.stem) else None


def _attach(
    files: Sorted, wells: list[DraftWell], items: Sequence[FileEntry], slot: str, what: str
) -> None:
    reasons: dict[Path, str] = {}
    for item in items:
        well = _owner(item, wells)
        if well is None:
            reasons[item.path] = f"no log's name matches it; add it to its well ({what})"
        elif (rival := getattr(well, slot)) is not None:
            reasons[item.path] = f"{rival.path.name} was taken as the {what} of {well.name}"
        else:
            setattr(well, slot, item)
            if item.path != well.log.path:
                files.use(item.path, f"{what} of {well.name}")
    for path, reason in reasons.items():
        if path not in files.used and path not in files.unused:
            files.leave(path, reason)


def _trace(well: DraftWell, segy: Segy) -> int | None:
    """The trace that the logged part of the hole passes, if it passes one."""
    x, y = well.stated("x"), well.stated("y")
    if x is None or y is None:
        return None
    md = well.complete[[0, well.complete.size // 2, -1]]
    east, north = (0 * md, 0 * md) if well.deviation is None else well.deviation.content.at(md)[1:]
    steps = np.hypot(np.diff(segy.x[:1000]), np.diff(segy.y[:1000]))
    reach = max(_NEAR, float(np.median(steps))) if steps.size else _NEAR
    for index in 1, 0, 2:
        distance = np.hypot(segy.x - x - east[index], segy.y - y - north[index])
        if distance.min() <= reach:
            return int(distance.argmin())
    return None


def _reference(item: FileEntry, **more: Any) -> Path | dict[str, Any]:
    keys = ({"well": item.well} if item.is_part else {}) | more
    return {"file": item.path, **keys} if keys else item.path


def write_wells(page: Page, wells: list[DraftWell], segy: Segy | None) -> bool:
    """Add the wells, and return whether one can be tied once the blanks are filled."""
    intro = (
        "Each well informs the prior from its top to its base, which should hold the window's "
        "rock. One with checkshots or an anchor that lies in the survey is tied."
    )
    if not wells:
        page.table("wells", intro, repeated=True)
        page.key("file", BLANK, "no log with Vp and density was found")
    tied = any(well.is_tied for well in wells)
    located = segy is not None and bool(segy.x.any())
    asked = False
    for well in wells:
        page.table("wells", intro * (well is wells[0]), repeated=True)
        page.key("file", well.log.path)
        if well.log.is_part:
            page.key("well", well.log.well)
        notes = [
            note
            for note in well.log.content.notes
            if note != ASSUMED_CODE_PAGE or not well.name.isascii()
        ]
        page.comment(f"{well.name}: " + " ".join(notes))
        _write_curves(page, well)
        _write_interval(page, well)
        _write_hole(page, well)
        if well.checkshots and not (located and well.stated("x") is not None):
            hint = "where the well crosses the window" + "; or give x and y" * located
            page.key("inline", BLANK, hint, active=not tied)
            page.key("crossline", BLANK, active=not tied)
            asked = True
        elif well.checkshots and well.trace is None:
            hint = "Its x and y lie outside the survey. If they are in another system, give these:"
            page.key("inline", BLANK, hint, active=False)
            page.key("crossline", BLANK, active=False)
        elif well.trace is not None and not well.is_tied:
            hint = "It lies in the survey. Checkshots, or one depth and its time, would tie it:"
            page.key("anchor", {"md": BLANK, "time": BLANK}, hint, active=False)
        elif well.is_tied and not well.left_out and sum(not x.left_out for x in wells) > 1:
            page.key("prior", False, "would make this well a fair test of the result", active=False)
    return tied or asked


def _write_curves(page: Page, well: DraftWell) -> None:
    if well.curves:
        page.key("curves", well.curves)
    if well.derived:
        hint = (
            "No well of the prior has Vs, so it is predicted, as for brine-filled sand and shale."
        )
        page.key("derive", well.derived, hint)
    elif well.lacking:
        page.comment(f"It has no {' or '.join(well.lacking)}, so it gives only its other curves.")


def _write_interval(page: Page, well: DraftWell) -> None:
    if well.left_out:
        page.key("prior", False, f"It is left out of the prior: {well.left_out}.")
    if well.top is not None and well.base is not None:
        page.key("top", well.top, f"measured depths {well.placed_by}")
        page.key("base", well.base)
    elif not well.left_out:
        page.comment(
            "Nothing shows where the window's rock is, so all its depths count. Set its top and "
            "base, in measured depth."
        )


def _write_hole(page: Page, well: DraftWell) -> None:
    shots, survey = well.checkshots, well.deviation
    if shots is not None and shots.is_complete:
        page.key("checkshots", _reference(shots), " ".join(shots.content.notes))
    elif shots is not None:
        hint = 'The file does not say whether its time is "one-way" or "two-way".'
        page.key("checkshots", _reference(shots, time=BLANK), hint)
    elif well.anchor is not None:
        anchor = {"md": well.anchor[1], "horizon": well.anchor[0]}
        page.key("anchor", anchor, "It has no checkshots, so its top is hung on the horizon.")
    if survey is not None:
        page.key("deviation", _reference(survey))
    for name in Wellhead._fields:
        known = survey is not None and getattr(survey.content, name) is not None
        if not known and well.head is not None and well.stated(name) is not None:
            page.key(name, well.stated(name), f"from {well.head.path.name}")
    below_sea = well.needs_elevation or (shots and shots.content.depth_kind == "tvdss")
    if below_sea and well.stated("elevation") is None:
        page.key("elevation", BLANK, "metres of the log's zero above sea level")
