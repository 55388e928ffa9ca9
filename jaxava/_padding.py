"""The samples that a model adds beyond both ends of its data."""

import xarray as xr


def in_window(summary: xr.Dataset) -> xr.Dataset:
    """Without the padding, where the model reaches beyond the data and is mostly prior."""
    if "data_time" not in summary:
        return summary
    times, (first, last) = summary["time"].to_numpy(), summary["data_time"].to_numpy()[[0, -1]]
    step = times[1] - times[0]
    slack = step / 100
    # Data that lie midway between the samples leave none of them over.
    if max(first - times[0], times[-1] - last) <= step / 2 + slack:
        return summary
    inside = summary.sel(time=slice(first - slack, last + slack))
    return inside if inside.sizes["time"] > 1 else summary
