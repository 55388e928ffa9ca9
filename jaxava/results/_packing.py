"""A result as plain named arrays, which a checkpoint or a message can hold."""

import json
from collections.abc import Mapping

import numpy as np
import xarray as xr

from jaxava.results._result import Result

_LAYOUT = "layout"


def pack(result: Result) -> dict[str, np.ndarray]:
    """Its arrays by group and name, and one of text that says how to label them."""
    arrays, layout = {}, {}
    for group, dataset in {"summary": result.summary, **result.groups}.items():
        variables = {}
        for name, variable in dataset.variables.items():
            values = variable.to_numpy()
            arrays[f"{group}/{name}"] = values.astype(str) if values.dtype.hasobject else values
            variables[name] = variable.dims, variable.attrs
        layout[group] = variables, list(dataset.coords), dataset.attrs
    return arrays | {_LAYOUT: np.array(json.dumps(layout))}


def is_packed(arrays: Mapping[str, np.ndarray]) -> bool:
    """Whether these arrays include a result."""
    return _LAYOUT in arrays


def unpack(arrays: Mapping[str, np.ndarray]) -> Result:
    """The inverse of `pack`."""
    groups = {}
    for group, (variables, coordinates, attributes) in json.loads(str(arrays[_LAYOUT])).items():
        labelled = {k: (dims, arrays[f"{group}/{k}"], at) for k, (dims, at) in variables.items()}
        groups[group] = xr.Dataset(labelled, attrs=attributes).set_coords(coordinates)
    return Result(groups.pop("summary"), groups)
