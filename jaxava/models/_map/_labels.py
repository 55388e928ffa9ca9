"""Maps that carry labels, put in the model's order by those labels and never by position."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from jaxava._errors import InputError, InputWarning

_STACKS = ("near", "mid", "far", "ultra")
_BY_POSITION = "label them as the model is, or pass a plain array"


def on_grid(
    maps: Any, coordinates: Mapping[str, np.ndarray], what: str, *, layers_last: bool = False
) -> Any:
    """A `DataArray` with the model's rows and columns as its last axes. Others pass unchanged.

    An axis is known by its name, or else by holding the labels of one of the model's. Failing
    both, it is taken by position: rows and columns come last, or with `layers_last` first.
    """
    if not isinstance(maps, xr.DataArray) or maps.ndim < 2:
        return maps
    found = {name: _dim_of(maps, name) for name in coordinates}
    spare = [dim for dim in maps.dims if dim not in found.values()]
    spare = [dim for dim in spare if not _names_layers(maps, dim)] or spare
    for name, labels in coordinates.items():
        # Counts from zero would match any axis that is merely numbered.
        if found[name] is None and not np.array_equal(labels, np.arange(len(labels))):
            alike = [dim for dim in spare if np.array_equal(np.sort(maps[dim]), np.sort(labels))]
            if len(alike) == 1:
                found[name] = spare.pop(spare.index(alike[0]))
    unknown = [name for name, dim in found.items() if dim is None]
    if len(spare) < len(unknown):
        return maps
    first = 0 if layers_last else len(spare) - len(unknown)
    found |= dict(zip(unknown, spare[first:], strict=False))
    if unknown and tuple(coordinates) != ("row", "column"):
        guessed = [found[name] for name in unknown if not str(found[name]).startswith("dim_")]
        if guessed:
            _warn(f"{what} have the dimensions {guessed} in place of the model's {unknown}")
    maps = maps.transpose(..., *found.values())
    for name, labels in coordinates.items():
        if (
            name not in unknown
            and (own := name if name in maps.coords else found[name]) in maps.coords
        ):
            maps = maps.isel({found[name]: _places(maps[own].values, labels, name, what)})
    return maps


def in_order(maps: Any, names: Sequence[str], dim: str, what: str, angles: Any = None) -> Any:
    """Maps ``[layer, row, column]`` in the order of the layers' `names`, or of their `angles`."""
    if not isinstance(maps, xr.DataArray) or maps.ndim != 3:
        return maps
    axis = maps.dims[0]
    labels = {key: x.values for key, x in maps.coords.items() if x.dims == (axis,)}
    wanted = [name.lower() for name in names]
    for values in labels.values():
        texts = [_text(value) for value in values]
        if set(wanted) <= set(texts):
            return maps.isel({axis: _places(np.array(texts), np.array(wanted), dim, what)})
    if dim in maps.indexes:
        _places(maps[dim].values, np.array(names), dim, what)
    for key, values in labels.items():
        if (order := _by_angle(values, angles, str(key))) is not None:
            return maps.isel({axis: order})
    for key, values in labels.items():
        if values.dtype.kind not in "iu" or (np.diff(values.astype(int)) != 1).any():
            _warn(f"{what} have the {key} {values.tolist()} in place of the model's {list(names)}")
    return maps


def data_in_order(
    data: Any, coordinates: Mapping[str, np.ndarray], names: Sequence[str], angles: Any
) -> Any:
    """From a `DataArray`, a `Dataset`, or a list or a dict of maps."""
    if isinstance(data, list | tuple):
        own = [str(getattr(one, "name", "")) for one in data]
        if sorted(map(_text, own)) != sorted(map(_text, names)):
            return [on_grid(one, coordinates, "the data") for one in data]
        data = dict(zip(own, data, strict=True))
    if isinstance(data, Mapping):
        keys = np.array([_text(key) for key in data])
        order = _places(keys, np.array([_text(name) for name in names]), "attribute", "the data")
        return [on_grid(list(data.values())[index], coordinates, "the data") for index in order]
    return in_order(on_grid(data, coordinates, "the data"), names, "attribute", "the data", angles)


def _dim_of(maps: xr.DataArray, name: str) -> Any:
    """The dimension of that name, or along which a coordinate of that name lies."""
    if name in maps.dims:
        return name
    return maps[name].dims[0] if name in maps.coords and maps[name].ndim == 1 else None


def _names_layers(maps: xr.DataArray, dim: Any) -> bool:
    return dim in ("attribute", "angle", "stack", "facies") or maps[dim].dtype.kind in "UO"


def _by_angle(values: np.ndarray, angles: Any, key: str) -> np.ndarray | None:
    """The place of each of the model's angles, among labels that are angles or name stacks."""
    if angles is None:
        return None
    middles = np.mean(angles, axis=1)
    if values.dtype.kind in "iuf":
        matches = np.isclose(middles[:, None], values[None], atol=0.051)
        if (matches.sum(axis=1) == 1).all():
            return np.asarray(matches.argmax(axis=1))
        if "angle" not in key.lower():
            return None
        ranks = values
        warnings.warn(
            f"the data's angles {values.tolist()} are not the model's {middles.tolist()}, and are "
            "paired with them from near to far; check the model's angles",
            InputWarning,
            stacklevel=2,
        )
    else:
        words = [[n for n, word in enumerate(_STACKS) if word in _text(x)] for x in values]
        ranks = np.array([max(found, default=-1) for found in words])
        if ranks.min() < 0 or len(set(ranks)) < len(ranks):
            return None
    return (
        np.argsort(ranks)[np.argsort(np.argsort(middles))] if len(ranks) == len(middles) else None
    )


def _places(own: np.ndarray, wanted: np.ndarray, name: str, what: str) -> list[int]:
    """Where each wanted label stands among an array's own."""
    labels = own.tolist()
    for label in wanted.tolist():
        if label not in labels:
            raise InputError(f"{what} lack {name} {label}; {_BY_POSITION}")
        if labels.count(label) > 1:
            raise InputError(f"{what} have {name} {label} twice; {_BY_POSITION}")
    return [labels.index(label) for label in wanted.tolist()]


def _text(label: Any) -> str:
    return str(label).lower()


def _warn(fault: str) -> None:
    warnings.warn(f"{fault}, and are taken by position; {_BY_POSITION}", InputWarning, stacklevel=3)
