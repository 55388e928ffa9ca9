"""Importing ArviZ from processes that start together."""

import importlib
from contextlib import suppress
from types import ModuleType


def import_arviz() -> ModuleType:
    """ArviZ, even if another process imports it at the same moment.

    On its first import of a day, ArviZ 0.23 writes a scratch file of a fixed name and renames it.
    A process that loses that race finds the file gone. The winner's stamp is then in place, so a
    second import writes nothing.
    """
    with suppress(FileNotFoundError):
        return importlib.import_module("arviz")
    return importlib.import_module("arviz")
