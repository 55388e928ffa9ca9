"""Spikes and gaps in elastic logs."""

import numpy as np
from scipy import ndimage

# Logging tools do not resolve beds this thin (m), so a large excursion within one is an artefact.
_SPIKE_WIDTH = 0.6
_SPIKE_SIZE = {"vp": 0.25, "vs": 0.25, "rho": 0.15}
_LEAST_GAP = 1.0


def despike(depth: np.ndarray, values: np.ndarray, role: str) -> np.ndarray:
    """The curve with narrow, large excursions replaced by the running median, which keeps steps."""
    half = round(_SPIKE_WIDTH / float(np.median(np.diff(depth))))
    known = np.isfinite(values) & (values > 0)
    if half == 0 or known.sum() <= 2 * half:
        return values
    logged, cleaned = values[known], values.copy()
    median = ndimage.median_filter(logged, 2 * half + 1, mode="mirror")
    spike = np.abs(np.log(logged / median)) > np.log1p(_SPIKE_SIZE[role])
    cleaned[known] = np.where(spike, median, logged)
    return cleaned


def gap_notes(depth: np.ndarray, values: np.ndarray, role: str) -> list[str]:
    """A sentence on the gaps between the curve's first and last values, if it has any."""
    logged = depth[np.isfinite(values)]
    steps = np.diff(logged)
    gaps = steps[steps > max(_LEAST_GAP, 3 * float(np.median(steps)))]
    if gaps.size == 0:
        return []
    top = logged[steps.argmax()]
    count = "1 gap" if gaps.size == 1 else f"{gaps.size} gaps, the longest"
    return [f"The {role} curve has {count} from {top:g} to {top + gaps.max():g} m."]
