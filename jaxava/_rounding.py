"""Whole-number arithmetic that rounds upward."""

from typing import Any


def ceil_div(numerator: Any, denominator: Any) -> Any:
    return -(-numerator // denominator)


def round_up(number: int, step: int) -> Any:
    """The least multiple of `step` that is not below `number`."""
    return ceil_div(number, step) * step
