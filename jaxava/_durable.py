"""Writes that a kill, a full disk or a second writer cannot leave half done."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from jaxava._errors import InputError


class StorageError(InputError):
    """The fault lies with where work is kept, and not with the data."""


@contextmanager
def writing(path: str | os.PathLike[str], *, kept: str = "") -> Iterator[None]:
    """Turn a failure to write `path` into a refusal. `kept` says what survives a full disk."""
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        advice = f"; {kept}" if full and kept else ""
        raise StorageError(
            f"{path}: cannot be written: {error.strerror or error}{advice}"
        ) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file to fill, which takes the place of `path` once it is whole and on the disk.

    Its name is fixed, so that the next attempt reclaims what a killed one left.
    """
    scratch = path.with_name(f".{path.name}.partial")
    try:
        yield scratch
        flush(scratch)
        scratch.replace(path)
        flush(path.parent)
    finally:
        with suppress(OSError):
            scratch.unlink()


def holds_mark(path: Path, mark: bytes) -> bool:
    """Whether a file has, near its start, the bytes by which one of ours is known."""
    if not path.is_file():
        return False
    with writing(path), path.open("rb") as file:
        return mark in file.read(10_000)


def flush(path: Path) -> None:
    """Wait until a file, or a folder's list of files, would survive a loss of power."""
    folder = path.is_dir()
    if folder and os.name == "nt":
        return
    descriptor = os.open(path, os.O_RDONLY if folder else os.O_RDWR)
    try:
        os.fsync(descriptor)
    except OSError as error:
        # Some network file systems have no such call.
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)


@contextmanager
def only_writer(path: Path, *, wait: float = 0) -> Iterator[None]:
    """Keep other runs from `path`. The system frees the lock of a process that was killed."""
    lock = filelock.FileLock(path.with_name(f".{path.name}.lock"), thread_local=False)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=wait)
        except filelock.Timeout:
            raise StorageError(
                f"another run is writing {path}; wait for it, or choose another place"
            ) from None
    try:
        yield
    finally:
        lock.release()
