"""Giving freed memory back to the system."""

import ctypes
import sys


def release_freed_memory() -> None:
    """Glibc keeps what each thread has freed, which over a long run grows to hundreds of MB."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
