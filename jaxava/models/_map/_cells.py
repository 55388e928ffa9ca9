"""The interface of a forward model that acts cell by cell."""

from abc import abstractmethod
from typing import ClassVar

import equinox as eqx
import numpy as np
from jax import Array
from jaxtyping import Float

from jaxava.models._map._prior import MapPrior


class CellModel(eqx.Module):
    """From the properties of each cell to its seismic attributes. Subclass it.

    A subclass names its `attributes` and writes `__call__` in JAX. A cell's attributes depend on
    that cell's properties alone. Whatever else varies over the map, such as depth, is a field of
    the subclass.

    Attributes:
        attributes: the names of the data's maps, in order.
        fractions: those of the `quantities` that lie between 0 and 1.
    """

    attributes: eqx.AbstractVar[tuple[str, ...]]
    fractions: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def __call__(
        self, properties: Float[Array, "property row column"]
    ) -> Float[Array, "attribute row column"]:
        """The noise-free data."""

    def quantities(self, properties: Float[Array, "property row column"]) -> dict[str, Array]:
        """Maps that follow from the properties, for the result to report beside them."""
        return {}

    @property
    def _angles(self) -> tuple[tuple[float, ...], ...] | None:
        """Each attribute's range of angles, if the attributes are amplitudes by angle."""
        return None

    def guide(self) -> "CellModel | None":
        """A cheaper model close to this one, whose gradient then steers the default sampler.

        This model still decides on acceptance, so the posterior stays exact. The guide is also run
        on parts of the map, with the last two axes of all its own maps cut to match.
        """
        return None

    def check(self, prior: MapPrior) -> None:
        """Raise an `InputError` if the prior's properties or grid do not suit this model."""

    def check_data(self, data: np.ndarray) -> None:
        """Raise an `InputError` if these data cannot be this model's attributes."""
