"""Whole-number arithmetic: rounding upward, and the steps of inline and crossline numbers."""

from typing import Any

import numpy as np


def ceil_div(numerator: Any, denominator: Any) -> Any:
    return -(-numerator // denominator)


def round_up(number: int, step: int) -> Any:
    """The least multiple of `step` that is not below `number`."""
    return ceil_div(number, step) * step


def line_steps(lines: np.ndarray) -> np.ndarray:
    """The widest step that reaches all of some whole numbers ``[point, ...]``; 1 if they agree."""
    return np.asarray(np.maximum(np.gcd.reduce(lines - lines.min(axis=0), axis=0), 1))
