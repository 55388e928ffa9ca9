"""Where the traces lie, and which of their cells the wells pass through."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import spatial

from jaxava._errors import InputError, InputWarning
from jaxava._rounding import line_steps
from jaxava.priors import Well

PlacedWell = tuple[Well, ArrayLike]


class CubeLayout(NamedTuple):
    """The traces' `lines` ``[trace, 2]``, their `indices` on a grid, and its `steps` in lines."""

    lines: np.ndarray
    indices: np.ndarray
    steps: np.ndarray

    @classmethod
    def of(cls, positions: np.ndarray) -> "CubeLayout":
        """Traces without positions are the crosslines 0, 1, 2, ... of inline 0."""
        lines = np.pad(positions.astype(int), ((0, 0), (2 - positions.shape[1], 0)))
        distinct, counts = np.unique(lines, axis=0, return_counts=True)
        if counts.max() > 1:
            raise InputError(
                f"several traces lie at {distinct[counts.argmax()].tolist()}; keep one"
            )
        steps = line_steps(lines)
        return cls(lines, (lines - lines.min(axis=0)) // steps, steps)

    def cells(self, samples: int) -> np.ndarray:
        """``[cell, 3]`` grid indices, trace by trace."""
        across = np.repeat(self.indices, samples, axis=0)
        return np.column_stack([across, np.tile(np.arange(samples), len(self.indices))])

    def traces_at(self, places: np.ndarray) -> np.ndarray:
        """The trace whose bin holds each fractional inline and crossline, or −1."""
        scaled = np.nan_to_num(places / self.steps, nan=1e12)
        distance, trace = spatial.KDTree(self.lines / self.steps).query(scaled, p=np.inf)
        return np.where(distance <= 0.5 + 1e-6, trace, -1)


def along_well(
    placed: PlacedWell, layout: CubeLayout, times: np.ndarray
) -> tuple[np.ndarray, Well | None]:
    """The trace at each time (−1 outside the traces), and the logs there, if they reach so far."""
    if not (isinstance(placed, Sequence) and len(placed) == 2 and isinstance(placed[0], Well)):
        raise InputError("wells is a list of pairs, such as [(well, (inline, crossline))]")
    well, track = placed[0], np.asarray(placed[1], float)
    if well.times is None:
        raise InputError(f"well {well.name} has no times, so it cannot be placed in the seismic")
    if track.shape not in ((2,), (len(times), 2)):
        raise InputError(
            f"well {well.name}: its place has shape {track.shape}; give an inline and a crossline, "
            f"or one pair for each of the model's {len(times)} times"
        )
    traces = layout.traces_at(np.broadcast_to(track, (len(times), 2)))
    try:
        return traces, well.upscale(times)
    except InputError:
        return traces, None


def hard_data(wells: Sequence[PlacedWell], layout: CubeLayout, times: np.ndarray) -> np.ndarray:
    """``[trace, time, 3]`` logarithms of Vp, Vs and density, NaN where no well has logged them.

    A cell needs a Vp to count. Wells that share a cell are averaged.
    """
    total, count = np.zeros((2, len(layout.lines), len(times), 3))
    for placed in wells:
        traces, logs = along_well(placed, layout, times)
        samples = np.flatnonzero((traces >= 0) & (logs is not None and np.isfinite(logs.vp)))
        if logs is None or samples.size == 0:
            warnings.warn(
                f"well {placed[0].name} has no logs at the inverted traces from {times[0]:g} to "
                f"{times[-1]:g} s, so it is not hard data",
                InputWarning,
                stacklevel=5,
            )
            continue
        values = np.log([logs.vp, logs.vs, logs.rho]).T[samples]
        total[traces[samples], samples] += np.nan_to_num(values)
        count[traces[samples], samples] += np.isfinite(values)
    return np.where(count > 0, total / np.maximum(count, 1), np.nan)


def facies_numbers(logs: Well, facies: Sequence[str]) -> np.ndarray:
    """Each sample's index among these facies; −1 where it has none of them."""
    if logs.facies is None:
        return np.full(len(logs.vp), -1)
    return np.array([facies.index(name) if name in facies else -1 for name in logs.facies])


def hard_facies(
    wells: Sequence[PlacedWell], layout: CubeLayout, times: np.ndarray, facies: Sequence[str]
) -> np.ndarray:
    """``[trace, time]`` indices, −1 where none is logged. The first well in a cell counts."""
    found = np.full((len(layout.lines), len(times)), -1, np.int8)
    for placed in reversed(wells):
        traces, logs = along_well(placed, layout, times)
        numbers = np.full(len(times), -1) if logs is None else facies_numbers(logs, facies)
        samples = np.flatnonzero((traces >= 0) & (numbers >= 0))
        found[traces[samples], samples] = numbers[samples]
    return found
