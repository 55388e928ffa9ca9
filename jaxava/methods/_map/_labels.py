"""From maps as arrays to a result's labelled summary."""

from collections.abc import Mapping

import equinox as eqx
import jax
import numpy as np
import xarray as xr

from jaxava.models import MapModel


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
