"""Which well a file belongs to, by the names of both."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from jaxava.io._internal import differ_by_suffix, likeness, listing, words
from jaxava.workflow._init._draft_well import DraftWell
from jaxava.workflow._init._sorting import FileEntry, Sorted


def _is_named(item: FileEntry) -> bool:
    return item.well not in ("", item.path.stem)


def _names(item: FileEntry) -> list[str]:
    """The well that is named by the file's content, or else its name, or else its folder."""
    names = [item.well] + ([] if item.is_part else [item.path.stem])
    if not _is_named(item) and not words(item.path.stem):
        names.append(item.path.resolve().parent.name)
    return [name for name in names if words(name)]


def _owner(item: FileEntry, wells: Sequence[DraftWell]) -> DraftWell | None:
    if own := [well for well in wells if well.log.path == item.path]:
        return own[0]
    for name in _names(item):
        scores = [max(likeness(ours, name) for ours in well.names) for well in wells]
        if any(scores):
            return wells[int(np.argmax(scores))] if scores.count(max(scores)) == 1 else None
    is_nameless = not _is_named(item) and not words(item.path.stem)
    return wells[0] if len(wells) == 1 and is_nameless else None


def propose(
    files: Sorted, wells: Sequence[DraftWell], names: Sequence[str]
) -> dict[DraftWell, str]:
    """For wells that lack a file, the name that differs from theirs by a suffix alone.

    Neither may have a second such partner, and a name that has a log of its own is another hole.
    """
    logs = [DraftWell(item) for item in files.logs]
    free = [x for x in names if not any(likeness(ours, x) for log in logs for ours in log.names)]
    near = [
        (well, name)
        for well in wells
        for name in free
        if any(differ_by_suffix(ours, name) for ours in well.names)
    ]
    return {
        well: name
        for well, name in near[::-1]
        if all((other is well) == (words(theirs) == words(name)) for other, theirs in near)
    }


def proposal(well: DraftWell, name: str) -> str:
    """What the user is told of a match that is only proposed."""
    return f"a PROPOSAL, so check that {name} is the same hole as {well.name} and no sidetrack"


def attach(
    files: Sorted, wells: list[DraftWell], items: Sequence[FileEntry], slot: str, what: str
) -> None:
    """Put each item in that `slot` of its well, or say why it is left."""
    owners = {item: _owner(item, wells) for item in items}
    strays = {item: _names(item)[0] for item in items if not owners[item] and _names(item)}
    lacking = [well for well in wells if well not in owners.values()]
    for well, name in propose(files, lacking, list(strays.values())).items():
        item = next(item for item, theirs in strays.items() if theirs == name)
        owners[item], well.proposed[item] = well, strays.pop(item)
    reasons: dict[Path, str] = {}
    for item, owner in owners.items():
        if owner is None:
            theirs = listing((x for other, x in strays.items() if other.path == item.path), 5)
            ours = listing((well.name for well in wells), 8)
            reasons[item.path] = (
                f"no log's name matches {theirs or 'it'}{f' (there are {ours})' * bool(ours)}; add"
                f" it to its well ({what})"
            )
        elif (rival := getattr(owner, slot)) is not None:
            reasons[item.path] = f"{rival.path.name} was taken as the {what} of {owner.name}"
        else:
            setattr(owner, slot, item)
            if item in owner.proposed:
                doubt = proposal(owner, owner.proposed[item])
                files.use(item.path, f"{what} of {owner.name}: {doubt}")
            elif item.path != owner.log.path:
                files.use(item.path, f"{what} of {owner.name}")
    for path, reason in reasons.items():
        if path not in files.used and path not in files.unused:
            files.leave(path, reason)
    parts = [name for item, name in strays.items() if item.is_part and item.path in files.used]
    if parts and (bare := [well.name for well in wells if getattr(well, slot) is None]):
        files.unmatched.append(
            f"The tables hold no {what} of {listing(bare, 8)}, but of {listing(parts, 8)}, for "
            "which there is no log."
        )
