"""The tables of tops of a draft, with the wells and horizons that they fit."""

from typing import Any

import numpy as np

from jaxava._errors import InputError
from jaxava.io import Tops
from jaxava.io._internal import closest_wells, listing, words
from jaxava.workflow._init._draft_well import DraftWell
from jaxava.workflow._init._matching import proposal, propose
from jaxava.workflow._init._sorting import FileEntry, Sorted
from jaxava.workflow._init._toml import Page


def attach_tops(files: Sorted, wells: list[DraftWell]) -> dict[FileEntry[Tops], dict[str, Any]]:
    """Give each well its tops. Returns the tables that are used, with the keys that they need."""
    used = {}
    for item in files.tops:
        table, owners = item.content, []
        keys: dict[str, Any] = {}
        if set(table.wells) == {item.path.stem} and not words(item.path.stem):
            # Neither the table nor its name tells the well, so its folder must.
            names = [well.name for well in wells]
            found = (
                names if len(names) == 1 else closest_wells(item.path.resolve().parent.name, names)
            )
            keys = {"well": found[0]} if found else {}
        for well in wells:
            names = [well.name, well.log.well if well.log.is_part else well.log.path.stem]
            own = next((table.of_well(x) for x in names if closest_wells(x, table.wells)), None)
            if (own := table if keys.get("well") == well.name else own) is not None:
                well.add_tops(own)
                owners.append(well.name)
        if owners:
            files.use(item.path, f"tops of {listing(owners)}")
        lacking = [well for well in wells if well.name not in owners]
        for well, name in propose(files, lacking, list(dict.fromkeys(table.wells))).items():
            well.add_tops(table.of_well(name))
            well.proposed[item] = keys.setdefault("wells", {})[well.name] = name
            files.use(item.path, f"tops of {well.name}: {proposal(well, name)}")
        if owners or "wells" in keys:
            used[item] = keys
        else:
            listed = listing(dict.fromkeys(table.wells), 5)
            files.leave(item.path, f"no log's name matches the wells of these tops: {listed}")
    if used and (bare := [well.name for well in wells if not well.tops]):
        files.unmatched.append(
            f"No table of tops has {listing(bare, 8)}; give a table's name for a well in `wells`"
            " under [[tops]]."
        )
    return used


def top_of(well: DraftWell, name: str) -> float | None:
    """The measured depth of the well's top of that name, as the project will find it."""
    for table in well.tops:
        try:
            return min(table.depths_of(name).values())
        except InputError:
            continue
    return None


def write_tops(
    page: Page, tables: dict[FileEntry[Tops], dict[str, Any]], hints: dict[str, str]
) -> None:
    """`hints` are, for horizons that no name matches, the tops that lie nearest in time."""
    intro = "Formation tops. They place each of the [[horizons]] in the wells, matched by name."
    for number, (item, keys) in enumerate(tables.items()):
        page.table("tops", intro * (number == 0), repeated=True)
        page.key("file", item.path, " ".join(item.content.notes))
        for name, value in keys.items():
            page.key(name, value)
        if item.content._is_kind_assumed:
            page.key("depth_kind", "md", 'or "tvd" or "tvdss"; the file does not say', active=False)
        if own := {horizon: top for horizon, top in hints.items() if top in item.content.names}:
            hint = "No name matches these horizons. At a well they lie nearest to these tops:"
            page.key("horizons", own, hint, active=False)


def nearest_top(well: DraftWell, time: float) -> str | None:
    """The name of the top that lies nearest to a time in a well that has times."""
    names, md = well.picks()
    times = well.times(md)
    return None if times is None or not names else names[int(np.abs(times - time).argmin())]
