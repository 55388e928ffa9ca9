"""What is in a file, for the command, which reaches the readers through this package."""

from jaxava.io import describe

__all__ = ["describe"]
