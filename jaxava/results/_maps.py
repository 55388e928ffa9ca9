"""What a result does differently when it is of a map."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from jaxava._errors import InputError
from jaxava.results._scores import score
from jaxava.results._summaries import FACIES_INDEX


def is_map(summary: xr.Dataset) -> bool:
    return "map_dims" in summary.attrs


def score_map(summary: xr.Dataset, truth: Any) -> xr.Dataset:
    """The scores of a trace, over the cells inside the outline."""
    dims, known = summary.attrs["map_dims"], label_map_truth(truth, summary)
    estimates = [name for name in summary if str(name).endswith(("_mean", "_p10", "_p90"))]

    def in_a_row(maps: xr.Dataset) -> xr.Dataset:
        return maps.reset_coords(drop=True).stack(time=dims, create_index=False)

    scored = in_a_row(summary[[*estimates, "facies_probability"]])
    return score(scored, in_a_row(known))


def describe_map(summary: xr.Dataset) -> str:
    """The result's `repr`."""
    rows, columns = (summary.sizes[dim] for dim in summary.attrs["map_dims"])
    text = (
        f"<Result: {summary.attrs['kind']} by {summary.attrs['method']}, {rows} × {columns} cells"
    )
    if "rhat_p99" in summary:
        failed = int(summary["cells_unconverged"])
        state = "converged" if summary["converged"] else "NOT CONVERGED"
        where = f" {'but for' if summary['converged'] else 'in'} {failed} of them" if failed else ""
        text += (
            f", {state}{where} (R-hat "
            f"{float(summary['rhat_p99']):.3f} at the 99th percentile, "
            f"{float(summary['rhat_max']):.3f} at worst)"
        )
    return text + ">"


def label_map_truth(truth: Any, summary: xr.Dataset) -> xr.Dataset:
    """From a `MapSimulation`, or from maps by name, of which ``facies`` holds indices or names."""
    if hasattr(truth, "quantities"):
        truth = {**truth.quantities, "facies": truth.facies}
    if not isinstance(truth, Mapping):
        raise InputError("a map's truth is a MapSimulation, or a dict of maps by quantity")
    dims = summary.attrs["map_dims"]
    inside = summary["most_probable_facies"].transpose(*dims) >= 0
    known = xr.Dataset()
    for name, given in truth.items():
        if isinstance(given, xr.DataArray) and set(given.dims) == set(dims):
            given = given.transpose(*dims).reindex({x: inside[x] for x in given.indexes})
        values = np.asarray(given)
        if values.shape != inside.shape:
            raise InputError(f"the truth's {name} has shape {values.shape}, not {inside.shape}")
        if name == "facies" and summary.sizes["facies"] > 1:
            named = values.dtype.kind in "UO"
            labels = summary["facies"].to_numpy() if named else np.arange(summary.sizes["facies"])
            matches = values[..., None] == labels
            index = np.where(matches.any(axis=-1), matches.argmax(axis=-1), np.nan)
            known[FACIES_INDEX] = inside.copy(data=index)
        elif f"{name}_mean" in summary:
            known[name] = inside.copy(data=values.astype(float))
    if not known:
        raise InputError(f"the result has none of the truth's maps: {', '.join(truth)}")
    return known.where(inside)
