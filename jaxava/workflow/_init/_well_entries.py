"""The wells of a draft: each log with the checkshots, survey and wellhead of the same name."""

from pathlib import Path
from typing import Any

import numpy as np

from jaxava.io import Segy, WellLog
from jaxava.io._internal import ASSUMED_CODE_PAGE, Wellhead
from jaxava.workflow._init._draft_well import DraftWell
from jaxava.workflow._init._matching import attach, proposal
from jaxava.workflow._init._placing import is_mapped, only_trace, place_wells
from jaxava.workflow._init._sorting import FileEntry, Sorted
from jaxava.workflow._init._toml import Page
from jaxava.workflow._project._reading import BLANK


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
    attach(files, wells, files.checkshots, "checkshots", "checkshots")
    attach(files, wells, files.deviations, "deviation", "deviation survey")
    # A table of wellheads is to be trusted before the header of a log.
    attach(files, wells, sorted(files.wellheads, key=lambda i: not i.is_part), "head", "wellhead")
    if segy is not None:
        place_wells(files, wells, segy)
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
    asked, lines = False, _only_lines(segy)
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
        if well.is_at_only_trace:
            hint = "the only position that the seismic has; check that it is this well's"
            page.key("inline", lines[0], hint, active=well.is_tied)
            page.key("crossline", lines[1], active=well.is_tied)
        if well.checkshots and well.trace is None and not is_mapped(well, segy):
            hint = "where the well crosses the window" + "; or give x and y" * located
            page.key("inline", BLANK, hint, active=not tied)
            page.key("crossline", BLANK, active=not tied)
            asked = True
        elif well.checkshots and well.trace is None:
            hint = "Its x and y lie outside the survey. If they are in another system, give these:"
            page.key("inline", lines[0], hint, active=False)
            page.key("crossline", lines[1], active=False)
        elif well.trace is not None and not well.is_tied:
            hint = "It lies in the survey. Checkshots, or one depth and its time, would tie it:"
            page.key("anchor", {"md": BLANK, "time": BLANK}, hint, active=False)
        elif well.is_tied and not well.left_out and sum(not x.left_out for x in wells) > 1:
            page.key("prior", False, "would make this well a fair test of the result", active=False)
    return tied or asked


def _only_lines(segy: Segy | None) -> tuple[int | str, int | str]:
    """The inline and crossline of a survey of one position, and otherwise blanks."""
    if segy is None or (trace := only_trace(segy)) is None:
        return BLANK, BLANK
    return int(segy.inlines[trace]), int(segy.crosslines[trace])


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
    for item, name in well.proposed.items():
        page.comment(f"{item.path.name} is {proposal(well, name)}.")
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
        if (source := well.source(name)) is not None and source is not survey:
            page.key(name, well.stated(name), f"from {source.path.name}")
    below_sea = well.needs_elevation or (shots and shots.content.depth_kind == "tvdss")
    if below_sea and well.stated("elevation") is None:
        page.key("elevation", BLANK, "metres of the log's zero above sea level")
