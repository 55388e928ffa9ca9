"""Well logs as checked tables, for fitting."""

import numpy as np
from numpy.typing import ArrayLike

from jaxava._errors import InputError
from jaxava.physics.rock._checks import check_range

Log = ArrayLike | float | int

PREDICTORS = ("porosity", "sw", "vsh", "depth")
PROPERTIES = ("vp", "vs", "rho")

# Interpreted logs overshoot 0 and 1 a little; the limits are there to catch units and null values.
_FRACTION = (-0.1, 1.1, "a fraction")
_RANGES = {
    "porosity": _FRACTION,
    "sw": _FRACTION,
    "vsh": _FRACTION,
    "depth": (-900.0, 2e4, "m, positive downwards"),
    "vp": (200.0, 1e4, "m/s"),
    "vs": (10.0, 6e3, "m/s"),
    "rho": (500.0, 8e3, "kg/m³"),
}


def checked_logs(*logs: Log) -> tuple[np.ndarray, np.ndarray]:
    """The predictors [rows, 4] and ln(vp, vs, rho) [rows, 3], from the seven logs in that order.

    Rows that lack a predictor or all three properties are dropped. Other gaps stay NaN.
    """
    named = dict(zip(_RANGES, logs, strict=True))
    for name, log in named.items():
        low, high, unit = _RANGES[name]
        check_range(f"a sample of {name}", log, low, high, f"{unit}; NaN marks a gap")
    arrays = {name: np.asarray(log, dtype=float) for name, log in named.items()}
    # A column [n, 1] beside a log [n] would broadcast, and pair every sample with every other.
    if len({array.shape for array in arrays.values() if array.ndim}) > 1:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"the logs differ in shape: {shapes}; resample them to one depth axis")
    table = np.stack([log.ravel() for log in np.broadcast_arrays(*arrays.values())], axis=1)
    predictors, elastic = table[:, :4], table[:, 4:]
    usable = ~np.isnan(predictors).any(axis=1) & ~np.isnan(elastic).all(axis=1)
    if not usable.any():
        gaps = np.isnan(table).sum(axis=0)
        counts = ", ".join(f"{name} {count}" for name, count in zip(named, gaps, strict=True))
        raise InputError(
            f"none of the {len(table)} rows is usable (gaps: {counts}); choose an interval where "
            "the logs overlap, or give a constant for a missing porosity, sw, vsh or depth"
        )
    return predictors[usable], np.log(elastic[usable])


def require_rows(count: int, least: int, what: str) -> None:
    if count < least:
        raise InputError(
            f"only {count} rows have {what}, and {least} are needed; use a longer interval "
            "or more wells"
        )
