"""The true facies of a synthetic study, and each step's confusion matrix against them."""

from pathlib import Path

import numpy as np
import xarray as xr

from jaxava._errors import InputError
from jaxava.io import Segy
from jaxava.workflow._study._assembly import Study


def true_facies(study: Study, file: str) -> np.ndarray:
    """``[trace, time]`` indices from a SEG-Y cube of facies counted from 1; −1 where unknown."""
    names = study.model.prior.facies
    cube = Segy(study.project.inversion.folder / Path(file.replace("\\", "/")).expanduser())
    codes = np.nan_to_num(cube.read(cube.locate(*study.positions.T)))
    if not np.isin(codes, range(len(names) + 1)).all():
        raise InputError(
            f"{file} must hold 1 to {len(names)} for {', '.join(names)}, or 0 where the facies is "
            f"unknown; it holds values from {codes.min():g} to {codes.max():g}"
        )
    times = study.model.times + np.nan_to_num(study.survey.shifts(study.positions))[:, None]
    samples = np.round((times - cube.times[0]) / cube.dt).astype(int)
    inside = (samples >= 0) & (samples < len(cube.times))
    codes = np.where(inside, np.take_along_axis(codes, samples * inside, axis=1), 0)
    if not codes.any():
        raise InputError(f"{file} has no facies in the window; check its lines and its times")
    return codes.astype(np.int8) - 1


def confusion(summary: xr.Dataset, likeliest: xr.DataArray) -> np.ndarray:
    """Counts ``[true, found]`` over the cells whose truth is known and is not hard data."""
    true, count = summary["true_facies"].to_numpy().astype(int), summary.sizes["facies"]
    counted = (true >= 0) & ~summary["hard_data"].to_numpy()
    pairs = count * true[counted] + likeliest.to_numpy()[counted].astype(int)
    return np.bincount(pairs, minlength=count**2).reshape(count, count)
