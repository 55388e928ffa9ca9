"""The stacks of a draft, and the angles that their names or textual headers state."""

import re
from pathlib import Path

import numpy as np

from jaxava.io import Segy
from jaxava.io._internal import listing, textual_header
from jaxava.workflow._init._offsets import holds_gathers, is_by_offset, write_offset_gathers
from jaxava.workflow._init._sorting import FileEntry, Sorted
from jaxava.workflow._init._toml import Page
from jaxava.workflow._project._reading import BLANK

Angles = tuple[float, float]

_RANKS = (
    r"(?:u|ultra.?|x)near",
    r"near|nr|ns",
    r"mid(?:dle)?|ms",
    r"(?<!ultra.)far|fr|fs",
    r"(?:u|ultra.?|x|v|very.?)far",
)
_NUMBER = r"(?<![\d.])(\d{1,2}(?:\.\d+)?)(?!\.?\d)"
_SPAN = rf"{_NUMBER}(?:\s*(?:°|deg\w*?))?\s*(?:[-_–]|to|_to_)\s*{_NUMBER}"
_STATEMENTS = (
    rf"{_SPAN}[\s_]*(?:°|deg)",
    rf"(?:ang(?:les?)?|near|mid|far|stack|stk)(?:[\s_-]*(?:range|stack|angles?))*[\s_:=(-]*{_SPAN}",
    rf"{_NUMBER}()[\s_]*(?:°|deg)",
)
_OTHER_ANGLES = re.compile(r"phase|rotat|azim|dip|apert|mute|orient|bearing|grid|lat|lon|merid")
_MOST_GROUPS, _WIDEST = 5, 45


