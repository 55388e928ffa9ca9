"""Physical ranges: declared once, checked on construction and kept by calibration."""

import dataclasses
import math
from typing import Any

import equinox as eqx
import numpy as np

from jaxava._errors import InputError
from jaxava.physics._arrays import is_traced

FRACTION = "a fraction, not a percentage"


def parameter(low: float, high: float, unit: str, **options: Any) -> Any:
    """A field of a module that must lie in [low, high]."""
    return eqx.field(metadata={"range": (low, high), "unit": unit}, **options)


def check_range(name: str, value: Any, low: float, high: float, unit: str) -> None:
    """Refuse a value out of range. Tracers pass, and so do gaps (NaN) in an array."""
    if is_traced(value):
        return
    try:
        values = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is {value!r}; give a number or an array ({unit})") from None
    # The slack admits a limit that was rounded to float32.
    outside = (values < low - 1e-6 * abs(low)) | (values > high + 1e-6 * abs(high))
    if isinstance(value, float) and math.isnan(value):
        outside = np.array(True)
    if outside.any():
        raise InputError(
            f"{name} is {values[outside].flat[0]:g}, outside {low:g} to {high:g}; "
            f"check the value and its unit ({unit})"
        )


def check_parameters(module: eqx.Module) -> None:
    for field in dataclasses.fields(module):
        value = getattr(module, field.name)
        if "range" in field.metadata and value is not None:
            low, high = field.metadata["range"]
            name = f"{type(module).__name__}.{field.name}"
            check_range(name, value, low, high, field.metadata["unit"])
