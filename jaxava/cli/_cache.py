"""The command's cache of compiled code."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_FOLDER = "JAX_COMPILATION_CACHE_DIR"
_MOST_BYTES = 500 * 2**20


@contextmanager
def compilation_cache() -> Iterator[None]:
    """Have JAX keep what it compiles. A folder that the user has named is theirs to tidy."""
    # JAX keeps only what took a second, but a run's many small programs add up to more.
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    if _FOLDER not in os.environ and (folder := _own_folder()) is not None:
        os.environ[_FOLDER] = str(folder)
    try:
        yield
    finally:
        if "jax" in sys.modules:
            _trim(_MOST_BYTES)


def is_cache_trouble(warning: str) -> bool:
    """Whether a warning is JAX's about our own cache, which costs the user nothing but time.

    JAX never replaces an entry that a kill or a full disk cut short, so the cache is then emptied.
    """
    if "persistent compilation cache" not in warning or not _is_own():
        return False
    if warning.startswith("Error reading"):
        _trim(0)
    return True


def _own_folder() -> Path | None:
    try:
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "jaxava")
    except RuntimeError:  # an account without a home
        return None


def _is_own() -> bool:
    return os.environ.get(_FOLDER) == str(_own_folder())


def _trim(most_bytes: int) -> None:
    """Keep the newest entries that fit."""
    if not _is_own():
        return
    with suppress(OSError):
        entries = [(path.stat(), path) for path in Path(os.environ[_FOLDER]).glob("*-cache")]
        for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
            most_bytes -= max(status.st_size, 1)
            if most_bytes < 0:
                path.unlink(missing_ok=True)
