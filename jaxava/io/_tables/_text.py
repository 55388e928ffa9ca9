"""Opening files, and decoding text however it was saved."""

import codecs
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from jaxava._errors import InputError
from jaxava.io._tables._foreign import foreign_format

FilePath = str | os.PathLike[str]

MAX_TEXT_BYTES = 128 * 2**20
ASSUMED_CODE_PAGE = (
    "The text is not UTF-8 and was read as Windows-1252; set `encoding` if names look odd."
)

_LEGACY = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


@contextmanager
def opened(path: FilePath) -> Iterator[BinaryIO]:
    """A regular file opened for reading, with the system's errors turned into refusals."""
    try:
        if Path(path).is_dir():
            raise InputError(f"{path}: this is a folder; name a file")
        if not Path(path).exists():
            raise InputError(f"{path}: there is no such file")
        if not Path(path).is_file():
            raise InputError(f"{path}: this is a pipe or a device; name a regular file")
        with Path(path).open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None


def first_bytes(path: FilePath, count: int = 4096) -> bytes:
    with opened(path) as file:
        return file.read(count)


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, from a byte-order mark or from every other byte being zero."""
    # The UTF-32 marks come first, since one of them starts with a UTF-16 mark.
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = (half.count(0) / max(len(half), 1) for half in (head[0::2], head[1::2]))
    if odd > 0.6 and even < 0.05:
        return "utf-16-le"
    return "utf-16-be" if even > 0.6 and odd < 0.05 else None


def limited_bytes(path: FilePath) -> bytes:
    with opened(path) as file:
        size = os.fstat(file.fileno()).st_size
        if size > MAX_TEXT_BYTES:
            raise InputError(
                f"{path}: {size / 2**20:.0f} MiB is over the limit of {MAX_TEXT_BYTES // 2**20} MiB"
                " for a text file or a grid; export fewer curves, wells or picks"
            )
        return file.read()


def decode(path: FilePath, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text of a file of up to 128 MiB, and a note if its code page had to be assumed.

    UTF-8, UTF-16 and UTF-32 are recognised. Anything else is read as Windows-1252, unless
    `encoding` names another code page. The text has no byte-order mark, and `\\n` line ends.
    """
    if advice := foreign_format(first_bytes(path)):
        raise InputError(f"{path}: this is {advice}")
    data = limited_bytes(path)
    notes = []
    encoding = wide_encoding(data[:4096]) or encoding
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f'{path}: `encoding` "{encoding}" is unknown; try "cp1252"') from None
    except UnicodeError:
        if encoding:
            raise InputError(
                f"{path}: this is not valid {encoding} text; it is damaged, or `encoding` is wrong"
            ) from None
        # Byte by byte, because a UTF-8 file may have been edited in a legacy code page.
        text = data.decode("utf-8", errors="surrogateescape").translate(_LEGACY)
        notes.append(ASSUMED_CODE_PAGE)
    # Tape and DOS programs end a file with padding or Ctrl-Z; joined files keep inner marks.
    text = text.rstrip("\x00\x1a").replace("\ufeff", "")
    if "\x00" in text or len(_CONTROL.findall(text[:4096])) > 40:
        raise InputError(
            f"{path}: this holds binary data, not text; it is another kind of file, or damaged"
        )
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text, notes


def listing(items: Iterable[object], limit: int = 30) -> str:
    """Items for a message, cut short so that the message stays readable."""
    names = [re.sub(r"[\x00-\x1f]", "?", str(item)[:60]) for item in items]
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + more
