"""Inline and crossline numbers, which need not rise by one."""

import numpy as np


def line_steps(lines: np.ndarray) -> np.ndarray:
    """The widest step that reaches all of some whole numbers ``[point, ...]``; 1 if they agree."""
    return np.asarray(np.maximum(np.gcd.reduce(lines - lines.min(axis=0), axis=0), 1))
