"""What the ways of inverting a map have in common, down to the labels of their results."""

from abc import abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import ClassVar, NamedTuple

import equinox as eqx
import jax
import numpy as np
import xarray as xr

from jaxava._progress import Reporter
from jaxava.methods._engine._declared import DeclaredMethod, Demands, Scope
from jaxava.models import MapModel
from jaxava.results import Result


class MapData(NamedTuple):
    """Checked data ``[attribute, row, column]``, with the seed and the checkpoint of their run."""

    data: np.ndarray
    seed: int
    checkpoint: str | Path | None


class MapMethod(DeclaredMethod):
    """One way of inverting a map.

    Attributes:
        _couples_cells: whether a cell learns from its neighbours and from the values at wells.
    """

    _scope: ClassVar[Scope] = Scope.CUBE
    _couples_cells: ClassVar[bool]

    def _demands(self, model: MapModel, *, with_draws: bool = True) -> Demands:
        """Of a result that has statistics alone."""
        summaries = 5 * len(quantity_names(model)) + len(model.prior.facies) + 2
        return Demands(summaries + 3 * model.data_shape[0])

    @property
    def _samples_scale(self) -> bool:
        """Whether an unknown scale is inferred, and not held at its median."""
        return False

    @abstractmethod
    def _run(self, model: MapModel, given: MapData, report: Reporter) -> Result:
        """A result made with `label_maps`, that has a `converged` flag and a `kind`."""


def quantity_names(model: MapModel) -> list[str]:
    """The properties, and then what the forward model derives from them."""
    latent = jax.ShapeDtypeStruct((len(model.prior.properties), *model.prior.shape), np.float32)
    derived = eqx.filter_eval_shape(model.forward.quantities, latent)
    return list(dict.fromkeys([*model.prior.properties, *derived]))


def label_maps(
    model: MapModel,
    data: np.ndarray,
    *,
    maps: Mapping[str, np.ndarray],
    probability: np.ndarray,
    predicted: np.ndarray,
) -> xr.Dataset:
    """The summary that every method's result shares. It is NaN outside the model's outline.

    Args:
        model, data: what was inverted.
        maps: ``[row, column]`` by name, such as ``gas_mean`` and ``gas_p10``.
        probability: ``[facies, row, column]``.
        predicted: ``[attribute, row, column]``.
    """
    dims, by_attribute = model.dims, ("attribute", *model.dims)

    def inside(values: np.ndarray) -> np.ndarray:
        return np.where(model.outline, values, np.nan).astype(np.float32)

    likeliest = np.where(model.outline, np.argmax(probability, axis=0), -1).astype(np.int8)
    variables = {
        "facies_probability": ((*dims, "facies"), np.moveaxis(inside(probability), 0, -1)),
        "most_probable_facies": (dims, likeliest),
        **{name: (dims, inside(values)) for name, values in maps.items()},
        "observed": (by_attribute, inside(data)),
        "predicted": (by_attribute, inside(predicted)),
        "residual": (by_attribute, inside(data - predicted)),
    }
    labels = {"facies": list(model.prior.facies), "attribute": list(model.forward.attributes)}
    summary = xr.Dataset(variables, model.coordinates | labels)
    if model.wells:
        cells = np.array([(well.row, well.column) for well in model.wells]).T
        summary = summary.assign_coords(well=[str(well.name) for well in model.wells])
        for dim, indices in zip(dims, cells, strict=True):
            summary[f"well_{dim}"] = "well", model.coordinates[dim][indices]
    return summary.assign_attrs(map_dims=list(dims), fractions=list(model.forward.fractions))
