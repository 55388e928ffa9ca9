"""What the ways of inverting a map have in common."""

from abc import abstractmethod
from pathlib import Path
from typing import ClassVar

import numpy as np

from jaxava._progress import Reporter
from jaxava.methods._engine._declared import DeclaredMethod, Demands, Scope
from jaxava.methods._map._labels import quantity_names
from jaxava.models import MapModel
from jaxava.results import Result


class MapMethod(DeclaredMethod):
    """One way of inverting a map.

    Attributes:
        _couples_cells: whether a cell learns from its neighbours and from the values at wells.
    """

    _scope: ClassVar[Scope] = Scope.CUBE
    _couples_cells: ClassVar[bool]

    def _demands(self, model: MapModel, *, with_draws: bool = True) -> Demands:
        """Of a result that has statistics alone."""
        summaries = 5 * len(quantity_names(model)) + len(model.prior.facies) + 1
        return Demands(summaries + 3 * model.data_shape[0])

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
