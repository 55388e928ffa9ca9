"""Telling whether two spellings name the same formation top."""

import re
import unicodedata
from collections.abc import Iterable

_RANKS = {"fm": "formation", "gp": "group", "grp": "group", "mb": "member", "mbr": "member"}
_SHORT = _RANKS | {"sst": "sand", "sandstone": "sand", "lst": "limestone", "bottom": "base"}
_LABELS = "top tops of the horizon surface pick picks twt time ms interp final grid"
_LITHOLOGIES = "sand shale limestone marl chalk dolomite clay claystone mudstone volcanics"
# Databases write Åsgard as Aasgard, and Rødby as Roedby.
_LETTERS = {"ø": "o", "æ": "a", "aa": "a", "ae": "a", "oe": "o", "ue": "u"}


def _words(name: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    words = [_SHORT.get(word, word) for word in re.findall(r"\d+|[^\W\d_]+", text)]
    telling = [word for word in words if word not in _LABELS.split()]
    # A formation may itself be called Grid.
    if set(telling) <= set(_RANKS.values()):
        telling = [word for word in words if word != "top"]
    return telling


def _spelt(words: list[str], without: Iterable[str] = ()) -> list[str]:
    kept = " ".join(word for word in words if word not in set(without))
    for letters, plain in _LETTERS.items():
        kept = kept.replace(letters, plain)
    # "Base Hugin" is "Hugin base", but the order of numbers matters.
    return sorted(kept.split(), key=lambda word: (word.isdigit(), "" if word.isdigit() else word))


def formation_likeness(wanted: str, listed: str) -> int:
    """From 4 for the very same name down to 0 for another top.

    The rank (Fm, Gp, Mb) may be left out on one side. So may the lithology of the `listed` name,
    and its part within or outside brackets.
    """
    if wanted == listed:
        return 4
    ours, theirs, ranks = _words(wanted), _words(listed), set(_RANKS.values())
    name = _spelt(ours, ranks)
    if not name or len({*ours, *theirs} & ranks) > max(len(ranks & set(x)) for x in (ours, theirs)):
        return 0
    if name == _spelt(theirs, ranks):
        return 3 if _spelt(ours) == _spelt(theirs) else 2
    parts = [_words(part) for part in re.split(r"[()]", listed)]
    ignored = ranks, ranks | set(_LITHOLOGIES.split())
    return int(any(name == _spelt(part, words) for part in parts for words in ignored))


def closest_formations(wanted: str, listed: Iterable[str]) -> list[str]:
    """The names that fit best. If they are spellings of several tops, see `are_one_formation`."""
    scores = {name: formation_likeness(wanted, name) for name in dict.fromkeys(listed)}
    best = max(scores.values(), default=0)
    return [name for name, score in scores.items() if score == best > 0]


def are_one_formation(names: list[str]) -> bool:
    return all(formation_likeness(names[0], name) > 1 for name in names[1:])
