"""Telling whether two spellings name the same well."""

import re
from collections.abc import Iterable

_LABELS = (
    "checkshot checkshots check shot shots cs cks chk td tz tdr dt vel velocity vsp time depth dev"
    " deviation directional survey track path traj trajectory well wellbore log logs las composite"
    " cpi decim edit edited final raw export petrel no tops markers picks formation formations"
)
_BRANCHES = frozenset(["st", "bis", "ter", "north", "south", "east", "west", "deep"])
# What follows a well's name in that of its sidetrack or re-entry: A, B T2, ST2 or bis.
_SUFFIX = r"(?:(?:[a-z] )?(?:[a-z]?t|r) \d|[a-z]{1,2}|[a-z] [a-z]|bis|ter)"


def words(name: str) -> tuple[str, ...]:
    """Runs of letters and of digits, without the words that say what kind of file it is."""
    labels = _LABELS.split()
    found = [word for word in re.findall(r"\d+|[^\W\d_]+", name.casefold()) if word not in labels]
    spaced = " ".join(word.lstrip("0") or "0" for word in found)
    return tuple(re.sub(r"(?<=[^\d ]{2}) (?=[^\d ]{2})", "", spaced).split())


def likeness(well: str, other: str) -> int:
    """2 for the same name, 1 for one that can hardly mean another well, and otherwise 0."""
    ours, theirs = words(well), words(other)
    if not ours or not theirs:
        return 0
    if ours == theirs:
        return 2
    for short, long in (ours, theirs), (theirs, ours):
        if long == (*short, "1") and not any(map(str.isdigit, short)):
            return 1
    for start in range(len(theirs) - len(ours) + 1):
        rest = theirs[:start] + theirs[start + len(ours) :]
        # A further number or letter makes it a neighbour or a sidetrack.
        plain = all(word.isalpha() and len(word) > 2 and word not in _BRANCHES for word in rest)
        if theirs[start : start + len(ours)] == ours and plain and any(map(str.isdigit, ours)):
            return 1
    return 0


def differ_by_suffix(well: str, other: str) -> bool:
    """Whether one name is the other with a suffix, as 12_3_45A is 12_3-45.

    That may be one hole under two names, or a well and its sidetrack. So it is a match to propose
    to the user, and never one to make in silence.
    """
    if likeness(well, other) or likeness(other, well):
        return False
    names = [" ".join(words(name)) for name in (well, other)]
    return any(
        re.search(r"\d", short)
        and re.fullmatch(rf"(?:[a-z]{{3,}} )?{re.escape(short)} {_SUFFIX}(?: [a-z]{{3,}})?", long)
        for short, long in (names, names[::-1])
    )


def closest_wells(wanted: str, listed: Iterable[str]) -> list[str]:
    """The spellings of the one listed well that is meant. None if there is none, or several."""
    names = list(dict.fromkeys(listed))
    scores = [max(likeness(wanted, name), likeness(name, wanted)) for name in names]
    found = [name for name, score in zip(names, scores, strict=True) if score == max(scores) > 0]
    if wanted in names:
        return found or [wanted]
    return found if len(set(map(words, found))) == 1 else []
