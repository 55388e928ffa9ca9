"""The `jaxava` command."""

from jaxava.cli._main import main

__all__ = ["main"]
