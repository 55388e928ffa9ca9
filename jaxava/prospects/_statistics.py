"""The mean and the percentiles of a figure over a few realisations."""

import numpy as np
import xarray as xr


def statistics_of(name: str, values: xr.DataArray, unit: str = "") -> dict[str, tuple]:
    """Over ``draw``. The percentiles are such that a further draw lies between P10 and P90 eight
    times in ten, however few there are from nine up."""
    values = values.transpose(..., "draw")
    percentiles = np.quantile(values.to_numpy(), [0.1, 0.5, 0.9], axis=-1, method="weibull")
    figures = zip(
        ("mean", "p10", "p50", "p90"), (values.values.mean(-1), *percentiles), strict=True
    )
    return {f"{name}_{key}": (values.dims[:-1], x, {"units": unit}) for key, x in figures}
