"""The samples that a model adds beyond both ends of its data."""

import xarray as xr


def in_window(summary: xr.Dataset) -> xr.Dataset:
    """Without the padding, where the model reaches beyond the data and is mostly prior."""
    if "data_time" not in summary:
        return summary
    slack = float(summary["time"][1] - summary["time"][0]) / 100
    first, last = summary["data_time"].to_numpy()[[0, -1]]
    inside = summary.sel(time=slice(first - slack, last + slack))
    return inside if inside.sizes["time"] > 1 else summary