def rank(text: str) -> int | None:
    """How far a stack is, from words such as near, mid and far."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:stack|stk)", " ", text).lower()
    ranks = [
        n for n, word in enumerate(_RANKS) if re.search(rf"(?<![a-z])({word})(?![a-z])", spaced)
    ]
    return ranks[0] if len(ranks) == 1 else None


def _stated(text: str) -> set[Angles]:
    for pattern in _STATEMENTS:
        found = {(float(a), float(b or a)) for a, b in re.findall(pattern, text.lower())}
        if found := {(low, high) for low, high in found if low <= high and 1.5 < high < 70}:
            return found
    return set()


def _angles(path: Path) -> tuple[Angles | None, str]:
    """The angles, where the file leaves no doubt, and a comment."""
    lines = [line[4:].lower() for line in textual_header(path)]
    lines = [line for line in lines if re.search(r"angle|stack", line) or rank(line) is not None]
    lines = [line for line in lines if _stated(line) and not _OTHER_ANGLES.search(line)]
    # A header often lists all the stacks that were delivered.
    own = [line for line in lines if rank(path.stem) is not None and rank(line) == rank(path.stem)]
    in_header = {angles for line in own or lines for angles in _stated(line)}
    in_name = _stated(path.stem)
    if len(in_name) == 1 and (not in_header or in_name <= in_header):
        return in_name.pop(), "degrees, from the file's name"
    if len(in_header) == 1 and not in_name:
        return in_header.pop(), "degrees, from its textual header"
    seen = listing(f"{low:g} to {high:g}" for low, high in sorted(in_name | in_header))
    return None, "degrees, as [low, high]; the file " + (f"has {seen}" if seen else "does not say")


def _is_converted(path: Path) -> bool:
    """Whether its name says that it holds PS waves."""
    return bool(re.search(r"(?<![a-z])(ps|converted)(?![a-z])", path.stem.lower()))


def _objection(item: FileEntry[Segy]) -> str | None:
    segy = item.content
    if segy.domain == "depth":
        return 'its headers say that it is in depth; if they are wrong, add it with domain = "time"'
    live = np.flatnonzero(~segy.dead)
    some = np.nan_to_num(segy.read(live[:: live.size // 50 + 1]))
    if not live.size or (some.any() and some.min() >= 0):
        return "it has no negative samples, so it is no seismic stack"
    if re.search(r"(?<![a-z])full", item.path.stem.lower()):
        return "its name says that it is a full stack, whose angles the others hold already"
    if _is_converted(item.path) and holds_gathers(segy):
        return 'its name says PS; add it with wave = "ps" if its gathers are by angle, in PP time'
    return None


def write_stacks(page: Page, files: Sorted) -> Segy | None:
    """Add the stacks, and return the first."""
    usable = []
    for item in files.segy:
        if objection := _objection(item):
            files.leave(item.path, objection)
        else:
            usable.append(item)
    gathers = [item for item in usable if holds_gathers(item.content)]
    gathers.sort(key=lambda item: is_by_offset(item.content))
    stacks = [item for item in usable if item not in gathers]
    chosen = gathers[:1] if gathers and len(stacks) < 2 else stacks
    for item in usable:
        if item not in chosen:
            files.leave(item.path, f"{chosen[0].path.name} was taken for the same angles")
    intro = (
        "One table for each stack, from near to far. The tie finds its wavelet, scale and noise."
    )
    if not chosen:
        page.table("stacks", intro, repeated=True)
        page.key("file", BLANK, "no SEG-Y stack was found")
        page.key("angles", BLANK, "degrees, as [low, high]")
        return None
    if is_by_offset(chosen[0].content):
        write_offset_gathers(page, chosen[0])
        files.use(chosen[0].path, "offset gathers")
        return chosen[0].content
    if chosen[0] in gathers:
        _write_gathers(page, chosen[0])
        files.use(chosen[0].path, "angle gathers")
        return chosen[0].content

    stated = {item: _angles(item.path) for item in stacks}
    found = [(_is_converted(item.path), angles) for item, (angles, _) in stated.items()]
    for item, (angles, _) in stated.items():
        if angles is not None and found.count((_is_converted(item.path), angles)) > 1:
            stated[item] = None, f"degrees, as [low, high]; several files say {list(angles)}"
    if all(angles for angles, _ in stated.values()):
        stacks.sort(key=lambda item: sum(stated[item][0] or ()))
    else:
        stacks.sort(key=lambda item: rank(item.path.stem) or 0)
    stacks.sort(key=lambda item: _is_converted(item.path))
    wavelets = {(_is_converted(path), rank(path.stem)): path for path in files.wavelets}
    one_each = len(wavelets) == len(files.wavelets) > 1
    for item in stacks:
        page.table("stacks", intro * (item is stacks[0]), repeated=True)
        page.key("file", item.path)
        angles, comment = stated[item]
        page.key("angles", angles or BLANK, comment)
        files.use(item.path, "stack")
        if _is_converted(item.path):
            page.key("wave", "ps", "from the file's name; it must be in PP time")
        place = _is_converted(item.path), rank(item.path.stem)
        if one_each and place[1] is not None and place in wavelets:
            page.key("wavelet", {"file": wavelets[place]}, "matched by name")
            files.use(wavelets[place], f"wavelet of {item.path.name}")
    return stacks[0].content


def _write_gathers(page: Page, item: FileEntry[Segy]) -> None:
    segy = item.content
    angles = np.unique(segy.offsets[~segy.dead])
    kept = angles[(angles >= 0) & (angles <= _WIDEST)]
    parts = np.array_split(kept, min(kept.size, _MOST_GROUPS)) if kept.size else []
    groups = [[int(part[0]), int(part[-1])] for part in parts]
    said = "angle" in " ".join([item.path.stem, *textual_header(item.path)]).lower()
    counted = kept.size and angles[0] in (0, 1) and np.all(np.diff(angles) == 1)
    page.table("stacks", "Gathers: each group of angles is averaged into a stack.", repeated=True)
    page.key("file", item.path)
    if said and groups and not counted:
        page.key("groups", groups, f"degrees; byte 37 holds {listing(angles, 12)}")
    else:
        hint = f"The gathers' traces are numbered {listing(angles, 12)}. "
        if kept.size and kept[-1] >= 10:
            hint += f"If those are degrees, write {groups}. If not, "
        else:
            hint += "Those are hardly degrees, so in place of this key "
        page.key("groups", BLANK, hint + "give each stack a table with its `angles` and `offset`.")


def write_wavelet(page: Page, files: Sorted) -> None:
    if len(files.wavelets) == 1:
        page.table("wavelet", "Without this table, the tie estimates a wavelet for each stack.")
        page.key("file", files.wavelets[0])
        files.use(files.wavelets[0], "wavelet")
    for path in files.wavelets:
        if path not in files.used:
            files.leave(path, "it is one of several wavelets; name it as a stack's wavelet.file")
