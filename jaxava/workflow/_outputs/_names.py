"""File names and LAS mnemonics from names that users chose."""

import re
import unicodedata
from collections.abc import Iterable

_LONGEST = 48
_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def file_names(names: Iterable[object]) -> list[str]:
    """Stems of ASCII letters, digits, "-" and "_" that differ on every file system."""
    stems: dict[str, str] = {}
    for number, name in enumerate(names, 1):
        decomposed = unicodedata.normalize("NFKD", str(name))
        letters = "".join(c for c in decomposed if not unicodedata.combining(c))
        stem = re.sub(r"[^A-Za-z0-9-]+", "_", letters)[:_LONGEST].strip("_-") or str(number)
        while stem.lower() in stems or _RESERVED.fullmatch(stem):
            stem = f"{stem}_{number}"
        stems[stem.lower()] = stem
    return list(stems.values())
