"""What the ways of inverting a map have in common."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar

import numpy as np

from jaxava._progress import Reporter
from jaxava.models import MapModel
from jaxava.results import Result


class MapMethod(ABC):
    """One way of inverting a map: a frozen, keyword-only dataclass of its options."""

    name: ClassVar[str]

    @abstractmethod
    def _run(
        self,
        model: MapModel,
        data: np.ndarray,
        seed: int,
        checkpoint: str | Path | None,
        report: Reporter,
    ) -> Result:
        """A result made with `label_maps`, that has a `converged` flag and a `kind`."""
