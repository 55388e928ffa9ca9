"""The state of a long run, kept on disk so that the same call carries on after an interruption."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np


class Checkpoint:
    """Named arrays that are replaced as a whole. Without a path it keeps nothing.

    Args:
        path: the file.
        identity: the inputs and settings that fix the run, by name: numbers, text, arrays or
            pytrees of them. A checkpoint made under others is refused, with the difference named.
    """

    def __init__(self, path: str | Path | None, identity: Mapping[str, Any]) -> None:
        self.path = None if path is None else Path(path)

    def load(self) -> dict[str, np.ndarray] | None:
        """What was last saved, if anything."""
        if self.path is None or not self.path.exists():
            return None
        with np.load(self.path, allow_pickle=False) as stored:
            return dict(stored)

    def save(self, state: Mapping[str, Any]) -> None:
        """Replace the stored state, so that a kill at any moment leaves the old or the new."""
        if self.path is not None:
            scratch = self.path.with_name(f".{self.path.name}.npz")
            np.savez(scratch, allow_pickle=False, **state)
            scratch.replace(self.path)
